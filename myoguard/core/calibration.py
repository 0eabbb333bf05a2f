"""The clean training data, which is all that a fitted stage may see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from myoguard.core.settings import Features, Preprocess


class Preprocessing(Protocol):
    """A method's filter and windows at one sampling rate, as a fitted part sees them."""

    settings: Preprocess
    rate_hz: float
    envelope: bool
    """The signal is already rectified and smoothed."""
    width: int
    """Samples in a window; 0 where each trial is one window."""
    step: int
    """Samples from one window to the next."""
    step_ms: float
    """The same in time."""

    def start(self) -> Callable[[np.ndarray], np.ndarray]:
        """A fresh causal filter for (channel, sample) blocks."""


class Extras(NamedTuple):
    """Signals that hold no steady gesture: raw (channel, sample), or (window, channel, feature)."""

    ignored: Sequence[np.ndarray] = ()
    """Activity that must not move the hand."""
    wake: Sequence[np.ndarray] = ()
    """Trials of the short gesture that switches control on and off."""
    brief: Sequence[tuple[np.ndarray, int]] = ()
    """Whole trials of short gestures, each with its code."""

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Extras":
        """With `change` applied to each signal."""
        ignored, wake = ([change(each) for each in part] for part in self[:2])
        return Extras(ignored, wake, [(change(each), code) for each, code in self.brief])


NO_EXTRAS = Extras()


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
    amplitudes: np.ndarray
    """(window, channel): from which an effort is measured."""
    gestures: np.ndarray
    """(window,) codes from 0."""
    trials: np.ndarray
    """(window,) index into `raw`; validation must keep a trial's windows together."""
    repetitions: np.ndarray
    """(window,) the repetition of each window's trial."""
    rest: int | None
    """The code of the gesture that is rest."""
    preprocessor: Preprocessing
    feature_settings: Features
    seed: int
    whole: np.ndarray | None = None
    """All of the subject's filtered signal, only for a stage set to `fit_on = "recording"`."""
    extras: Extras = NO_EXTRAS
    """As features."""

    @property
    def rectified(self) -> bool:
        """Whether the features describe magnitudes, so that a window's mean is its amplitude."""
        return self.preprocessor.envelope or self.feature_settings.rectify
