"""Files of BrainFlow's `write_file` and file streamer: no titles, a column per row of the board."""

import re

import numpy as np

from myoguard.datasets.clocks.start_times import from_unix
from myoguard.datasets.clocks.timing import timing
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet, columns_of
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import number, split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.layout import layout_of

# A package number, samples, the Unix time and a marker: between tabs, with the decimal mark of
# the computer's locale, or, from old versions, between commas and with six decimals.
_OWN_ROW = re.compile(
    r"\d+([.,]0+)?\t([-+.,e\d]+\t)+[12]\d{9}([.,]\d+)?\t[-+.,e\d]+\n"
    r"|\d+[.,]0{6}[,;](-?\d+[.,]\d{6}[,;])+[12]\d{9}[.,]\d{6}[,;]-?\d+[.,]\d{6}\n"
)
# Old versions wrote commas as both decimal mark and separator. The six decimals tell them apart.
_SPLIT_NUMBER = re.compile(r"(-?\d+),(\d{6})(?=,|$)", re.M)
# From BrainFlow's board descriptions: columns -> (EMG channels after the first column, rates).
_BOARDS = {
    4: (1, (1000,)),
    5: (2, (500,)),
    8: (4, (250,)),
    11: (8, (500,)),
    12: (8, (250,)),
    13: (8, (500,)),
    14: (8, (2000,)),
    15: (4, (200,)),
    24: (8, (250, 1000)),
    32: (16, (125, 250, 1000)),
    35: (32, (512,)),
    36: (32, (250,)),
    131: (128, (256,)),
}
_NEAR = 0.05
# Narrower tables of a counter, samples, a time and a label are what any logging script writes.
_TELLING_WIDTH = 15
_JUDGED_ROWS = 10
_UNIX_TIMES = (1e9, 3e9)


def _is_own(head: Head) -> bool:
    """A script's log may end in a Unix time and a label too, but its first column is a signal."""
    if not _OWN_ROW.match(head.text):
        return False
    packages = np.array(re.findall(r"^\d{1,9}", head.text, re.M), int)
    return bool((np.diff(packages) < 0).sum() <= max(len(packages) / 4, 1))


def _first_rows(head: Head) -> np.ndarray:
    """The numbers below the first line, which may be pandas' `0,1,2`; none if it has titles."""
    first, *lines = head.text.split("\n", _JUDGED_ROWS + 1)
    separator = next((each for each in "\t;, " if each in first), "")
    if len(lines) < 3 or not separator or re.search(r"[a-df-z]", first):
        return np.empty((0, 0))
    # pandas numbers the rows in a first column without a title.
    rows = [
        strip_empty_cells(split(line, separator)[first.startswith(separator) :])
        for line in lines[:-1]
    ]
    if any(len(row) != len(rows[0]) or len(row) not in _BOARDS for row in rows):
        return np.empty((0, 0))
    return np.array([[number(cell.replace(",", "."), ".") for cell in row] for row in rows], float)


def _is_saved_again(head: Head) -> bool:
    """Whether a board's table was saved by NumPy, pandas or a spreadsheet, in their notation."""
    return is_board(_first_rows(head))


def is_board(rows: np.ndarray) -> bool:
    """Whether some first (row, column) are those of a wide board."""
    width = rows.shape[1]
    if width < _TELLING_WIDTH or width not in _BOARDS or len(rows) < 2:
        return False
    steps = np.diff(rows[:, 0])
    counts = np.isin(steps, (0, 1, 2)).mean() > 0.7 and steps.any()
    # Some of the columns between the EMG and the time are unused on every wide board.
    between = rows[:, 1 + _BOARDS[width][0] : -2]
    unused = not between.size or not np.ptp(between, axis=0).all()
    return bool(counts and unused and _UNIX_TIMES[0] < rows[0, -2] < _UNIX_TIMES[1])


def _with_points(text: str) -> str:
    return _SPLIT_NUMBER.sub(r"\1.\2", text)


def read_brainflow(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    if re.match(r"\d+,0{6},", lines[0]):
        layout = layout_of([_with_points(line) for line in lines], options, source.place)
        layout.rewrite = _with_points
    else:
        layout = layout_of(lines, options, source.place)
    row_numbers = int(not layout.columns[0].name and layout.columns[1].name == "0")
    layout.columns = _columns(len(layout.columns) - row_numbers, row_numbers)
    return _described(read_table(source, layout, "brainflow", options), row_numbers, options)


def board_sheet(table: np.ndarray, options: ReadOptions) -> Sheet:
    """From the (row, column) of a board, as `get_board_data` gives them transposed."""
    sheet = Sheet("brainflow", _columns(table.shape[1], 0), columns_of(table))
    return _described(sheet, 0, options)


def _columns(width: int, row_numbers: int) -> list[Column]:
    count = _BOARDS.get(width, (width - 3, ()))[0]
    return [
        *[Column("row", role="other")] * row_numbers,
        Column("package", role="counter"),
        *(Column(unit="µV", role="emg") for _ in range(count)),
        *(Column(role="other") for _ in range(width - count - 3)),
        Column("timestamp", "s", "other"),
        Column("marker", role="other"),
    ]


def _described(sheet: Sheet, row_numbers: int, options: ReadOptions) -> Sheet:
    """With its guesses, its start and its rate."""
    width = len(sheet.columns) - row_numbers
    count, rates = _BOARDS.get(width, (width - 3, ()))
    if options.channels is None and rates:
        emg = f"{row_numbers + 2}-{row_numbers + count + 1}"
        sheet.guess(f"a board of {width} columns has its EMG in {emg}; or give --channels")
    elif options.channels is None:
        sheet.guess(f"no known board has {width} columns; name the EMG with --channels", warn=True)
    # The time stamps come in bursts, so they only tell the boards of one width apart.
    stamps = sheet.take([len(sheet.columns) - 2])
    sheet.started = from_unix(float(stamps[:1][0, 0]))
    span = float(stamps[-1:][0, 0] - stamps[:1][0, 0])
    measured = [timing(stamps, "s").rate_hz, (stamps.shape[0] - 1) / span if span > 0 else None]
    near = [rate for rate in rates for each in measured if each and abs(each / rate - 1) < _NEAR]
    if near:
        sheet.rate_hz = near[0]
        if options.rate_hz is None:
            sheet.guess("the rate is that of the board which the time stamps fit; --rate sets it")
    else:
        sheet.columns[-2].role = "time"
    return sheet


READERS.add(
    "BrainFlow",
    Reader(lambda head: _is_own(head) or _is_saved_again(head), read_brainflow),
)
