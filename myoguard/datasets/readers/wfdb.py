"""PhysioNet's WFDB records, by their header file."""

import re

from myoguard.core.errors import InputError
from myoguard.datasets.clocks.start_times import believable
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader, library
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet, stack_vectors

_HEADER = re.compile(r"(?:#.*\n|\s)*[\w-]+ +\d+( +\S.*)?\s*\n(?:#.*\n|\s)*[\w-]+\.[a-z]\w* +\d+")


def _recognises(head: Head) -> bool:
    return bool(_HEADER.match(head.text[:2000]))


def read_wfdb(source: InputFile, options: ReadOptions) -> Sheet:
    if source.path.suffix != ".hea":
        raise InputError(f"{source.place}: a WFDB header's name must end in .hea. Rename it.")
    try:
        record = library("wfdb", source).rdrecord(
            str(source.path.absolute().with_suffix("")), smooth_frames=False
        )
    except FileNotFoundError:
        raise InputError(
            f"{source.place}: a signal file that this header names is missing. "
            "Put it in the same folder."
        ) from None
    # WFDB assumes 250 Hz for a header without a rate; that would be a guess.
    stated = _HEADER.match(source.path.read_text("latin-1").lower())
    columns = []
    for name, unit, per_frame in zip(
        record.sig_name, record.units, record.samps_per_frame, strict=True
    ):
        columns.append(named_column(name or "", unit or ""))
        columns[-1].rate_hz = float(record.fs * per_frame) if stated and stated[1] else None
    take = stack_vectors(record.e_p_signal.__getitem__)
    return Sheet("wfdb", columns, take, started=believable(record.base_datetime))


READERS.add("WFDB", Reader(_recognises, read_wfdb))
