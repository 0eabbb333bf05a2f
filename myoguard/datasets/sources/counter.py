"""Finding lost samples from a device's wrapping sample counter."""

import time

import numpy as np

_SLACK_S = 2.0


def with_gaps(samples: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """`samples` with `lost[i]` rows of NaN before row i."""
    if not lost.any():
        return samples
    places = np.arange(len(samples)) + np.cumsum(lost)
    spread = np.full((places[-1] + 1, samples.shape[1]), np.nan, samples.dtype)
    spread[places] = samples
    return spread


class Counter:
    """Call `lost` after every read, also an empty one: that is how silence is timed."""

    def __init__(self, modulus: int, rate_hz: float) -> None:
        self._modulus = modulus
        self._rate_hz = rate_hz
        self._last: int | None = None
        self._heard_at = time.monotonic()
        self._silence_s = 0.0

    def lost(self, counts: np.ndarray) -> np.ndarray:
        """How many samples are missing before each of those that carry `counts`."""
        now = time.monotonic()
        counts = counts.astype(np.int64)
        if not len(counts):
            self._silence_s = now - self._heard_at
            return counts
        started = self._last is not None
        before = self._last if self._last is not None else counts[0] - 1
        lost = (np.diff(counts, prepend=before) - 1) % self._modulus
        by_clock = round(self._silence_s * self._rate_hz) if started else 0
        # A jump that the clock cannot explain is a restarted board: a break of unknown length.
        restarted = lost > by_clock + _SLACK_S * self._rate_hz
        lost[restarted] = 1
        if restarted[0]:
            lost[0] = max(1, by_clock - len(counts))
        else:  # a short counter may have gone round unseen
            turns = round((by_clock - len(counts) - int(lost.sum())) / self._modulus)
            lost[0] += max(0, turns) * self._modulus
        self._last, self._heard_at, self._silence_s = int(counts[-1]), now, 0.0
        return lost
