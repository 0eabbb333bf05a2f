"""Text and MATLAB exports of ADInstruments LabChart.

A file has a block for each time that sampling was started. The blocks are joined.
"""

import re
from datetime import datetime

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.arrays.variables import Arrays, texts
from myoguard.datasets.clocks.start_times import EXCEL_EPOCH, from_days
from myoguard.datasets.clocks.timing import timing
from myoguard.datasets.columns.titles import VOLTS, named_column, plain_unit
from myoguard.datasets.readers.base import MATLAB_LAYOUTS, READERS, MatlabLayout, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet, stack_vectors
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import is_clock, number, split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines, open_text
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout
from myoguard.datasets.text.preamble import interval_rate

_TITLES = re.compile(r'^[" ]*channeltitle=', re.M)
_PROPERTY = re.compile(r'^[" ]*([A-Za-z]+)=[" ]*([\t,;]?)(.*)$', re.M)
_COMMENT = re.compile(r'[\t,;] *"?#[*\d].*$', re.M)
_MUST_AGREE = ("interval", "channeltitle", "unitname")
# MATLAB counts days from the year 0, which `datetime` lacks; its day 367 is this one.
_YEAR_1, _YEAR_1_DAY = datetime(1, 1, 1), 367


def _differing(place: str, what: str) -> InputError:
    return InputError(
        f"{place}: its blocks differ in {what}, so they cannot be joined. "
        "Export each block to a file of its own."
    )


def _units(stated: dict[str, list[str]], count: int) -> list[str]:
    """A converted channel has a `UnitName`; the others have theirs in the `Range`, as `2 mV`."""
    names, ranges = ((stated.get(key, []) + [""] * count)[:count] for key in ("unitname", "range"))
    return [
        name.strip("*") or its_range.partition(" ")[2]
        for name, its_range in zip(names, ranges, strict=True)
    ]


def _with_optional(channels: list[Column], rows: list[list[str]], decimal: str) -> list[Column]:
    """Untitled columns come on request: the time and the date first, and event markers last."""
    spare = max(len(strip_empty_cells(row)) for row in rows) - len(channels)
    times = np.array([number(row[0], decimal) for row in rows], float)
    steps = np.diff(times)
    climbs = (steps > 0).sum() > 10 * (steps < 0).sum() or not len(steps)
    leading = []
    if is_clock(rows[0][0]) or (climbs and len(rows[0]) > len(channels)):
        leading.append(Column("time", "s", "time"))
    dates = {cell for row in rows for cell in row[len(leading) :][:1]}
    if spare > len(leading) and all(re.search(r"\d[-/.]\w+[-/.]\d", cell) for cell in dates):
        leading.append(Column("date", role="other"))
    markers = [Column("event marker", role="other") for _ in range(spare - len(leading))]
    return leading + channels + markers


def _into_first_units(
    sheet: Sheet,
    channels: list[Column],
    stated: dict[str, list[str]],
    source: InputFile,
    options: ReadOptions,
) -> None:
    """Each block's values are in the unit of its own `Range`."""
    starts, factors, row = [], [], 0
    first = next(index for index, column in enumerate(sheet.columns) if column is channels[0])
    with open_text(source, options.encoding) as stream:
        for line in stream:
            if not (found := _PROPERTY.match(line)):
                row += bool(line.strip())
            elif found[1].casefold() == "range":
                own = {**stated, "range": split(found[3].rstrip(), found[2] or "\t")}
                starts.append(row)
                factors.append(np.ones(len(sheet.columns)))
                for index, unit in enumerate(map(plain_unit, _units(own, len(channels)))):
                    if unit != (usual := plain_unit(channels[index].unit)):
                        if unit not in VOLTS or usual not in VOLTS:
                            raise _differing(source.place, "range")
                        factors[-1][first + index] = VOLTS[unit] / VOLTS[usual]
    sheet.scale([0, *starts[1:]], np.array(factors))


def read_text(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    last = next(n for n, line in enumerate(lines) if _TITLES.match(line.lower()))
    start = next(n for n in range(last, len(lines)) if re.match(r'[" ]*[-\dN]', lines[n]))
    header = {found[1].casefold(): found for found in map(_PROPERTY.match, lines[:start]) if found}
    separator = header["channeltitle"][2] or "\t"
    stated = {key: split(found[3], separator) for key, found in header.items()}
    blocks, ranges = 1, {header["range"][3]} if "range" in header else set()

    def rewrite(text: str) -> str:
        return _COMMENT.sub("", _PROPERTY.sub("", text)) if "=" in text or "#" in text else text

    def rewrite_checking_blocks(text: str) -> str:
        nonlocal blocks
        for key, _, values in _PROPERTY.findall(text) if "=" in text else ():
            blocks += key.casefold() == "channeltitle"
            if key.casefold() == "range":
                ranges.add(values)
            if key.casefold() in _MUST_AGREE and split(values, separator) != stated.get(
                key.casefold()
            ):
                raise _differing(source.place, key)
        return rewrite(text)

    lines[start:] = map(rewrite, lines[start:])
    titles = strip_empty_cells(stated["channeltitle"])
    channels = list(map(named_column, titles, _units(stated, len(titles))))
    dialect = sniff_dialect([f"sep={separator}", *lines[start:]], options.decimal, source.place)
    rows = [split(line, separator) for line in lines[start:] if line.strip()]
    layout = stated_layout(lines, start, dialect, _with_optional(channels, rows, dialect.decimal))
    layout.rewrite, layout.double_spaced = rewrite_checking_blocks, True
    sheet = read_table(source, layout, "labchart", options)
    sheet.warn_of_blocks(blocks)
    if len(ranges) > 1:
        _into_first_units(sheet, channels, stated, source, options)
    if interval := stated.get("interval", [""])[0].split():
        sheet.rate_hz = interval_rate(*interval[:2])
    if days := number(stated.get("exceldatetime", [""])[0].replace(",", "."), "."):
        sheet.started = from_days(days, EXCEL_EPOCH)
    return sheet


def _one_per_channel(values: np.ndarray, present: np.ndarray, what: str, place: str) -> list[float]:
    """From a (channel, block) table, in whose blocks each channel must have the same value."""
    distinct = [np.unique(row[has]) for row, has in zip(values, present, strict=True)]
    if any(len(each) > 1 for each in distinct):
        raise _differing(place, what)
    return [float(each[0]) if len(each) else 0.0 for each in distinct]


def read_matlab(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    """`data` holds every channel of every block end to end; -1 marks a channel that was off."""
    titles = texts(arrays["titles"])

    def table(name: str, default: float = 0.0) -> np.ndarray:
        stated = arrays.get(name, np.full(arrays["datastart"].shape, default))
        return stated.reshape(len(titles), -1).astype(float)

    starts, ends = table("datastart").astype(int), table("dataend").astype(int)
    # An export of 16-bit integers carries its calibration.
    scales, offsets = table("scaleunits", 1.0), table("scaleoffset")
    present = starts > 0
    seconds = ((ends - starts + 1) * present / np.maximum(table("samplerate"), 1e-9)).max(axis=0)
    rates = _one_per_channel(table("samplerate"), present, "rate", source.place)
    unit_numbers = _one_per_channel(table("unittextmap"), present, "unit", source.place)
    units = ["", *texts(arrays.get("unittext", np.array([])))]
    recorded = np.flatnonzero(present.any(axis=1))
    columns = [named_column(titles[i], units[max(int(unit_numbers[i]), 0)]) for i in recorded]
    for column, index in zip(columns, recorded, strict=True):
        column.rate_hz = rates[index]

    def block_of(channel: int, block: int) -> np.ndarray:
        at = channel, block
        if not present[at]:
            return np.full(round(seconds[block] * rates[channel]), np.nan)
        return (arrays["data"][starts[at] - 1 : ends[at]] + offsets[at]) * scales[at]

    blocks = range(starts.shape[1])
    take = stack_vectors(
        lambda i: np.concatenate([block_of(recorded[i], block) for block in blocks])
    )
    sheet = Sheet("labchart", columns, take)
    sheet.warn_of_blocks(len(blocks))
    if "blocktimes" in arrays:
        sheet.started = from_days(float(arrays["blocktimes"].flat[0]) - _YEAR_1_DAY, _YEAR_1)
    return sheet


def read_simple_matlab(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    """The "simple format": a (channel, sample) array `data_block1`, and so on."""
    numbers = sorted(int(name[10:]) for name in arrays if re.fullmatch(r"data_block\d+", name))
    titles = texts(arrays["titles_block1"])
    if any(texts(arrays[f"titles_block{each}"]) != titles for each in numbers):
        raise _differing(source.place, "channels")
    rates = {timing(arrays[f"ticktimes_block{each}"][:, None], "s").rate_hz for each in numbers}
    if len(rates) > 1:
        raise _differing(source.place, "rate")
    units = texts(arrays["units_block1"]) if "units_block1" in arrays else [""] * len(titles)
    data = np.hstack([arrays[f"data_block{each}"].reshape(len(titles), -1) for each in numbers])
    columns = list(map(named_column, titles, units))
    sheet = Sheet("labchart", columns, stack_vectors(data.__getitem__), rates.pop())
    sheet.warn_of_blocks(len(numbers))
    return sheet


READERS.add(
    "LabChart", Reader(lambda head: "title=" in head.text and _TITLES.search(head.text), read_text)
)
MATLAB_LAYOUTS.add(
    "LabChart",
    MatlabLayout(lambda a: {"data", "datastart", "dataend", "titles"} <= a.keys(), read_matlab),
)
MATLAB_LAYOUTS.add(
    "LabChart, simple",
    MatlabLayout(
        lambda a: {"data_block1", "titles_block1", "ticktimes_block1"} <= a.keys(),
        read_simple_matlab,
    ),
)
