"""Text files of the OpenBCI GUI, with the titles of version 5 on or without any."""

import re

import numpy as np

from myoguard.datasets.clocks.start_times import from_unix
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import number
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.layout import Layout, layout_of
from myoguard.datasets.text.preamble import stated_rate

_BOARD_CHANNELS = (16, 8, 4)
_GANGLION_RATES_HZ = (200, 400, 800, 1600)
# Where the comma is the decimal mark, only the space after it tells a separator.
_DECIMAL_COMMAS = re.compile(r"\d+, -?\d+,\d+, ")
# The two files of a session need not start on the same sample.
_COMPARED_LINES = 2000
_COMPARED_CHANNELS = 4
_ROUNDING_UV = 0.011


def _with_semicolons(text: str) -> str:
    return text.replace(", ", ";")


def _channel_count(layout: Layout) -> int:
    """For a file that does not state it. The accelerometer's three columns follow the channels."""
    if stated_rate(layout.preamble) in _GANGLION_RATES_HZ:
        return 4
    spare = layout.kinds.count("number") - 1
    return next((count for count in _BOARD_CHANNELS if count <= spare), spare)


def read_openbci(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    rewrite = _with_semicolons if _DECIMAL_COMMAS.match(lines[-1]) else None
    layout = layout_of([*map(rewrite, lines)] if rewrite else lines, options, source.place)
    layout.rewrite = rewrite
    titled = any(column.role == "emg" for column in layout.columns)
    stated = re.search(r"number of channels\W+(\d+)", "\n".join(layout.preamble), re.I)
    count = int(stated[1]) if stated else _channel_count(layout)
    for index, column in enumerate(layout.columns):
        if column.role == "emg" if titled else 1 <= index <= count:
            column.role, column.unit = "emg", "µV"
        elif not titled or column.role != "counter":
            column.role = "other" if index else "counter"
    sheet = read_table(source, layout, "openbci", options)
    for index, column in enumerate(sheet.columns):
        # The time stamps are those of the computer, which gets samples in bursts.
        column.role = "other" if column.role == "time" else column.role
        is_stamp = "time" in column.name.casefold() if titled else index == len(sheet.columns) - 1
        if is_stamp and column.words is None and not sheet.started:
            sheet.started = from_unix(float(sheet.take([index])[:1][0, 0]))
    sheet.rate_hz = stated_rate(layout.preamble)
    if not (titled or stated or options.channels):
        sheet.guess(f"the board is taken to have {count} channels; --channels overrides this")
    return sheet


def _first_rows(source: InputFile) -> np.ndarray:
    """The counter and the first channels of the first lines, as both of a session's files start."""
    width = 1 + _COMPARED_CHANNELS
    rows = []
    for line in head_lines(source, None, _COMPARED_LINES):
        cells = re.split(r"\t|, " if "\t" in line or ", " in line else ",", line)[:width]
        values = [number(cell.strip().replace(",", "."), ".") for cell in cells]
        if len(values) == width and None not in values:
            rows.append(values)
    return np.array(rows, float).reshape(-1, width)


def _gui_file_of(source: InputFile) -> InputFile | None:
    """The GUI saves each recording twice: as its own text, and as BrainFlow's without a header."""
    if not source.path.name.startswith("BrainFlow-RAW"):
        return None
    own = _first_rows(source)
    for path in sorted(source.path.parent.glob("OpenBCI-RAW*.txt")):
        other = _first_rows(source.beside(path.name))
        # Rows of railed channels would match those of any recording.
        moving = other[1:][np.diff(other[:, 1:], axis=0).any(axis=1)]
        tested = moving[:: max(len(moving) // 10, 1)]
        found = sum((np.abs(own - row) < _ROUNDING_UV).all(axis=1).any() for row in tested)
        if 2 * found > len(tested):
            return source.beside(path.name)
    return None


READERS.add(
    "OpenBCI",
    Reader(lambda head: "%openbci raw" in head.text, read_openbci, better_copy=_gui_file_of),
)
