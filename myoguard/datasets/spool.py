"""Rows of numbers that move to a temporary file once they outgrow memory, and views on them."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from tempfile import TemporaryFile
from threading import Lock
from typing import IO, Any, NamedTuple
from weakref import finalize

import numpy as np

from myoguard.core.recording import Samples

_IN_MEMORY_BYTES = 192 * 2**20
_ASSUMED_WIDTH = 8
_BLOCK_VALUES = 2**18


class _OnDisk(NamedTuple):
    offset: int
    dtype: np.dtype


class Spool:
    """A growing (row, column) table, in single precision for as long as that loses nothing.

    Its file is read with plain reads, because the pages of a memory map count as memory in use.
    """

    def __init__(self, columns: int) -> None:
        self.shape: tuple[int, ...] = (0, columns)
        self.dtype: np.dtype = np.dtype(np.float32)
        self._pieces: list[np.ndarray | _OnDisk] = []
        self._edges = [0]
        self._bytes = 0
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    def append(self, rows: np.ndarray) -> None:
        if not rows.size:
            return
        narrow = fits_float32(rows[:8]) and fits_float32(rows)
        piece = finite(np.ascontiguousarray(rows, np.float32 if narrow else np.float64))
        self.dtype = np.promote_types(self.dtype, piece.dtype)
        self.shape = (self.shape[0] + len(piece), self.shape[1])
        self._edges.append(self.shape[0])
        self._bytes += piece.nbytes
        self._pieces.append(piece if self._bytes <= _IN_MEMORY_BYTES else self._written(piece))

    def _written(self, piece: np.ndarray) -> _OnDisk:
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115
            finalize(self, self._file.close)
        offset = self._file.seek(0, 2)
        self._file.write(piece.data)
        return _OnDisk(offset, piece.dtype)

    def _rows(self, index: int, start: int, stop: int) -> np.ndarray:
        piece = self._pieces[index]
        if isinstance(piece, np.ndarray):
            return piece[start:stop]
        assert self._file
        row_bytes = self.shape[1] * piece.dtype.itemsize
        with self._lock:
            self._file.seek(piece.offset + start * row_bytes)
            data = self._file.read((stop - start) * row_bytes)
        return np.frombuffer(data, piece.dtype).reshape(-1, self.shape[1])

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, step = rows.indices(self.shape[0])
        block = np.empty((max(stop - start, 0), self.shape[1]), self.dtype)
        at = start
        while at < stop:
            index = bisect_right(self._edges, at) - 1
            first, end = self._edges[index], min(self._edges[index + 1], stop)
            block[at - start : end - start] = self._rows(index, at - first, end - first)
            at = end
        return block[::step]


def fits_float32(block: np.ndarray) -> bool:
    if block.dtype.kind in "iu":
        return bool(block.min() >= -(2**24) and block.max() <= 2**24)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array_equal(block.astype(np.float32), block, equal_nan=True)


def finite(block: np.ndarray) -> np.ndarray:
    """An infinity is a gap."""
    endless = np.isinf(block)
    return np.where(endless, np.nan, block) if endless.any() else block


class View:
    """Some columns and the first `rows` rows of other samples, as floats."""

    def __init__(
        self,
        source: Samples,
        columns: Sequence[int] | None = None,
        rows: int | None = None,
        dtype: Any = None,
    ) -> None:
        self._source = source
        every = list(range(source.shape[1]))
        chosen = every if columns is None else list(columns)
        self._columns: slice | list[int] = slice(None) if chosen == every else chosen
        self.shape: tuple[int, ...] = (source.shape[0] if rows is None else rows, len(chosen))
        self.dtype = np.dtype(dtype or np.promote_types(source.dtype, np.float32))

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, step = rows.indices(self.shape[0])
        block = np.asarray(self._source[start:stop][::step, self._columns], self.dtype)
        return block if isinstance(self._source, Spool | View) else finite(block)


class Scaled:
    """Samples times a factor for each column and block of rows."""

    def __init__(self, source: Samples, starts: Sequence[int], factors: np.ndarray) -> None:
        """`factors` is (block, column), and `starts` holds each block's first row."""
        self._source, self._starts, self._factors = source, starts, factors
        self.shape, self.dtype = source.shape, np.dtype(np.float64)

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        block = np.searchsorted(self._starts, range(*rows.indices(self.shape[0])), "right") - 1
        return self._source[rows] * self._factors[block]


def blocks(samples: Samples) -> Iterator[tuple[int, np.ndarray]]:
    """Each block of rows with its first row's index. A narrow view may hide wider rows."""
    rows = max(_BLOCK_VALUES // max(samples.shape[1], _ASSUMED_WIDTH), 1)
    for start in range(0, samples.shape[0], rows):
        yield start, samples[start : start + rows]
