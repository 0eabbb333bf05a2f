"""What follows any controller: short gestures, sleeping and waking, and one trigger a gesture."""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.decisions import NO_GESTURE, Reason

RELAXED = 0.3
"""Under this share of its calibrated effort a gesture is over, and can trigger again."""
_ASLEEP, _FAULTS = int(Reason.ASLEEP), int(Reason.FAULTS)
_UNLIKE = int(Reason.UNLIKE)

STATE = np.dtype(
    [
        ("flipped", np.bool_),  # the wake gesture has been made an odd number of times
        ("triggered", np.int64),  # the gesture that has had its trigger and is not over
        ("idle", np.int64),  # the steps since the last movement or waking
    ]
)


class Rules(NamedTuple):
    rest: int
    """Its code, or `NO_GESTURE`."""
    brief: bool
    """The gestures are short, and each decision that moves is a gesture of its own."""
    wakes: bool
    """There is a wake gesture."""
    most_idle: float
    """After so many steps without a movement, a wake gesture is needed again."""


def new_state() -> np.ndarray:
    return np.array([(False, NO_GESTURE, 0)], STATE)


def short_gestures(
    spotted: np.ndarray, gesture: np.ndarray, reason: np.ndarray, rest: int
) -> tuple[np.ndarray, np.ndarray]:
    """A controller's (window,) gesture and reason, where only a `spotted` gesture may move.

    In between stands rest, or without one a best guess that is not accepted.
    """
    between = gesture if rest == NO_GESTURE else rest
    nothing = spotted == NO_GESTURE
    reason = np.where(reason == _FAULTS, _FAULTS, _UNLIKE * (nothing & (rest == NO_GESTURE)))
    return np.where(nothing, between, spotted), reason


@kernel(arithmetic="as written", checked=True)
def switch(
    rules: Rules,
    states: np.ndarray,
    wake: np.ndarray,
    gesture: np.ndarray,
    reason: np.ndarray,
    effort: np.ndarray,
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(window,) bool: `trigger` and `awake`. While asleep, `reason` is changed to say so.

    A held gesture that drops out and starts again has one trigger, unless the arm relaxed.
    """
    state, trigger, awake = states[0], np.zeros(len(wake), np.bool_), np.ones(len(wake), np.bool_)
    for w in range(len(wake)):
        if first[w]:
            state["flipped"], state["triggered"], state["idle"] = False, NO_GESTURE, 0
        if wake[w] and reason[w] != _FAULTS:
            state["flipped"], state["idle"] = not state["flipped"], 0
        elif state["idle"] >= rules.most_idle:
            state["flipped"] = False
        if rules.wakes and not state["flipped"]:
            awake[w], reason[w] = False, _ASLEEP
        last = state["triggered"]
        if reason[w] == 0 and gesture[w] != rules.rest:
            trigger[w] = rules.brief or gesture[w] != last
            state["triggered"], state["idle"] = gesture[w], 0
        else:
            state["idle"] += 1
            if last != NO_GESTURE and (reason[w] == 0 or effort[w, last] < RELAXED):
                state["triggered"] = NO_GESTURE
    return trigger, awake
