"""Cutting a signal into stretches in which one gesture is held, with no help from labels."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from myoguard.guard.adaptation_parameters import AdaptationParameters

_MOST_CHANGE = 2.0  # in a channel's level, in units; so that one faulty channel makes no cut


class Stretches(NamedTuple):
    """Runs of windows, in time order."""

    start: np.ndarray
    end: np.ndarray

    def chosen(self, which: np.ndarray) -> "Stretches":
        return Stretches(self.start[which], self.end[which])

    def rows(self) -> np.ndarray:
        """The windows of them all."""
        return np.concatenate([np.empty(0, int), *map(np.arange, self.start, self.end)])

    def means(self, values: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each one's mean of the `usable` among (window, ...), and whether half of them were."""
        means, shares = np.zeros((2, len(self.start), *values.shape[1:]))
        for row, part in enumerate(map(slice, self.start, self.end)):
            count = usable[part].sum(axis=0)
            means[row] = values[part].sum(axis=0, where=usable[part]) / np.maximum(count, 1)
            shares[row] = count / len(values[part])
        return means, shares >= 0.5


def between(first: np.ndarray) -> Stretches:
    """One stretch for each signal, whose first window `first` (window,) marks."""
    start = np.flatnonzero(first)
    return Stretches(start, np.append(start[1:], len(first)))


def steady(
    levels: np.ndarray, first: np.ndarray, step_ms: float, parameters: AdaptationParameters
) -> Stretches:
    """Cut each signal where its (window, channel) levels change most.

    No threshold says what a change is. A held gesture is simply cut too, which does no harm.
    """
    edge = max(1, round(parameters.change_ms / step_ms))
    apart = max(1, round(parameters.stretch_ms / step_ms))
    starts, ends = [], []
    for start, end in zip(*between(first), strict=True):
        smooth = uniform_filter1d(levels[start:end], 2 * edge, axis=0)
        steps = smooth[2 * edge :] - smooth[: -2 * edge]
        change = np.log1p(np.square(steps / _MOST_CHANGE)).sum(axis=1)
        cuts = start + edge + find_peaks(change, distance=apart)[0]
        starts += [start, *(cuts + edge)]
        ends += [*(cuts - edge), end]
    found = Stretches(np.array(starts, int), np.array(ends, int))
    return found.chosen(found.end - found.start >= 2 * edge)
