"""Rows of numbers that move to a temporary file once they outgrow memory, and views on them."""

from collections.abc import Iterator, Sequence
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import Any
from weakref import finalize

import numpy as np

from myoguard.datasets.recording import Samples

_IN_MEMORY_BYTES = 64 * 2**20
_BLOCK_VALUES = 2**20


class Spool:
    """A growing (row, column) table of float64.

    It is read with plain reads, because the pages of a memory map count as the process's memory.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, columns: int) -> None:
        self.shape: tuple[int, ...] = (0, columns)
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = Lock()
        finalize(self, self._file.close)

    def append(self, rows: np.ndarray) -> None:
        if rows.size:
            self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(rows, self.dtype).data)
            self.shape = (self.shape[0] + len(rows), self.shape[1])

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, step = rows.indices(self.shape[0])
        block = np.empty((max(stop - start, 0), self.shape[1]))
        if block.size:
            with self._lock:
                self._file.seek(start * block[0].nbytes)
                self._file.readinto(block.data)
        return block[::step]


class View:
    """Some columns and the first `rows` rows of other samples; an infinity reads as a gap."""

    def __init__(
        self,
        source: Samples,
        columns: Sequence[int] | None = None,
        rows: int | None = None,
        dtype: Any = np.float64,
    ) -> None:
        self._source = source
        every = list(range(source.shape[1]))
        chosen = every if columns is None else list(columns)
        self._columns: slice | list[int] = slice(None) if chosen == every else chosen
        self.shape: tuple[int, ...] = (source.shape[0] if rows is None else rows, len(chosen))
        self.dtype = np.dtype(dtype)

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, step = rows.indices(self.shape[0])
        block = np.asarray(self._source[start:stop][::step, self._columns], self.dtype)
        endless = np.isinf(block)
        return np.where(endless, np.nan, block) if endless.any() else block


def blocks(samples: Samples, row_values: int = 16) -> Iterator[tuple[int, np.ndarray]]:
    """Each block of rows with its first row's index. A narrow view may hide wider rows."""
    rows = max(_BLOCK_VALUES // max(samples.shape[1], row_values), 1)
    for start in range(0, samples.shape[0], rows):
        yield start, samples[start : start + rows]
