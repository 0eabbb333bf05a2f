"""The last seconds of the signal, thinned for drawing."""

from collections import deque
from typing import Any

import numpy as np

from myoguard.datasets.sources.base import Signal

_COLUMNS_PER_S = 100
_KEPT_COLUMNS = 600
_DIGITS = 4


class Traces:
    """A *column* is about 10 ms of signal, as each channel's lowest and highest value.

    One thread adds; any may read. Columns are numbered from the first, so that each reader can
    ask for those that it lacks.
    """

    def __init__(self, signal: Signal) -> None:
        self._size = max(1, round(signal.rate_hz / _COLUMNS_PER_S))
        self.column_s = self._size / signal.rate_hz
        self._waiting = np.empty((0, len(signal.channels)), signal.dtype)
        self._columns: deque[tuple[int, np.ndarray]] = deque(maxlen=_KEPT_COLUMNS)
        self._count = 0

    def add(self, samples: np.ndarray) -> None:
        joined = np.concatenate([self._waiting, samples])
        count = len(joined) // self._size
        self._waiting = joined[count * self._size :]
        if count:
            parts = joined[: count * self._size].reshape(count, self._size, -1)
            extremes = np.stack([np.fmin.reduce(parts, 1), np.fmax.reduce(parts, 1)], axis=1)
            self._columns.extend(enumerate(extremes, self._count))
            self._count += count

    def since(self, number: int) -> tuple[int, np.ndarray]:
        """The next number to ask for, and the (column, low and high, channel) from `number`."""
        fresh = []
        for each, column in reversed(self._columns.copy()):
            if each < number:
                break
            fresh.append((each, column))
        following = fresh[0][0] + 1 if fresh else number
        return following, np.array([column for _, column in reversed(fresh)], np.float32)


def plain_levels(levels: np.ndarray) -> list[Any]:
    """Levels as short JSON numbers, and None where there is no signal."""
    return [float(f"{each:.{_DIGITS}g}") if np.isfinite(each) else None for each in levels]
