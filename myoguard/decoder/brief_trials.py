"""Finding the one short gesture in a trial that has rest around it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

_GESTURE_S, _SMOOTHING_S = 0.5, 0.25
_QUIET_QUANTILE, _LEAST_RISE = 0.1, 1.7
_FLOOR = 1e-3  # of the greatest amplitude; silence has no logarithm


def _amplitudes(trial: np.ndarray, rate_hz: float, envelope: bool) -> np.ndarray:
    """(channel, sample): smoothed, with a gap as the channel's median."""
    sizes = np.ma.masked_invalid(
        trial if envelope else np.abs(np.diff(trial, prepend=trial[:, :1]))
    )
    usual = np.ma.median(sizes, axis=1, keepdims=True).filled(0)
    filled = np.where(np.ma.getmaskarray(sizes), usual, sizes).astype(float)
    return uniform_filter1d(filled, max(1, round(_SMOOTHING_S * rate_hz)), axis=1)


def strongest_part(trial: np.ndarray, rate_hz: float, envelope: bool, least: int) -> np.ndarray:
    """The loudest half second of a (channel, sample) trial, and at least `least` samples."""
    length = max(round(_GESTURE_S * rate_hz), least)
    if trial.shape[1] <= length:
        return trial
    peak = _amplitudes(trial, rate_hz, envelope).sum(axis=0).argmax()
    start = np.clip(peak - length // 2, 0, trial.shape[1] - length)
    return trial[:, start : start + length]


def hold_gestures(trials: Sequence[np.ndarray], rate_hz: float, envelope: bool) -> np.ndarray:
    """(trial,) bool: the channels' geometric mean amplitude rises clearly above its quiet value."""
    found = np.zeros(len(trials), bool)
    for index, trial in enumerate(trials):
        if trial.shape[1] > _SMOOTHING_S * rate_hz:
            sizes = _amplitudes(trial, rate_hz, envelope)
            if sizes.max() > 0:
                level = np.log(np.maximum(sizes, _FLOOR * sizes.max())).mean(axis=0)
                rise = level.max() - np.quantile(level, _QUIET_QUANTILE)
                found[index] = rise > np.log(_LEAST_RISE)
    return found
