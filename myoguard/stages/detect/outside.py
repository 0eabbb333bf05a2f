"""A detector of the user's own, with defaults for what it leaves out and its answers checked."""

from typing import Any, Self

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.verdicts import Tracker, Verdicts


class OutsideDetector:
    def __init__(self, own: Any) -> None:
        self._own = own
        self.per_channel = bool(getattr(own, "per_channel", False))
        names = getattr(own, "evidence", None)
        self.evidence = (names,) if isinstance(names, str) else names and tuple(names)

    def fit(self, calibration: Calibration) -> Self:
        self._own.fit(calibration)
        return self

    def start(self) -> Tracker:
        track = self._own.start()

        def checked(evidence: np.ndarray, first: np.ndarray) -> Verdicts:
            answer, shape = track(evidence, first), evidence.shape[:2]
            if isinstance(answer, tuple) and [np.shape(each) for each in answer] == [shape] * 2:
                gap = ~np.isfinite(evidence).all(axis=2)
                fault = np.where(gap, 1.0, answer[1])
                if ((fault >= 0) & (fault <= 1)).all():
                    return Verdicts(np.asarray(answer[0], bool) | gap, fault)
            raise InputError(
                f"The detector {type(self._own).__name__} must return `flagged, fault`, each of "
                f"the shape {shape}, with every fault from 0 to 1."
            )

        return checked
