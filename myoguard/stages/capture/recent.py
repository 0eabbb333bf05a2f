"""The last seconds of a feed, for level meters and the running quality check."""

from collections import deque

import numpy as np

from myoguard.datasets.sources.base import Signal


class Recent:
    """One thread adds; any may read."""

    def __init__(self, signal: Signal, seconds: float) -> None:
        self._signal = signal
        self._kept = max(1, round(seconds * signal.rate_hz))
        self._blocks = deque([(0, np.empty((0, len(signal.channels)), signal.dtype))])
        """Each with the number of the sample after it."""
        self._count = 0

    def add(self, samples: np.ndarray) -> None:
        if len(samples):
            self._blocks.append((self._blocks[-1][0] + len(samples), samples))
            self._count += len(samples)
            while self._count - len(self._blocks[0][1]) >= self._kept:
                self._count -= len(self._blocks.popleft()[1])

    def last(self, seconds: float, columns: int | slice = slice(None)) -> np.ndarray:
        """(sample, channel), or (sample,) of one column."""
        wanted, count, blocks = max(1, round(seconds * self._signal.rate_hz)), 0, []
        for _, block in reversed(self._blocks.copy()):
            blocks.append(block[count - wanted :, columns])
            if (count := count + len(block)) >= wanted:
                break
        return np.concatenate(blocks[::-1])

    def between(self, start: int, end: int) -> np.ndarray:
        """(sample, channel): as much of these samples of the feed as is kept."""
        blocks = self._blocks.copy()
        first = blocks[0][0] - len(blocks[0][1])
        kept = np.concatenate([block for _, block in blocks])
        return kept[max(0, start - first) : max(0, end - first)]

    def levels(self, seconds: float = 0.2) -> np.ndarray:
        """(channel,) RMS about the mean, or an envelope's mean; NaN over a gap."""
        samples = self.last(seconds)
        if not len(samples):
            return np.full(samples.shape[1], np.nan)
        with np.errstate(all="ignore"):
            return np.abs(samples.mean(axis=0)) if self._signal.envelope else samples.std(axis=0)
