"""Faults that show in how a channel follows the arm's rest and work, compared with its fellows.

They need both within the samples, so this suits a signal that is being watched.
"""

from typing import NamedTuple

import numpy as np

from myoguard.quality.interference import SLOW_RATE_HZ

_FRAME_S = 0.25
_WORK = 2.0
"""The arm works while a quarter of the channels are so many times as loud as at their quietest."""
_LATEST_FRAMES = 8
_FEWEST_FELLOWS = 3
_DEAF = 0.1
"""A channel's level as a multiple of the median channel's, at work."""
_LOUD, _STEADY = 2.5, 1.6
"""Noise lifts a channel above its fellows at rest, and hardly lets it swell. At a low rate that is
all that tells it from EMG."""
_RAIL_S, _NEAR_RAIL, _ON_RAILS = 3.0, 0.005, 0.1


class Response(NamedTuple):
    works: bool
    """The samples hold rest and a contraction."""
    kinds: dict[int, str]
    """The kind of fault, by channel."""


def response_of(samples: np.ndarray, rate_hz: float, envelope: bool) -> Response:
    """Of raw (sample, channel). Envelopes are not compared, as they rest at a floor."""
    size = max(4, round(_FRAME_S * rate_hz))
    frames = samples[len(samples) % size :].reshape(-1, size, samples.shape[1])
    frames = frames[np.isfinite(frames).any(axis=2).all(axis=1)]
    if len(frames) < 2:
        return Response(False, {})
    levels = np.nan_to_num(np.abs(frames if envelope else np.diff(frames, axis=1)).mean(axis=1))
    quiet = np.quantile(levels, 0.1, axis=0)
    swell = np.divide(levels, quiet, out=np.where(levels > 0, _WORK, 1.0), where=quiet > 0)
    arm = np.quantile(swell, 0.75, axis=1)
    works = bool(np.sum(arm >= _WORK) > 1)
    if envelope or not works:
        return Response(works, {})
    kinds: dict[int, str] = {}
    if samples.shape[1] > _FEWEST_FELLOWS:
        sizes = np.nan_to_num(frames.std(axis=1))
        if rate_hz < SLOW_RATE_HZ:
            low, high = np.quantile(sizes, [0.1, 0.9], axis=0)
            kinds = _each((low > _LOUD * np.median(low)) & (high < _STEADY * low), "noise")
        at_work = np.median(sizes[arm >= _WORK][-_LATEST_FRAMES:], axis=0)
        kinds |= _each(at_work < _DEAF * np.median(at_work), "flat")
    kinds |= _each(_saturated(samples[-round(_RAIL_S * rate_hz) :]), "clipping")
    return Response(True, kinds)


def _each(mask: np.ndarray, kind: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(mask).tolist(), kind)


def _saturated(samples: np.ndarray) -> np.ndarray:
    """(channel,) bool: samples crowd at both ends of the range, as under a soft limit too."""
    low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
    near = _NEAR_RAIL * (high - low)
    crowds = np.minimum((samples <= low + near).mean(axis=0), (samples >= high - near).mean(axis=0))
    return (high > low) & (2 * crowds >= _ON_RAILS)
