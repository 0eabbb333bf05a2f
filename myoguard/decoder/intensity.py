"""A decision's `intensity`, for any method: 0 at rest, and 1 at the calibrated effort."""

import numpy as np

from myoguard.core.calibration import Calibration, Preprocessing
from myoguard.core.compiled import kernel
from myoguard.core.settings import Features
from myoguard.guard.run import features as guard
from myoguard.guard.run.running_mean import RunningMean
from myoguard.stages.control.effort import Efforts, EffortScale
from myoguard.stages.features.base import extract

_SMOOTHING_MS = 100.0


def amplitudes(
    settings: Features,
    preprocessor: Preprocessing,
    features: np.ndarray,
    signal: np.ndarray,
    start: np.ndarray,
) -> np.ndarray:
    """(window, channel): an envelope's mean, or the size of a raw signal's first difference.

    The difference leaves out offset, motion and most hum. guard's features hold both already.
    """
    envelope = preprocessor.envelope
    if settings.names == (guard.NAME,):
        return features[:, :, guard.MEAN] if envelope else np.exp(features[:, :, guard.SLOPE_LEVEL])
    name, end = "MAV" if envelope else "WL", start + preprocessor.width
    return extract([name], signal, start, end, preprocessor.rate_hz)[:, :, 0]


def calibrated_efforts(data: Calibration) -> Efforts:
    """Each gesture's usual `amplitudes`."""
    preprocessor, sizes, gestures = data.preprocessor, [], []
    for trial in np.unique(data.trials):
        signal, rows = data.filtered[trial], data.trials == trial
        start = np.arange(0, signal.shape[1] - preprocessor.width + 1, preprocessor.step)
        sizes.append(
            amplitudes(data.feature_settings, preprocessor, data.features[rows], signal, start)
        )
        gestures.append(data.gestures[rows])
    return Efforts.fit(np.concatenate(sizes), np.concatenate(gestures))


@kernel(checked=True)
def _levels(sizes: np.ndarray, trusted: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The logarithms of (window, channel). A fault is NaN, so that it leaves no trace in a mean."""
    out = np.empty(sizes.shape)
    for w in range(len(out)):
        for c in range(sizes.shape[1]):
            level = np.log(floor[c] if sizes[w, c] < floor[c] else sizes[w, c])
            out[w, c] = level if trusted[w, c] and np.isfinite(level) else np.nan
    return out


@kernel
def _shares(reached: np.ndarray, calibrated: np.ndarray, nothing: float) -> np.ndarray:
    out = np.empty(len(reached))
    for w in range(len(out)):
        out[w] = max(reached[w], 0.0) / calibrated[w] if calibrated[w] > 0 else nothing
    return out


class Meter:
    """The intensity of each decision of one stream: the `EffortScale` of smoothed amplitudes."""

    def __init__(self, efforts: Efforts, preprocessor: Preprocessing) -> None:
        self._scale = EffortScale(efforts)
        self._nothing = 0.0 if self._scale.known.any() else np.nan
        step_ms = 1000 * preprocessor.step / preprocessor.rate_hz
        self._smooth = RunningMean(len(self._scale.known), step_ms, _SMOOTHING_MS)

    def __call__(
        self, sizes: np.ndarray, trusted: np.ndarray, gesture: np.ndarray, first: np.ndarray
    ) -> np.ndarray:
        """(window,) from `amplitudes` and `trusted` (window, channel), and gestures as codes."""
        levels = _levels(np.ascontiguousarray(sizes), trusted, self._scale.floor)
        smoothed = np.exp(self._smooth(levels, first))
        return _shares(*self._scale.sums(smoothed, trusted, gesture), self._nothing)
