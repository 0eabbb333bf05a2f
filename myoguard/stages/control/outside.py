"""A controller of the user's own, with its answers checked."""

from typing import Any

import numpy as np

from myoguard.core.decisions import Reason
from myoguard.core.errors import InputError
from myoguard.stages.control.base import Control, Evidence


class OutsideController:
    def __init__(self, own: Any) -> None:
        self._own = own

    def start(self, step_ms: float, rest: int | None, channels: int) -> Control:
        control = self._own.start(step_ms, rest, channels)

        def checked(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
            answer, (windows, gestures) = control(evidence), evidence.effort.shape
            if isinstance(answer, tuple) and [np.shape(e) for e in answer] == [(windows,)] * 2:
                gesture, reason = answer
                if np.isin(gesture, range(gestures)).all() and np.isin(reason, list(Reason)).all():
                    return np.array(gesture, np.int64), np.array(reason, np.int64)
            raise InputError(
                f"The controller {type(self._own).__name__} must return `gesture, reason` for "
                f"each window: a code from 0 to {gestures - 1}, and 0 or the number of a reason."
            )

        return checked
