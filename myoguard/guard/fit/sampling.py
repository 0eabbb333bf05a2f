"""The calibration's windows: choosing and averaging them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoguard.core.calibration import Extras
from myoguard.guard.run.features import ROOT

FLANKS, WAKING = -1, -2
"""The sources of activity that are the trials of short gestures, and of the wake gesture."""
_ACTIVITY_STEP_MS, _MOST_ACTIVITY = 75.0, 2000
_FLANK_QUANTILE = 0.7  # of a brief trial's levels; the windows above it are the gesture


class Activity(NamedTuple):
    """Windows that are healthy, and must not move the hand."""

    features: np.ndarray
    """(window, channel, feature)."""
    sources: np.ndarray
    """(window,): the number of its signal, or `FLANKS` or `WAKING`."""

    @classmethod
    def of(
        cls, extras: Extras, step_ms: float, earlier: "Activity | None" = None
    ) -> "Activity | None":
        """A sample of the extras' features, and of those that were ignored `earlier`.

        Each source has the same allowance. The new signals are numbered after the earlier ones.
        """
        number = 0 if earlier is None else max(earlier.sources.max() + 1, 0)
        signals = [
            *((each, number + index) for index, each in enumerate(extras.ignored)),
            *((each, WAKING) for each in extras.wake),
            *((_flanks(each), FLANKS) for each, _ in extras.brief),
        ]
        every = max(1, round(_ACTIVITY_STEP_MS / step_ms))
        parts = [cls(x[::every], np.full(len(x[::every]), source)) for x, source in signals]
        if not parts:
            return earlier
        features, sources = map(np.concatenate, zip(*filter(None, [earlier]), *parts, strict=True))
        rows = thinned(sources, _MOST_ACTIVITY)
        return cls(features[rows], sources[rows])


def _flanks(features: np.ndarray) -> np.ndarray:
    level = np.nansum(features[..., ROOT], axis=1)
    return features[level <= np.quantile(level, _FLANK_QUANTILE)]


class Windows(NamedTuple):
    """Labelled windows in time order."""

    features: np.ndarray
    """(window, channel, feature)."""
    codes: np.ndarray
    """(window,): the gesture."""
    repetitions: np.ndarray | None
    step_ms: float
    activity: Activity | None = None

    @classmethod
    def of(cls, trials: Sequence[tuple[np.ndarray, int]], step_ms: float) -> "Windows":
        """From each trial's features and code. Each trial is a repetition."""
        features, codes = zip(*trials, strict=True)
        counts = [len(each) for each in features]
        turns = np.repeat(np.arange(len(trials)), counts)
        return cls(np.concatenate(features), np.repeat(codes, counts), turns, step_ms)


def evenly(rows: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` of `rows`, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def thinned(gestures: np.ndarray, most: int, among: np.ndarray | bool = True) -> np.ndarray:
    """The indices of up to about `most` windows, in time order.

    Each gesture has the same allowance, so a long rest does not crowd out the others.
    """
    known = np.unique(gestures)
    allowance = -(-most // len(known))
    chosen = [evenly(np.flatnonzero((gestures == each) & among), allowance) for each in known]
    return np.sort(np.concatenate(chosen))


def gesture_means(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """(gesture, column) from (window, column). Every code up to the highest must occur."""
    return np.stack([values[codes == code].mean(axis=0) for code in range(codes.max() + 1)])


def changes(labels: np.ndarray) -> np.ndarray:
    """(window,) bool: the first window, and each whose label differs from the one before."""
    return np.concatenate([[True], labels[1:] != labels[:-1]])
