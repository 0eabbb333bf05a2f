"""The rows of a table, a few megabytes at a time.

pandas parses each piece. Where it fails, or might have padded a short row, the piece is parsed
again line by line, which either copes or names the line at fault.
"""

import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TextIO
from unicodedata import normalize

import numpy as np
import pandas as pd

from myoguard.core.errors import InputError
from myoguard.datasets.sheet import InputFile, ReadOptions, Sheet, columns_of
from myoguard.datasets.spool import Spool
from myoguard.datasets.text.cells import (
    CLOCK,
    GAPS,
    SPACES,
    is_comment,
    is_gap,
    is_number_like,
    number,
    split,
    strip_empty_cells,
)
from myoguard.datasets.text.decoding import code_page_warnings, open_text, read_line
from myoguard.datasets.text.layout import Layout

_PIECE_CHARACTERS = 2**22
_MOST_BAD_SHARE = 0.2
_BAD_LINES_HINT = " Or give --bad-lines-as-gaps to read such lines as lost samples."
_MOST_WORDS = 10_000
_FEWEST_COMPARED = 50
# Before version 3.1, pandas got the last digit of long numbers right only when asked to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_CUT_NUMBER = re.compile(r"[-+.]|[-+]?[\d.,]+[eE][-+]?|[^\W\d][^:=]*[:=] *-?")
_TITLE = re.compile(rb'^[" ]*[A-Za-z]', re.M)


class _LateWords(Exception):
    """The column of this index holds words further down than its kind was judged from."""


def read_table(source: InputFile, layout: Layout, format_name: str, options: ReadOptions) -> Sheet:
    while True:
        parser, spool = _Parser(layout, source.place, options), Spool(len(layout.columns))
        try:
            with open_text(source, options.encoding) as stream:
                for first_line, piece, is_last in _pieces(stream, layout, source.place):
                    if is_last:
                        piece = parser.without_cut_value(piece, first_line)
                    spool.append(
                        parser.parse(
                            piece.removesuffix(b"\n") if is_last else piece, first_line, is_last
                        )
                    )
            break
        except _LateWords as late:
            layout.kinds[late.args[0]] = "text"
    for index, column in enumerate(layout.columns):
        if layout.kinds[index] == "text":
            column.words = list(parser.words[index])
        elif layout.kinds[index] == "clock":
            column.role, column.unit = "time", "s"
    sheet = Sheet(format_name, layout.columns, columns_of(spool), bad_rows=parser.bad_rows)
    sheet.line_of = partial(_line_of, source, layout, options.encoding)
    sheet.warnings += parser.warnings.values()
    if bad := parser.bad_lines:
        if len(bad) > max(_MOST_BAD_SHARE * spool.shape[0], 1):
            raise InputError(
                f"{source.place}: {len(bad)} lines cannot be read, from line {bad[0]} on. That is "
                "too many for stray ones. Leave out --bad-lines-as-gaps to see the cause."
            )
        sheet.warnings.append(
            f"{len(bad)} line(s) that cannot be read became {len(parser.bad_rows)} lost "
            f"sample(s); the first is line {bad[0]}"
        )
    texts = [text for c in layout.columns for text in (c.name, *(c.words or ()))]
    sheet.warnings += code_page_warnings(source, options.encoding, texts)
    if layout.dialect.guess:
        sheet.guess(layout.dialect.guess)
    return sheet


def _line_of(source: InputFile, layout: Layout, encoding: str | None, row: int) -> int:
    with open_text(source, encoding) as stream:
        lines = islice(enumerate(stream, 1), layout.start, None)
        written = (n for n, line in lines if line.strip(" \t\n,;|") and not is_comment(line))
        return next(islice(written, row, None), layout.start + row + 1)


def _pieces(stream: TextIO, layout: Layout, place: str) -> Iterator[tuple[int, bytes, bool]]:
    """Whole lines in UTF-8 with the number of the first, and whether they end the table.

    Blank rows at the end are dropped.
    """
    for _ in range(layout.start):
        stream.readline()
    line, lines, piece = layout.start + 1, 0, b""
    while text := stream.read(_PIECE_CHARACTERS):
        if piece:
            yield line, piece, False
        line += lines
        piece = text.encode()
        lines = int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
        piece += read_line(stream, place, line + lines).encode()
        lines += 1
        if layout.rewrite:
            piece = layout.rewrite(piece.decode()).encode()
        if layout.ends_at_title and (title := _TITLE.search(piece)):
            piece = piece[: title.start()]
            break
    written = len(piece.rstrip(b" \t\n,;|\x1a"))
    end = piece.find(b"\n", written)
    if written:
        yield line, (piece if end < 0 else piece[: end + 1]).rstrip(b"\x1a"), True


class _Parser:
    def __init__(self, layout: Layout, place: str, options: ReadOptions) -> None:
        self._layout, self._place = layout, place
        self._bad_lines_as_gaps = options.bad_lines_as_gaps
        self._label_column = (options.label_column or "").casefold()
        self._has_numbers = np.zeros(len(layout.kinds), bool)
        self.bad_lines: list[int] = []
        self.bad_rows: list[int] = []
        self._rows_before = 0
        self._footer_lines: list[int] = []
        self._width = len(layout.kinds)
        self._numeric = [index for index, kind in enumerate(layout.kinds) if kind == "number"]
        self._others = [index for index, kind in enumerate(layout.kinds) if kind != "number"]
        self.words: dict[int, dict[str, int]] = {index: {} for index in self._others}
        self.warnings: dict[str, str] = {}
        # Looking for gaps and padding slows pandas down, so it starts once a piece needs it.
        self._tolerant = bool(self._others) or layout.ragged or bool(layout.optional)
        self._footer: InputError | None = None
        # Beside a time or a label, a row that lost its samples would not be wholly empty.
        self._empty_row_is_gap = not self._others and not any(
            column.role in ("time", "counter", "label") for column in layout.columns
        )

    def parse(self, piece: bytes, first_line: int, is_last: bool) -> np.ndarray:
        rows = None if self._footer else self._quickly(piece)
        if rows is None and not (self._tolerant or self._footer):
            self._tolerant = True
            rows = self._quickly(piece)
        if rows is None:
            rows = self._carefully(piece.decode(), first_line, is_last)
        self._rows_before += len(rows)
        if not self._has_numbers.all():
            self._has_numbers |= np.isfinite(rows).any(axis=0)
        return rows

    def without_cut_value(self, piece: bytes, first_line: int) -> bytes:
        """The last piece, less a last line that has all its cells but ends within the last one.

        That cell is then empty, a whole number far below those above, or a word cut off.
        """
        lines = piece[-20_000:].decode(errors="replace").split("\n")[1:]
        cells = [split(line, self._layout.dialect.separator)[-1:] for line in lines if line.strip()]
        if piece.endswith(b"\n") or len(cells) <= _FEWEST_COMPARED:
            return piece
        *above, last = (each[0] for each in cells)
        if not len(last) < min(map(len, above)):
            return piece
        whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in (*above, last))
        if whole and 2 * int(last) > min(map(int, above)):
            return piece
        if last and not (whole or (last.isalpha() and above[-1].startswith(last))):
            return piece
        self._note_cut_line(first_line + piece.count(b"\n"))
        return piece.rpartition(b"\n")[0]

    def _note_cut_line(self, line_number: int) -> None:
        self.warnings[f"cut {line_number}"] = f"line {line_number} is cut short, and is left out"

    def _quickly(self, raw: bytes) -> np.ndarray | None:
        separator = self._layout.dialect.separator
        if b"\0" in raw:
            return None
        # With names given, pandas would take the surplus cells of a first row for an index.
        if self._layout.optional and len(split(_first_line(raw), separator)) > self._width:
            return None
        frame = self._frame(raw)
        if frame is None or frame.shape[1] < self._width:
            return None
        if frame.shape[1] > self._width and frame.iloc[:, self._width :].notna().any(axis=None):
            return None
        kinds = [dtype.kind for dtype in frame.dtypes]
        if any(kinds[index] not in "if" for index in self._numeric):
            return None
        numbers = (frame if len(kinds) == len(self._numeric) else frame[self._numeric]).to_numpy()
        lost = np.isnan(numbers)
        if lost.any() or self._others:
            whole = separator != SPACES and b'"' not in raw
            whole = whole and raw.count(separator.encode()) == len(frame) * (frame.shape[1] - 1)
            last = frame[self._width - self._layout.optional - 1]
            padded = last.isna().any() and not (whole or self._layout.ragged)
            if padded or lost.all(axis=1).any():
                return None
        if not self._others:
            return numbers
        rows = np.empty((len(frame), self._width))
        rows[:, self._numeric] = numbers
        for index in self._others:
            rows[:, index] = self._coded(index, frame[index])
        return rows

    def _frame(self, raw: bytes) -> pd.DataFrame | None:
        separator, decimal, _ = self._layout.dialect
        try:
            with warnings.catch_warnings(action="ignore"):
                return pd.read_csv(
                    io.BytesIO(raw),
                    sep=r"\s+" if separator == SPACES else separator,
                    decimal=decimal,
                    header=None,
                    names=range(self._width) if self._layout.optional else None,
                    usecols=range(self._width) if self._layout.ragged else None,
                    dtype=dict.fromkeys(self._others, object) or None,
                    na_filter=self._tolerant,
                    na_values=GAPS if self._tolerant else None,
                    keep_default_na=False,
                    skipinitialspace=self._tolerant and separator != "\t",
                    skip_blank_lines=self._width > 1 or self._layout.double_spaced,
                    low_memory=False,
                    **_EXACT,
                )
        except (ValueError, TypeError):
            return None

    def _coded(self, index: int, cells: pd.Series) -> np.ndarray:
        if self._layout.kinds[index] == "clock":
            return _seconds(cells)
        codes, found = pd.factorize(cells)
        known = self.words[index]
        values = np.full(len(found) + 1, np.nan)
        for position, word in enumerate(normalize("NFC", each.strip()) for each in found):
            is_word = word not in GAPS and word.casefold() != "nan"
            if word in known or (len(known) < _MOST_WORDS and is_word):
                values[position] = known.setdefault(word, len(known))
        return values[codes]

    def _carefully(self, piece: str, first_line: int, is_last: bool) -> np.ndarray:
        rows: list[tuple[list[float], list[str]]] = []

        def lose(line_number: int, samples: int) -> None:
            self.bad_lines.append(line_number)
            for _ in range(samples):
                self.bad_rows.append(self._rows_before + len(rows))
                rows.append(([np.nan] * len(self._numeric), [""] * len(self._others)))

        lines = piece.removesuffix("\n").split("\n")
        last_line = first_line + len(lines) - 1 if is_last else None
        # A log without titles may have been started in the middle of a line.
        log_start = None if self._layout.start else 1
        for line_number, line in enumerate(lines, first_line):
            cells = split(line, self._layout.dialect.separator)
            if self._is_no_sample(line, cells, line_number):
                continue
            if self._footer and any(cells):  # samples follow, so that text was no footer
                if not self._bad_lines_as_gaps:
                    raise self._footer
                for earlier in self._footer_lines:
                    lose(earlier, 1)
                self._footer, self._footer_lines = None, []
                del self.warnings["footer"]
            if line_number in (last_line, log_start) and self._is_cut(
                cells, line_number != last_line
            ):
                self._note_cut_line(line_number)
                continue
            try:
                full = self._one_per_column(cells, line_number)
                rows.append((self._numbers(full, line_number), [full[i] for i in self._others]))
            except InputError as error:
                if not self._bad_lines_as_gaps:
                    raise InputError(f"{error}{_BAD_LINES_HINT}") from None
                # Where a line's end was lost, two samples have run together.
                lose(line_number, max(1, round(len(cells) / self._width)))
        while self._footer and rows and np.isnan(rows[-1][0]).all():
            rows.pop()
        table = np.empty((len(rows), self._width))
        if rows:
            table[:, self._numeric] = [numbers for numbers, _ in rows]
            for position, index in enumerate(self._others):
                texts = pd.Series([others[position] for _, others in rows], dtype=object)
                table[:, index] = self._coded(index, texts)
        return table

    def _is_no_sample(self, line: str, cells: list[str], line_number: int) -> bool:
        """Whether a line is spacing, a comment or what may be the text that closes the table."""
        if not any(cells):
            spans = len(cells) >= self._width or self._width == 1
            if not (spans and self._empty_row_is_gap) or (self._layout.double_spaced and not line):
                return True
            self.warnings.setdefault(
                "empty",
                f"line {line_number} is an empty row, which may be a lost sample or spacing; "
                "it is read as a gap, so delete it if it is spacing",
            )
            return False
        if is_comment(cells[0]):
            self.warnings.setdefault("comment", f"line {line_number} is skipped as a comment")
            return True
        wordy = not all(is_gap(cells[index]) for index in self._numeric if index < len(cells))
        if wordy and not any(map(is_number_like, cells)):
            self._footer = self._footer or InputError(
                f"{self._place}, line {line_number}: {line[:40]!r} is text among the samples. "
                "Delete the line, or split the file if a second recording starts there."
                + _BAD_LINES_HINT
            )
            self._footer_lines.append(line_number)
            self.warnings.setdefault("footer", f"the text from line {line_number} on is skipped")
            return True
        return False

    def _is_cut(self, cells: list[str], at_start: bool) -> bool:
        """Whether the first or last line lacks cells, or the last ends in a number such as `-`."""
        if not any(cells) or len(cells) > self._width or self._layout.ragged:
            return False
        if len(cells) < self._width - self._layout.optional:
            return True
        numeric = not at_start and self._layout.kinds[len(cells) - 1] == "number"
        return numeric and bool(_CUT_NUMBER.fullmatch(cells[-1]))

    def _one_per_column(self, cells: list[str], line_number: int) -> list[str]:
        layout, width = self._layout, self._width
        if not any(cells):
            return [""] * width
        if _is_note(cells[width:]):
            self.warnings.setdefault(
                "remark", f"line {line_number} ends in a note beside the table; the note is skipped"
            )
            cells = cells[:width]
        count = len(strip_empty_cells(cells)) if any(cells[width:]) else min(len(cells), width)
        if not (width - layout.optional <= count <= width or layout.ragged):
            if count > width:
                hint = "Is there a stray separator, or have two lines run together?"
            else:
                hint = "Complete or delete the line."
            raise InputError(
                f"{self._place}, line {line_number}: {count} columns, "
                f"but the table has {width}. {hint}"
            )
        return cells + [""] * (width - len(cells))

    def _numbers(self, cells: list[str], line_number: int) -> list[float]:
        values = []
        decimal = self._layout.dialect.decimal
        for index in self._numeric:
            value = number(cells[index], decimal)
            if value is not None:
                self._has_numbers[index] = True
            elif not is_gap(cells[index]):
                if self._may_hold_words(index, line_number) and not is_number_like(cells[index]):
                    raise _LateWords(index)
                name = self._layout.columns[index].name or index + 1
                raise InputError(
                    f"{self._place}, line {line_number}, column {name}: {cells[index][:40]!r} is "
                    f"not a number with {decimal!r} as the decimal mark and no thousands "
                    "separator. Correct it, or leave the cell empty to mark a gap."
                )
            values.append(np.nan if value is None else value)
        return values

    def _may_hold_words(self, index: int, line_number: int) -> bool:
        """True of labels, and of a column that has had nothing but gaps so far."""
        column = self._layout.columns[index]
        names = (column.name.casefold(), str(index + 1), "last" * (index == self._width - 1))
        if column.role == "label" or (self._label_column and self._label_column in names):
            return not self._bad_lines_as_gaps
        late = line_number > self._layout.start + _FEWEST_COMPARED
        return late and column.role in ("unknown", "other") and not self._has_numbers[index]


def _is_note(cells: list[str]) -> bool:
    """Whether surplus cells start with a word, or are set off by an empty cell."""
    if not any(cells):
        return False
    return not cells[0] or is_comment(cells[0]) or (cells[0][0].isalpha() and not is_gap(cells[0]))


def _first_line(raw: bytes) -> str:
    return raw.lstrip(b"\n").partition(b"\n")[0].decode()


def _seconds(cells: pd.Series) -> np.ndarray:
    """Clock times as Unix time where their dates start with the year, else from midnight."""
    texts = cells.fillna("").str.strip()
    dated = texts.str.replace(",", ".").str.replace("/", "-")
    dated = dated.where(dated.str.contains(r"^\d{4}-"), "1970-01-01 " + dated)
    iso = texts.str.contains(r"\d:\d\d?:\d\d?(?:[-+.,Z]|$)")
    times = pd.to_datetime(dated.where(iso), format="ISO8601", errors="coerce", utc=True)
    seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(copy=True)
    unread = np.isnan(seconds) & (texts != "").to_numpy()
    if unread.any():
        parts = texts[unread].str.extract(f"^{CLOCK.pattern}$")
        hour, minute, second = (parts[name].astype(float) for name in ("hour", "minute", "second"))
        hour = hour.where(parts["half"].isna(), hour % 12 + 12 * parts["half"].isin(["P", "p"]))
        fraction = ("0." + parts["fraction"].fillna("0")).astype(float)
        seconds[unread] = 3600 * hour.fillna(0) + 60 * minute + second + fraction
    return seconds
