"""The clean training data, which is all that a fitted stage may see."""

from dataclasses import dataclass

import numpy as np

from myoguard.stages.methods.settings import Features
from myoguard.stages.preprocess.preprocessor import Preprocessor


@dataclass(frozen=True, eq=False)
class Calibration:
    """Training windows in time order, each wholly inside one trial."""

    raw: list[np.ndarray]
    """Each training trial as recorded, (channel, sample)."""
    filtered: list[np.ndarray]
    """The same trials after the method's filter."""
    features: np.ndarray
    """(window, channel, feature); NaN where a window holds a gap."""
    evidence: np.ndarray
    """(window, channel, feature): what the detector reads."""
    gestures: np.ndarray
    """(window,) codes from 0."""
    trials: np.ndarray
    """(window,) index into `raw`; validation must keep a trial's windows together."""
    repetitions: np.ndarray
    """(window,) the repetition of each window's trial."""
    preprocessor: Preprocessor
    feature_settings: Features
    seed: int
    whole: np.ndarray | None = None
    """All of the subject's filtered signal, only for a stage set to `fit_on = "recording"`."""
