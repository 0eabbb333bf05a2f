"""BioPatRec's `recSession` (Ortiz-Catalan et al. 2013).

`tdata` is (sample, channel, movement). Each movement is `nR` times a contraction of `cT` seconds,
followed by a pause of `rT` seconds.
"""

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.arrays.axes import sample_table
from myoguard.datasets.arrays.variables import Arrays, is_numeric, own_name, texts
from myoguard.datasets.assembly.trials import label_value
from myoguard.datasets.clocks.start_times import from_parts
from myoguard.datasets.readers.base import MATLAB_LAYOUTS, MatlabLayout
from myoguard.datasets.sheet import Column, InputFile, LabelRun, ReadOptions, Sheet, columns_of


def _fields(arrays: Arrays) -> Arrays:
    """The fields of the struct that holds `tdata`, whatever it is called."""
    prefix = next((n.removesuffix("tdata") for n in arrays if own_name(n) == "tdata"), "")
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}


def _runs(fields: Arrays, names: list[str], length: int, rest: str | int | None) -> list[LabelRun]:
    """Without the timing, each movement is one trial."""
    if not {"cT", "rT", "nR"} <= fields.keys():
        return [
            LabelRun(n * length, (n + 1) * length, label_value(name))
            for n, name in enumerate(names)
        ]
    hold, pause = (float(fields[name]) * float(fields["sF"]) for name in ("cT", "rT"))
    runs = []
    for movement, name in enumerate(names):
        for repetition in range(min(int(fields["nR"]), length)):
            onset = repetition * (hold + pause)
            start, middle, end = (
                movement * length + min(round(at), length)
                for at in (onset, onset + hold, onset + hold + pause)
            )
            runs.append(LabelRun(start, middle, label_value(name)))
            if rest is not None:
                runs.append(LabelRun(middle, end, label_value(str(rest))))
    return [run for run in runs if run.end > run.start]


def read_biopatrec(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    fields = _fields(arrays)
    names, data = texts(fields["mov"]), fields["tdata"]
    if data.size % (len(data) * len(names)) or data.shape[2:] not in ((), (len(names),)):
        raise InputError(
            f"{source.place}: `mov` names {len(names)} movements, but `tdata` has the shape "
            f"{data.shape}. Read it as a plain array, with --variable tdata and --axes."
        )
    data = data.reshape(len(data), -1, len(names))
    samples = sample_table(data, ["sample", "channel", "trial"])
    columns = [Column(role="emg") for _ in range(samples.shape[1])]
    sheet = Sheet("biopatrec", columns, columns_of(samples), float(fields["sF"]))
    sheet.runs = _runs(fields, names, len(data), options.rest)
    if options.rest is None and "rT" in fields:
        sheet.guess("the pauses between contractions get no label; --rest rest labels them")
    date = fields.get("date", np.array([]))
    if is_numeric(date) and date.shape == (6,):
        sheet.started = from_parts(*date.tolist())
    return sheet


MATLAB_LAYOUTS.add(
    "BioPatRec", MatlabLayout(lambda a: {"tdata", "sF", "mov"} <= _fields(a).keys(), read_biopatrec)
)
