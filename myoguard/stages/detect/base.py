"""What a detector is."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from myoguard.registry import Registry
from myoguard.stages.calibration import Calibration


class Verdicts(NamedTuple):
    flagged: np.ndarray
    """(window, channel) bool: this window looks faulty. Detection rates count these."""
    fault: np.ndarray
    """(window, channel) from 0 to 1, with history. Above one half the channel is distrusted."""


Tracker = Callable[[np.ndarray, np.ndarray], Verdicts]
"""(evidence (window, channel, feature), first (window,) bool) -> verdicts.

It keeps its state between calls and forgets it wherever `first` is set. Evidence may hold NaN.
"""


class Detector(Protocol):
    """Its constructor's keyword arguments are its settings in a study file."""

    evidence: tuple[str, ...] | None
    """The features it reads, of the signal before rectification; None for the method's own."""
    per_channel: bool
    """A channel's verdict depends on that channel alone, so a study shares it between cases."""

    def fit(self, calibration: Calibration) -> Self: ...

    def start(self) -> Tracker: ...


DETECTORS: Registry[Callable[..., Detector]] = Registry("detector", "myoguard.stages.detect")
ORACLE = "oracle"
"""Not a detector: a study hands the truly contaminated channels to a method that names this."""
