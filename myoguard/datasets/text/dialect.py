"""Which separator and decimal mark a table uses."""

import re
from itertools import zip_longest
from typing import NamedTuple

from myoguard.core.errors import InputError
from myoguard.datasets.text.cells import SPACES, is_clock, is_gap, number, split, strip_empty_cells

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_PAIR = re.compile(r"([-+−]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}|[-+]?\d{1,3}")
_GROUPED_DECIMAL = re.compile(r"-?\d{1,3}(\.\d{3})+,\d+|-?\d{1,3}(,\d{3})+\.\d+")
_MIXED = re.compile(r"[-+.\deE]+(?:[,\t ]+[-+.\deE]+)+")
_COMMA_GUESS = "the comma is taken for the decimal mark; --decimal overrides this"
_PAIR_GUESS = "each line is taken for two whole numbers; if it is one number, give --decimal ','"
_FEWEST_DIFFERENT_PAIRS = 20
_EIGHTHS = {"0", "125", "25", "250", "375", "5", "50", "500", "625", "75", "750", "875"}


class Dialect(NamedTuple):
    separator: str
    decimal: str
    guess: str = ""
    """For the user, where the text allows another reading."""


def sniff_dialect(lines: list[str], decimal: str | None, place: str) -> Dialect:
    """Judges by the last of `lines`, which lie below any titles."""
    written = [line for line in lines if line.strip(' \t,;|"')]
    body = [line for line in written if re.search(r"\d", line)]
    body = body[len(body) // 2 :][-12:]
    if written and (declared := re.fullmatch(r'"?sep=(.)"?', written[0], re.I)):
        separators: tuple[str, ...] = (declared[1],)
    else:
        used = (
            s for s in _SEPARATORS if 2 * sum(s in line.strip(" ") for line in body) > len(body)
        )
        separators = (*used, ";")
    candidates = [Dialect(each, mark) for each in separators for mark in decimal or ".,"]
    best = max(candidates, key=lambda dialect: _fit(body, dialect))
    if best.separator == "," and decimal != "." and _is_one_column(written, decimal, place):
        return Dialect(";", ",", "" if decimal else _COMMA_GUESS)
    if best.separator == "," and decimal != "." and _has_split_numbers(written):
        raise InputError(
            f"{place}: in {body[-1][:40]!r} commas seem to be both separators and decimal marks. "
            "Save the file with semicolons, or give --decimal '.' if these are whole numbers."
        )
    if decimal:
        return best
    if _decimal_mark(written, best, place) == ",":
        return Dialect(best.separator, ",", _COMMA_GUESS)
    pairs = best.separator == "," and all(map(is_pair, written[:2] + body))
    return Dialect(best.separator, ".", _PAIR_GUESS if pairs else "")


def is_pair(line: str) -> bool:
    """Whether a line such as `12,5` may be one number or two."""
    return "," in line and bool(_PAIR.fullmatch(line.strip()))


def commas_separate(lines: list[str]) -> bool:
    """Whether, in lines of numbers with both commas and white space, no comma marks decimals.

    So it is if a cell is no number with a decimal comma, as `1,2,3` or `0.5,-2`. It is also so
    if the digits before a comma vary, and the many after it never start with a zero.
    """
    rows = [line.split() for line in lines if _MIXED.fullmatch(line) and ", " not in line]
    rows = [row for row in rows if len(row) > 1 and any("," in cell for cell in row)]
    if 2 * len(rows) <= len(lines) or len({len(row) for row in rows}) > 1:
        return False
    for cells in zip(*rows, strict=True):
        pairs = [_PAIR.fullmatch(cell) for cell in cells if "," in cell]
        if len(pairs) < len(cells) or any(_GROUPED_DECIMAL.fullmatch(cell) for cell in cells):
            continue
        if not any(pairs):
            return True
        if not all(pairs) or any(re.search(r"^-0,|,0\d|[eE]", cell) for cell in cells):
            return False
        wholes, fractions = zip(*(cell.split(",") for cell in cells), strict=True)
        long = [each for each in fractions if len(each) > 1]
        if len(long) >= 50 and len(set(wholes)) >= 10 and not _EIGHTHS.issuperset(long):
            return True
    return False


def _fit(body: list[str], dialect: Dialect) -> float:
    """The share of the cells, by length, that make sense; a split word makes none."""
    good = bad = 0
    for line in body:
        for cell in split(line, dialect.separator)[:64]:
            if is_gap(cell) or is_clock(cell) or number(cell, dialect.decimal) is not None:
                good += 1
            else:
                bad += len(re.findall(r"\d+", cell))
    return good / max(good + bad, 1) - (dialect.separator == SPACES) * 0.1


def _decimal_mark(lines: list[str], dialect: Dialect, place: str) -> str:
    """Whole numbers fit either mark, so every line at hand is heard."""
    rows = lines[len(lines) // 4 :]
    if dialect.separator == "," and not any('"' in line for line in rows):
        return "."
    table = [split(line, dialect.separator)[:16] for line in rows]
    mark = max(
        ".,", key=lambda m: sum(m in c and number(c, m) is not None for r in table for c in r)
    )
    for column in zip_longest(*table, fillvalue=""):
        numbers = [cell for cell in column if number(cell, mark) is not None]
        marked = [cell for cell in numbers if mark in cell]
        # Such as 1.312 beside 987; a rounded 2 beside 1.312 is no cause for doubt.
        plain = any(len(cell) >= 3 and mark not in cell for cell in numbers)
        if marked and plain and all(map(_GROUPED.fullmatch, numbers)):
            raise InputError(
                f"{place}: in {marked[0]!r} the {mark!r} may mark decimals or thousands. Give "
                f"--decimal '{mark}' for decimals, or save the file without thousands separators."
            )
    return mark


def _has_split_numbers(lines: list[str]) -> bool:
    """Every second cell is bare digits, and some start with a zero as only fractions do."""
    rows = [line.strip(" ,").split(",") for line in lines[len(lines) // 4 :]]
    wholes, fractions = ([cell for row in rows for cell in row[first::2]] for first in (0, 1))
    if len(wholes) != len(fractions) or not all(map(str.isdigit, fractions)):
        return False
    padded = [any(re.match(r"0\d", cell) for cell in cells) for cells in (wholes, fractions)]
    return padded == [False, True]


def _is_one_column(lines: list[str], decimal: str | None, place: str) -> bool:
    """Whether lines such as `12,5` are one number each rather than two."""
    pairs = [_PAIR.fullmatch(line.strip()) for line in lines]
    first = next((index for index, pair in enumerate(pairs) if pair), len(pairs))
    rows = [pair for pair in pairs[first:] if pair]
    others = [line for line, pair in zip(lines[first:], pairs[first:], strict=True) if not pair]
    if 2 * len(rows) <= sum(line.count(",") > 1 for line in lines):
        return False
    if any(re.search(r"\d", line) and "," in line for line in others):
        return False
    if decimal or any(row[1] == "-0" or row[3] or re.match(r"0\d", row[2] or "") for row in rows):
        return True
    if first and len(titles := strip_empty_cells(split(lines[first - 1], ","))) <= 2:
        return len(titles) == 1
    # Of many different fractions with two digits or more, some would start with a zero.
    long = [row for row in rows if len(row[2] or "") > 1]
    varied = len({row[0] for row in long}) >= _FEWEST_DIFFERENT_PAIRS
    if len(long) >= 100 and varied and not _EIGHTHS.issuperset(row[2] for row in long):
        return False
    raise InputError(
        f"{place}: {rows[-1][0]!r} may be one number with a decimal comma or two columns. "
        "Give --decimal ',' for one number or --decimal '.' for two columns."
    )
