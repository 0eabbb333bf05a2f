"""From training trials to the windows on which a method's parts are fitted."""

from collections.abc import Sequence

import numpy as np

from myoguard.core.calibration import NO_EXTRAS, Calibration, Extras
from myoguard.core.errors import InputError
from myoguard.core.settings import Features
from myoguard.stages.features.base import amplitudes, extract, method_features
from myoguard.stages.preprocess.preprocessor import Preprocessor


def calibrate(
    raw: Sequence[np.ndarray],
    gestures: np.ndarray,
    repetitions: np.ndarray,
    rest: int | None,
    preprocessor: Preprocessor,
    features: Features,
    evidence: tuple[str, ...] | None,
    seed: int,
    extras: Extras = NO_EXTRAS,
) -> Calibration:
    """Filter and window (channel, sample) trials, which have a gesture code and repetition each.

    Each trial is filtered on its own, so no trace of the signal around it gets in.
    `rest` is the code of rest. `evidence` is the detector's, or None.
    """
    filtered = [preprocessor.start()(trial) for trial in raw]
    lengths = np.array([trial.shape[1] for trial in raw])
    offsets = np.cumsum(lengths) - lengths
    if preprocessor.width:
        starts = [preprocessor.window_starts(length) for length in lengths]
        trials = np.repeat(np.arange(len(raw)), [len(each) for each in starts])
        start = np.concatenate(starts) + offsets[trials]
        end = start + preprocessor.width
    else:
        trials, start, end = np.arange(len(raw)), offsets, offsets + lengths
    if len(np.unique(gestures[trials])) < 2:
        raise InputError(
            "Training needs at least two gestures with a trial of one window or more "
            f"({preprocessor.settings.window_ms:g} ms). Record longer trials, or more gestures."
        )
    signal, rate_hz = np.concatenate(filtered, axis=1), preprocessor.rate_hz
    values = method_features(features, signal, start, end, rate_hz)
    # A window in which every channel has a gap, as after a lost packet, teaches nothing.
    kept = np.isfinite(values).all(axis=2).any(axis=1)
    if set(gestures[trials[kept]]) != set(gestures[trials]):
        raise InputError("Lost samples leave a gesture without one whole window. Record it again.")
    values, trials, start, end = values[kept], trials[kept], start[kept], end[kept]
    return Calibration(
        raw=list(raw),
        filtered=np.split(signal, offsets[1:], axis=1),
        features=values,
        evidence=values if evidence is None else extract(evidence, signal, start, end, rate_hz),
        amplitudes=amplitudes(features, preprocessor.envelope, values, signal, start, end, rate_hz),
        gestures=gestures[trials],
        trials=trials,
        repetitions=repetitions[trials],
        rest=rest,
        preprocessor=preprocessor,
        feature_settings=features,
        seed=seed,
        extras=extra_features(extras, preprocessor, features),
    )


def features_of(
    signal: np.ndarray, preprocessor: Preprocessor, features: Features, whole: bool = False
) -> np.ndarray:
    """(window, channel, feature) of a raw (channel, sample) signal.

    With `whole`, the windows are left out in which every channel has a gap.
    """
    start = preprocessor.window_starts(signal.shape[1])
    filtered, end = preprocessor.start()(signal), start + preprocessor.width
    values = method_features(features, filtered, start, end, preprocessor.rate_hz)
    return values[np.isfinite(values).all(axis=2).any(axis=1)] if whole else values


def extra_features(extras: Extras, preprocessor: Preprocessor, features: Features) -> Extras:
    """The features of raw extras, each of which must hold a window."""

    def of_signal(signal: np.ndarray) -> np.ndarray:
        values = features_of(signal, preprocessor, features, whole=True)
        if not len(values):
            raise InputError(
                "Lost samples leave a short gesture's trial or a signal to ignore without one "
                "whole window. Record it again."
            )
        return values

    return extras.map(of_signal)
