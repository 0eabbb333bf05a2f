"""Text from a serial port: a line of numbers for each sample."""

import math
import re
from collections import deque

import numpy as np

from myoguard.datasets.sources.base import default_channel_names

_LONGEST_LINE = 16384
_LINES_TO_AGREE = 3
_LINE_END = re.compile(rb"[\r\n]+")
_SEPARATOR = re.compile(r"[,\t]|(?<=\d) +(?=[-+]?\d[\d.]*(?:[,\t ]|$))")
_AFTER_LABEL = re.compile(r":\s+")


def _cells(line: str, decimal_comma: bool) -> list[str]:
    """Without `decimal_comma`, commas, tabs and spaces all part values, as in Arduino's plotter."""
    line = _AFTER_LABEL.sub(":", line)
    if ";" in line or decimal_comma:
        cells = line.replace(",", ".").split(";" if ";" in line else "\t")
    else:
        cells = _SEPARATOR.split(line) if re.search("[,\t]", line) else line.split()
    return [cell.strip(' "') for cell in cells]


def _has_decimal_commas(line: str) -> bool:
    """Whether each value between tabs has one comma, or one has a comma as only fractions do."""
    cells = [cell.rpartition(":")[2].strip(' "') for cell in line.strip().split("\t")]
    all_do = all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)
    return len(cells) > 1 and (all_do or any(re.fullmatch(r"-0,\d+|-?\d+,0\d+", c) for c in cells))


def _numbers(cells: list[str]) -> list[float] | None:
    try:
        values = [float(cell.rpartition(":")[2]) if cell else math.nan for cell in cells]
    except ValueError:
        return None
    return values if any(cells) else None


def _trimmed(cells: list[str]) -> list[str]:
    return cells if cells[-1] else cells[:-1]


class LineParser:
    """Learns the width from the first lines that agree. A damaged line after that is a gap."""

    dtype = "float64"

    def __init__(self, modulus: int | None = None, midstream: bool = False) -> None:
        """With `modulus` the first column is a counter. `midstream` distrusts the first line."""
        self.modulus = modulus
        self.channels: tuple[str, ...] = ()
        self._first = 1 if modulus else 0
        self._midstream = midstream
        self._buffer = b""
        self._opening: deque[list[str]] = deque(maxlen=64)
        self._width = 0
        self._decimal_comma = False

    def parse(self, data: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The (sample, channel) values of the lines that `data` completes, and their counters."""
        *lines, rest = _LINE_END.split(self._buffer + data)
        self._buffer = rest if len(rest) <= _LONGEST_LINE else b"?"
        rows: list[list[float]] = []
        for raw in lines:
            line = raw.decode("utf-8-sig", "replace").strip(" ")
            cut, self._midstream = self._midstream, False
            if not line.strip() or line.startswith("#"):
                continue
            if not self._width:
                self._decimal_comma |= _has_decimal_commas(line)
            cells = _cells(line, self._decimal_comma)
            if self._width:
                rows += self._rows(cells)
            elif not (cut and _numbers(cells)):
                rows += self._learn(cells)
        table = np.array(rows, float).reshape(len(rows), self._width)
        return table[:, self._first :], table[:, 0] if self.modulus and rows else np.empty(0)

    def _rows(self, cells: list[str]) -> list[list[float]]:
        values = _numbers(_trimmed(cells) if len(cells) > self._width else cells)
        if values and len(values) == self._width and (not self.modulus or abs(values[0]) < 2**53):
            return [values]
        if self.modulus:
            return []  # the next good counter says how much is missing
        return [[math.nan] * self._width] * max(1, round(len(cells) / self._width))

    def _learn(self, cells: list[str]) -> list[list[float]]:
        self._opening.append(cells)
        lines = list(self._opening)
        latest = lines[-_LINES_TO_AGREE:]
        width = len(_trimmed(cells))
        agree = [_numbers(each) and len(_trimmed(each)) == width for each in lines]
        if len(latest) < _LINES_TO_AGREE or not all(agree[-len(latest) :]) or width <= self._first:
            return []
        self._width = width
        start = next(index for index, agrees in enumerate(agree) if agrees)
        names = [cell.rpartition(":")[0] for cell in _trimmed(cells)]
        if not all(names):
            header = _trimmed(lines[start - 1]) if start else []
            names = [] if any(_numbers([cell]) for cell in header) else header
        usable = len(names) == len(set(names)) == width and all(names)
        usable = usable and all(name.isprintable() for name in names)
        self.channels = (
            tuple(names[self._first :]) if usable else default_channel_names(width - self._first)
        )
        return [row for each in lines[start:] for row in self._rows(each)]
