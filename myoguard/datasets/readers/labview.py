"""LabVIEW measurement files (`.lvm`): a header for the file, then one for each segment."""

import re
from itertools import pairwise

from myoguard.core.errors import InputError
from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout
from myoguard.datasets.text.preamble import interval_rate

_END = "***end_of_header***"
# The keys of a later segment's header, or a line of separators between two segments.
_NO_SAMPLES = re.compile(
    r"^(?:(?:Channels|Samples|Date|Time|Notes|UUT_\w+|Test_\w+|[XY]_\w+|X0|Delta_X|\*\*\*\w+).*"
    r"|[\t,;]+)$",
    re.M,
)
# LabVIEW writes an interval of 1 for values that came without any timing.
_UNTIMED_HZ = 1.0


def _titles_row(lines: list[str]) -> int:
    """The titles follow the first segment's header, or the file's if segments have none."""
    written = [row for row, line in enumerate(lines) if re.search(r"\w", line)]
    after_ends = [row for above, row in pairwise(written) if _END in lines[above].casefold()]
    return after_ends[:2][-1]


def read_labview(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 400)
    titles_row = _titles_row(lines)
    separator = next(each for each in "\t;," if each in lines[titles_row])
    rows = [split(line, separator) for line in lines[:titles_row]]
    stated = {row[0].casefold(): row[1:] for row in rows}
    titles = strip_empty_cells(split(lines[titles_row], separator))
    units = ["", *stated.get("y_unit_label", [])] + [""] * len(titles)
    columns = list(map(_column, titles, units))
    intervals = {each for each in stated.get("delta_x", []) if each}
    if len(intervals) > 1:
        raise InputError(
            f"{source.place}: its channels differ in rate, with the intervals "
            f"{', '.join(sorted(intervals))}. Write the EMG to a file of its own."
        )

    def rewrite(text: str) -> str:
        return _NO_SAMPLES.sub("", text)

    start = titles_row + 1
    lines[start:] = map(rewrite, lines[start:])
    dialect = sniff_dialect([f"sep={separator}", *lines[start:]], options.decimal, source.place)
    layout = stated_layout(lines, start, dialect, columns)
    layout.rewrite, layout.double_spaced = rewrite, True
    timed = bool(split(next(filter(None, lines[start:])), separator)[0])
    if not timed and columns[0].role == "time":  # the column is there, but empty
        columns[0].role = "other"
    sheet = read_table(source, layout, "labview", options)
    # The times are more exact than the interval, which has six decimals.
    if intervals and not timed and (rate_hz := interval_rate(intervals.pop())) != _UNTIMED_HZ:
        sheet.rate_hz = rate_hz
    sheet.started = from_text(
        " ".join(cell for key in ("date", "time") for cell in stated.get(key, [])[:1])
    )
    return sheet


def _column(title: str, unit: str) -> Column:
    return (
        Column(title, "s", "time") if title.casefold() == "x_value" else named_column(title, unit)
    )


READERS.add("LabVIEW", Reader(lambda head: "labview measurement" in head.text[:200], read_labview))
