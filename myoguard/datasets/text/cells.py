"""Lines to cells, and cells to numbers."""

import csv
import re

SPACES = " "
"""As a separator: any run of white space."""
GAPS = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_GAPS = {word.casefold() for word in GAPS} | {"nan(ind)", "-nan(ind)", "<na>", "#nv"}
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity)", re.I)
_MARKS = {".": str.maketrans("−", "-"), ",": str.maketrans("−,.", "-.,")}
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d{1,2}:\d\d:\d\d([.,]\d+)?(Z|[-+]\d\d:?\d\d)?")


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if separator == SPACES else separator)
    else:
        line = " ".join(line.split()) if separator == SPACES else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_gap(cell: str) -> bool:
    return cell.casefold() in _GAPS


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def number(cell: str, decimal: str) -> float | None:
    if decimal == "," or not cell.isascii():
        cell = cell.translate(_MARKS[decimal])
    return float(cell) if _NUMBER.fullmatch(cell) else None
