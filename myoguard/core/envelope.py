"""Telling an envelope from raw EMG, where neither the file nor the user says which it is."""

from collections.abc import Iterable

import numpy as np

_MOST_SAMPLES = 20_000
_UNDERSHOOT = 0.05
_FLOOR = 0.5
_LEAN = 1.5
_NEAR_FLOOR = 0.1
_ROUGHER = 2.0


def looks_like_envelope(signals: Iterable[np.ndarray]) -> bool:
    """Whether these (channel, sample) pieces of one signal are already rectified and smoothed.

    Most of the channels that move must rest near zero and be one-sided. Raw EMG is symmetric, and
    its drift is small beside the offset that would keep it above zero.
    """
    channels = (each[np.isfinite(each)] for each in np.concatenate(list(signals), axis=1))
    votes = [_is_one_sided(each) for each in channels if len(each) and np.ptp(each)]
    return 2 * sum(votes) > len(votes)


def _is_one_sided(samples: np.ndarray) -> bool:
    """Whether a channel rests near zero, and leans upwards, has a floor or is rougher when high.

    With `low`, `middle` and `high` its 2nd, 50th and 98th percentile:

    - it rests near zero if -0.05 high <= low < 0.5 high;
    - it leans upwards if high - middle > 1.5 (middle - low), as a muscle that mostly rests does;
    - it has a floor if a quarter of its samples lie below low + 0.1 (high - low);
    - it is rougher if its steps are on average twice as large in its highest tenth as in its
      lowest, as those of a muscle that is mostly at work are.
    """
    stride = 1 + len(samples) // _MOST_SAMPLES
    low, quarter, middle, high = np.percentile(samples[::stride], [2, 25, 50, 98])
    if not -_UNDERSHOOT * high <= low < _FLOOR * high:
        return False
    if high - middle > _LEAN * (middle - low) or quarter - low < _NEAR_FLOOR * (high - low):
        return True
    before, after = samples[:-1:stride], samples[1::stride]
    steps_by_level = np.abs(after - before)[np.argsort(before + after, kind="stable")]
    lowest, *_, highest = np.array_split(steps_by_level, 10)
    return bool(highest.sum() > _ROUGHER * lowest.sum())
