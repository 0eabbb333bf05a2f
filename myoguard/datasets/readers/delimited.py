"""Any table of numbers in a text file."""

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.layout import sniff_layout
from myoguard.datasets.text.preamble import stated_rate, stated_start, stated_unit

_FEW_COLUMNS = 64
_FEWEST_COUNTED = 20
_COMPARED_ROWS = 1000


def _starts_with_counts(sheet: Sheet) -> bool:
    """Whether the first row is the number of rows below it, a value that those never reach."""
    table = sheet.take(range(len(sheet.columns)))
    below = table.shape[0] - 1
    first = table[:1].ravel()
    counts = first == below
    if below < _FEWEST_COUNTED or not counts.any() or not (counts | np.isnan(first)).all():
        return False
    return not (table[1:_COMPARED_ROWS][:, counts] >= below / 2).any()


def read_delimited(source: InputFile, options: ReadOptions) -> Sheet:
    layout = sniff_layout(source, options)
    sheet = read_table(source, layout, "delimited", options)
    if _starts_with_counts(sheet):
        layout.start += 1
        sheet = read_table(source, layout, "delimited", options)
        sheet.warnings.append(f"line {layout.start} counts the samples below it, and is skipped")
    rows, width = sheet.take([0]).shape[0], len(sheet.columns)
    if width > max(_FEW_COLUMNS, 4 * rows) and not (options.channels or options.samples_per_row):
        raise InputError(
            f"{source.place}: {rows} rows of {width} columns, so each row seems to be a channel. "
            f"Save the file with a column per channel, or give --channels 1-{width} if it has."
        )
    sheet.rate_hz = stated_rate(layout.preamble)
    sheet.started = stated_start(layout.preamble)
    unit = stated_unit(layout.preamble)
    for column in sheet.columns:
        if not column.unit and column.role in ("emg", "unknown"):
            column.unit = unit
    untitled = not any(column.name for column in sheet.columns)
    if untitled and width >= _FEW_COLUMNS and not (options.channels or options.samples_per_row):
        sheet.guess("each row is taken for one sample; if it holds more, give --samples-per-row")
    return sheet


READERS.add("delimited", Reader(lambda head: head.text, read_delimited, fallback=True))
