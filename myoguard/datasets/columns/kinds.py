"""Classifying one column by its values alone."""

from typing import Literal, NamedTuple

import numpy as np

from myoguard.core.envelope import looks_like_envelope

Kind = Literal[
    "constant", "counter", "time", "sawtooth", "flag", "sparse", "slow", "envelope", "raw", "signal"
]
"""`sparse` has new values in every nth row only. `signal` is too short or too mixed to tell."""

_FEWEST_ROWS = 8
_FEWEST_SIGNAL_ROWS = 100
_SHORTEST_HOLD = 20
_MOST_STATES = 100
# Beyond a converter of 24 bits: a date such as 20250102, a time stamp or a serial number.
LARGEST_SAMPLE = 2**24
# EMG has most of its power above this frequency, and a limb's movement has almost none.
_SLOW_HZ = 15
_SLOW_SHARE, _RAW_SHARE = 0.1, 0.5


class Profile(NamedTuple):
    kind: Kind
    values: np.ndarray
    """(sample,) without the gaps."""

    def noise(self) -> np.ndarray:
        """The mean |second difference| in the quietest and the median of 20 stretches."""
        stretches = np.array_split(np.abs(np.diff(self.values, 2)), 20)
        return np.percentile([each.mean() for each in stretches], [0, 50])

    def crosses_zero(self) -> bool:
        return bool(0.1 < np.mean(self.values < 0) < 0.9)


def profile(column: np.ndarray, rate_hz: float) -> Profile:
    """From a (sample,) column, which may have gaps."""
    values = column[np.isfinite(column)].astype(float)
    if len(values) < _FEWEST_ROWS:
        return Profile("constant" if len(column) >= _FEWEST_SIGNAL_ROWS else "signal", values)
    kind = climbing_kind(values) if np.ptp(values) else "constant"
    if kind is None and _is_flag(values):
        kind = "flag"
    if kind is None and _is_sparse(np.nan_to_num(column)):
        kind = "sparse"
    return Profile(kind or _signal_kind(values, rate_hz), values)


def climbing_kind(values: np.ndarray) -> Kind | None:
    """Clocks and counters only climb, or climb and wrap round. No electrode's signal does."""
    steps = np.diff(values)
    if len(values) < _FEWEST_ROWS or np.mean(steps < 0) > 0.25:
        return None
    by_one, falls = np.mean(steps == 1), steps[steps < 0]
    by_packet = by_one > 0.2 and len(falls) < 0.02 * len(steps) and np.isin(steps, (0, 1)).mean()
    if are_whole(values) and (by_one > 0.85 or (by_packet > 0.95 and len(falls))):
        return "counter"
    steady = np.mean(steps > 0) > 0.2 and np.ptp(values[len(values) // 2 :])
    if len(falls):
        wraps = np.mean(steps > 0) > 0.45 and (falls < -0.6 * np.ptp(values)).all()
        return "sawtooth" if wraps and len(values) > 4 * _FEWEST_ROWS else None
    in_bursts = np.count_nonzero(steps) >= 20 and not look_like_labels(values)
    return "time" if steady or in_bursts else None


def are_whole(values: np.ndarray) -> bool:
    return bool(len(values)) and bool((values == np.round(values)).all())


def hold_long(values: np.ndarray) -> bool:
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan)))
    return bool(min(lengths.mean(), np.median(lengths)) >= _SHORTEST_HOLD)


def look_like_labels(values: np.ndarray) -> bool:
    """Small whole numbers that each hold for a long while."""
    return are_whole(values) and values.min() >= -1 and values.max() <= 999 and hold_long(values)


def wanders(values: np.ndarray) -> bool:
    """Up and down over many values, as no clock or counter goes."""
    return len(np.unique(values)) > 2 * _FEWEST_ROWS and bool(np.mean(np.diff(values) < 0) > 0.25)


def _is_flag(values: np.ndarray) -> bool:
    """A state or ID that holds, a few codes among zeros, or a trigger between two levels."""
    steps, low, high = np.diff(values), values.min(), values.max()
    if are_whole(values) or low > LARGEST_SAMPLE:
        plausible = max(-low, high) <= _MOST_STATES or low > LARGEST_SAMPLE
        if (plausible or np.isin(steps, (0, 1)).all()) and hold_long(values):
            return True
        if low == 0 and np.mean(values == 0) > 0.95 and len(np.unique(values)) < 2 * _FEWEST_ROWS:
            return True
    level = (values - low) / (high - low)
    two_levels = not (np.abs(level - 0.5) < 0.42).sum() > np.count_nonzero(np.abs(steps) > 0) / 500
    pulses = np.count_nonzero(np.diff(level > 0.5))
    # One spike on a quiet electrode leaves two levels too, but is over within a sample or two.
    lasts = min((level > 0.5).sum(), (level < 0.5).sum()) > pulses or len(np.unique(values)) == 2
    return bool(two_levels and lasts and pulses < len(values) / _SHORTEST_HOLD and high > 0)


def _is_sparse(column: np.ndarray) -> bool:
    """Whether a slower sensor fills every nth row, with zeros or its last value between them."""
    for news in (column != 0, np.diff(column) != 0):
        gaps = np.diff(np.flatnonzero(news))
        if len(gaps) >= _FEWEST_ROWS:
            usual = np.median(gaps)
            if usual > 1 and np.mean(gaps == usual) > 0.8:
                return True
    return False


def _signal_kind(values: np.ndarray, rate_hz: float) -> Kind:
    width = max(round(rate_hz / _SLOW_HZ), 4) | 1
    if len(values) < max(_FEWEST_SIGNAL_ROWS, 1.5 * width):
        return "signal"
    if looks_like_envelope([values[None]]):
        return "envelope"
    centred = values - values.mean()
    sums = np.cumsum(np.r_[0, centred])
    fast = centred[width // 2 : -(width // 2)] - (sums[width:] - sums[:-width]) / width
    share = fast.var() / centred.var()
    return "slow" if share < _SLOW_SHARE else "raw" if share > _RAW_SHARE else "signal"
