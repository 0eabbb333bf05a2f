"""Lines to cells, and cells to numbers."""

import csv
import re
import unicodedata

SPACES = " "
"""As a separator: any run of white space."""
GAPS = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_GAPS = {word.casefold() for word in GAPS} | {"nan(ind)", "-nan(ind)", "<na>", "#nv"}
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity)", re.I)
# Only beside a decimal mark is the other mark sure to group thousands.
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([,'][0-9]{3})+\.[0-9]+")
_NUMBER_LIKE = re.compile(r"[-+−]?([.,]?\d[\d.,' \xa0\u202f]*(e.?\d+)?|inf)", re.I)
_DRESSED = re.compile(
    r"\(\d*[.,]\d+\)|\d[\d.,]*-|[-+]?\d[\d.,]* ?[mµμu]?V"
    r"|[\[({<]+ ?[-+]?\d[\d.]*|[-+]?\d[\d.]* ?[\])}>;]+"
)
_MARKS = {".": str.maketrans("−", "-"), ",": str.maketrans("−,.", "-.,")}
CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})[T _])?"
    r"(?:(?P<hour>\d\d?):(?=\d+:))?(?P<minute>\d\d?):(?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))?(?: ?(?P<half>[AaPp])[Mm])?(?:Z|[-+]\d\d:?\d\d)?"
)
"""A time of day, perhaps with its date; or minutes and seconds, as spreadsheets shorten it."""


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


def strip_empty_cells(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_gap(cell: str) -> bool:
    return cell.casefold() in _GAPS


def is_comment(cell: str) -> bool:
    """Spreadsheets' errors, such as `#DIV/0!` and `#N/A`, are none."""
    return cell.startswith(("#", "%", "//")) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AV]", cell)


def is_number_like(cell: str) -> bool:
    """Meant as a number, if perhaps with the wrong marks."""
    return bool(_NUMBER_LIKE.fullmatch(cell))


def is_dressed_number(cell: str) -> bool:
    """A number as a spreadsheet formats it, `(0.25)`, `0.25-` or `0.25 mV`, or at a list's end."""
    return bool(_DRESSED.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(CLOCK.fullmatch(cell))


def number(cell: str, decimal: str) -> float | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if decimal == "," or not cell.isascii():
        cell = cell.translate(_MARKS[decimal])
    if _NUMBER.fullmatch(cell):
        return float(cell)
    return float(re.sub("[,']", "", cell)) if _THOUSANDS.fullmatch(cell) else None
