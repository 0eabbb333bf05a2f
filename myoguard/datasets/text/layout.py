"""Where a table starts in a text file, and what its columns are called."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.columns.titles import VOLTS, is_unit, named_column, plain_unit
from myoguard.datasets.limits import check_columns
from myoguard.datasets.sheet import Column, InputFile, NotARecordingError, ReadOptions
from myoguard.datasets.text.cells import (
    SPACES,
    is_clock,
    is_comment,
    is_dressed_number,
    is_gap,
    is_number_like,
    number,
    split,
    strip_empty_cells,
)
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import Dialect, is_pair, sniff_dialect

Kind = Literal["number", "text", "clock"]
_HEAD_LINES = (300, 10_000)
_SPOILT = re.compile(r"^#|\d[.,]\d|^[\W\d]+$")


@dataclass
class Layout:
    dialect: Dialect
    start: int
    """How many lines stand before the first row of samples."""
    columns: list[Column]
    kinds: list[Kind]
    preamble: list[str] = field(default_factory=list)
    """Those lines."""
    ragged: bool = False
    """Rows may end early, as where slower signals have run out, or go on with notes."""
    ends_at_title: bool = False
    """Another table follows, from the first line that starts with a letter."""
    double_spaced: bool = False
    """A blank line is never a lost sample."""
    optional: int = 0
    """How many of the last columns, such as one of comments, a row may leave out."""
    rewrite: Callable[[str], str] | None = None
    """Turns whole lines of a format's own into as many lines of a plain table."""


def sniff_layout(source: InputFile, options: ReadOptions) -> Layout:
    for count in _HEAD_LINES:
        lines = head_lines(source, options.encoding, count)
        if len(lines) < count:
            break
        # While a signal rests at one value, `12,5` cannot be told from two columns.
        undecided = is_pair(lines[-1]) and len(set(lines)) < count // 3
        if sum(_mostly_digits(line) for line in lines) > count // 3 and not undecided:
            break
    return layout_of(lines, options, source.place)


def _mostly_digits(line: str) -> bool:
    return len(re.findall(r"\d", line[:200])) > len(re.findall(r"[^\W\d]", line[:200]))


def layout_of(lines: list[str], options: ReadOptions, place: str) -> Layout:
    dialect = sniff_dialect(lines, options.decimal, place)
    rows = [split(line, dialect.separator) for line in lines]
    check_columns(max((len(strip_empty_cells(row)) for row in rows), default=0), place)
    kinds = _kinds(rows, dialect.decimal)
    start = _start(rows, kinds, dialect.decimal)
    if start is None or sum(any(row) for row in rows[start:]) < 2:
        raise NotARecordingError(
            f"{place}: no table of samples was found. "
            "It needs a line per sample and a column per channel."
        )
    if _is_numbering(rows[start], rows[start + 1 :]) and not _header(lines[:start], dialect, kinds):
        start += 1
        columns = [named_column(cell) for cell in strip_empty_cells(rows[start - 1])]
    else:
        columns = _header(lines[:start], dialect, kinds) or _near_header(
            lines, start, dialect, place
        )
    return _fitted(lines, start, dialect, columns, kinds)


def stated_layout(lines: list[str], start: int, dialect: Dialect, columns: list[Column]) -> Layout:
    """For a format that says where its samples start and what its columns are."""
    kinds = _kinds([split(line, dialect.separator) for line in lines[start:]], dialect.decimal)
    return _fitted(lines, start, dialect, columns, kinds)


def _fitted(
    lines: list[str], start: int, dialect: Dialect, columns: list[Column], kinds: list[Kind]
) -> Layout:
    body = [row for line in lines[start:] if any(row := split(line, dialect.separator))]
    # The usual width, so that one overlong line is named instead of adding a column.
    usual = sorted(map(len, body))[len(body) // 2] if body else 0
    if widths := _alternating_widths(body):
        usual, longer = widths
        columns = columns + [Column() for _ in range(longer - len(columns))]
        for column in columns[usual:]:
            column.role = "label" if column.role == "label" else "other"
    width = max(
        len(columns), min(usual, max((len(strip_empty_cells(row)) for row in body), default=0))
    )
    headed = any(column.name for column in columns)
    columns = columns + [Column() for _ in range(width - len(columns))]
    padding: list[Kind] = ["number"] * width
    kinds = (kinds + padding)[:width]
    for index, column in enumerate(columns):
        if column.role in ("emg", "mmg"):
            kinds[index] = "number"
        elif column.role in ("label", "other") or (headed and not column.name):
            # Words may come later in a column that is empty, or has numbers and words, so far.
            cells = [row[index] for row in body if index < len(row) and row[index]]
            words = any(number(cell, dialect.decimal) is None for cell in cells)
            if not cells or (words and column.role in ("label", "other")):
                kinds[index] = "text"
    blank = sum(not line.strip() for line in lines[start:])
    spaced = blank >= 0.9 * len(body)
    layout = Layout(dialect, start, columns, kinds, lines[:start], double_spaced=spaced)
    if usual and all(column.role in ("label", "other") for column in columns[usual:]):
        layout.optional = max(width - usual, 0)
    return layout


def _alternating_widths(body: list[list[str]]) -> tuple[int, int] | None:
    """The two widths, if every nth row has more cells, as where a slower sensor reports."""
    widths = np.array([len(row) for row in body[1:-1]])
    if len(distinct := np.unique(widths)) != 2:
        return None
    gaps = np.diff(np.flatnonzero(widths == distinct[1]))
    regular = len(gaps) >= 3 and np.median(gaps) > 1 and np.mean(gaps == np.median(gaps)) > 0.7
    return (int(distinct[0]), int(distinct[1])) if regular else None


def _kinds(rows: list[list[str]], decimal: str) -> list[Kind]:
    """What most cells of each column hold in the later rows."""
    later = [row for row in rows if any(number(cell, decimal) is not None for cell in row)]
    later = later[len(later) // 2 :][-25:]
    if not later:
        return []
    kinds: list[Kind] = []
    for index in range(sorted(len(strip_empty_cells(row)) for row in later)[len(later) * 3 // 4]):
        cells = [row[index] for row in later if index < len(row) and not is_gap(row[index])]
        # A number with the wrong marks is still meant as one, and must be refused, not left out.
        if 2 * sum(is_number_like(c) or is_dressed_number(c) for c in cells) >= len(cells):
            dates = cells and all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell) for cell in cells)
            kinds.append("text" if dates else "number")
        else:
            kinds.append("clock" if is_clock(cells[0]) else "text")
    return kinds


def _start(rows: list[list[str]], kinds: list[Kind], decimal: str) -> int | None:
    numeric = [index for index, kind in enumerate(kinds) if kind == "number"]

    def is_samples(row: list[str]) -> bool:
        if is_comment(row[0]):
            return False
        cells = [row[index] for index in numeric if index < len(row) and row[index]]
        words = [cell for cell in cells if not is_gap(cell) and number(cell, decimal) is None]
        # A spoilt first sample must be refused, not taken for titles.
        spoilt = all(_SPOILT.search(word) for word in words)
        return 2 * len(words) < len(cells) or (spoilt and len(words) < len(cells) == len(numeric))

    def is_titles(row: list[str]) -> bool:
        return len(strip_empty_cells(row)) >= len(kinds) and not any(
            number(cell, decimal) is not None for cell in row
        )

    written = [index for index, row in enumerate(rows) if any(row)]
    for position, index in enumerate(written):
        if not is_samples(rows[index]):
            continue
        # A few numbers above the titles, such as a date or a rate, are not samples.
        headed = any(is_titles(rows[above]) for above in written[max(position - 1, 0) : position])
        short = len(strip_empty_cells(rows[index])) < len(kinds)
        ahead = [rows[below] for below in written[position + 1 : position + (30 if short else 3)]]
        if (headed and not short) or not any(is_titles(r) and not is_samples(r) for r in ahead):
            return index
    return None


def _is_numbering(row: list[str], below: list[list[str]]) -> bool:
    """Titles such as `0,1,2`, which pandas writes for columns without names."""
    cells = [cell for cell in strip_empty_cells(row) if re.search(r"\d", cell)]
    words = [cell for cell in strip_empty_cells(row) if cell and cell not in cells]
    counts = any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))
    fractions = any("." in cell for each in below[:5] for cell in each)
    titled = any(named_column(word).role in ("time", "label", "counter") for word in words)
    return counts and (len(cells) > 3 or (fractions and len(cells) > 1) or (titled and bool(cells)))


def _titles(line: str, dialect: Dialect) -> list[str]:
    line = re.sub(r"^\s*(#+|%|//)\s*(?=[^\s,;|])", "", line)
    if dialect.separator == SPACES:
        line = re.sub(r"\s+(?=[(\[])", "", line)
    return strip_empty_cells(split(line, dialect.separator))


def _header(above: list[str], dialect: Dialect, kinds: list[Kind]) -> list[Column]:
    """The nearest line with a title for each column, and a row of units under it."""
    units: list[str] = []
    written = [line for line in above if re.search(r"\w", line)]
    for position in range(len(written) - 1, max(len(written) - 4, -1), -1):
        titles = _titles(written[position], dialect)
        if position and not units and _are_units(titles):
            units = titles
        elif len(titles) >= len(kinds) and not _is_remark(written[position], titles, kinds):
            units += [""] * len(titles)
            return [
                named_column(title, unit if index or is_unit(unit) else "")
                for index, (title, unit) in enumerate(zip(titles, units, strict=False))
            ]
    return []


def _are_units(cells: list[str]) -> bool:
    """The first cell may be a caption, and a few units may be unknown to us."""
    written = [cell for cell in cells[1:] or cells if cell]
    known = [cell for cell in written if is_unit(cell)]
    volts = any(plain_unit(cell) in VOLTS for cell in known)
    return len(known) == len(written) or (volts and 2 * len(known) >= len(written))


def _is_remark(line: str, titles: list[str], kinds: list[Kind]) -> bool:
    """A sentence or a `key: value` that happens to have enough cells."""
    if len(titles) > len(kinds) and (is_comment(line.lstrip()) or " ".join(titles) == line):
        return True
    return len(titles) <= 2 and bool(re.search(r"[:=,]\s*[\d.]+\s*(k?hz)?$", line, re.I))


def _near_header(lines: list[str], start: int, dialect: Dialect, place: str) -> list[Column]:
    """No line has a title for each column: there is no header, or it lacks some titles."""
    if not start or dialect.separator == SPACES or is_comment(lines[start - 1]):
        return []
    cells = split(lines[start - 1], dialect.separator)
    titles, row = (
        strip_empty_cells(cells),
        strip_empty_cells(split(lines[start], dialect.separator)),
    )
    if len(titles) < max(2, len(row) / 2) or not all(map(str.strip, titles[1:])):
        return []
    if _is_remark(lines[start - 1], titles, ["number"] * len(row)):
        return []
    # R gives its column of row names no title.
    if len(titles) == len(row) - 1 and lines[start].startswith('"1"'):
        return [Column(role="counter"), *map(named_column, titles)]
    if len(cells) >= len(row):
        return [named_column(title) for title in titles]
    if len(titles) == 2 and (" " in titles[0] or number(titles[1], dialect.decimal) is not None):
        return []
    raise InputError(
        f"{place}, line {start}: {len(titles)} titles, but the line below has {len(row)} columns. "
        "Give every column a title; if commas are decimal marks too, save with semicolons."
    )
