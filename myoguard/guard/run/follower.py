"""From each window's scores to how long the present gesture has been held."""

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.parameters import Parameters
from myoguard.guard.run.running_mean import RunningMean

_NO_GESTURE = -1


@kernel
def _follow(
    scores: np.ndarray,
    first: np.ndarray,
    weight: float,
    switch: float,
    belief: np.ndarray,
    latest: np.ndarray,
) -> np.ndarray:
    """Update `belief` (gesture,) and `latest` (the gesture and its age) window by window."""
    ages = np.empty(len(scores), np.int64)
    for w in range(len(scores)):
        if first[w]:
            belief[:] = 1 / len(belief)
            latest[0] = _NO_GESTURE
        most = scores[w].max()
        for g in range(len(belief)):
            prior = (1 - switch) * belief[g] + switch / len(belief)
            belief[g] = prior * np.exp(weight * (scores[w, g] - most))
        belief /= belief.sum()
        likeliest = belief.argmax()
        ages[w] = latest[1] + 1 if likeliest == latest[0] else 0
        latest[0], latest[1] = likeliest, ages[w]
    return ages


class Follower:
    """A forward filter over G gestures, with a small chance ε of a switch at each step:

        belief(g) ∝ ((1 - ε) belief(g) + ε / G) exp(score(g) step_ms / evidence_ms)

    Evidence piles up while a gesture is held. No belief falls under ε / G, so a clear change wins
    within a few steps, however long the last gesture lasted.
    """

    def __init__(self, gestures: int, step_ms: float, parameters: Parameters) -> None:
        self._weight = step_ms / parameters.evidence_ms
        self._switch = min(step_ms / parameters.switch_ms, 1.0)
        self._belief = np.full(gestures, 1 / gestures)
        self._latest = np.array([_NO_GESTURE, 0])

    def __call__(self, scores: np.ndarray, first: np.ndarray) -> np.ndarray:
        """(window,) from (window, gesture): the steps since the likeliest gesture took over."""
        return _follow(scores, first, self._weight, self._switch, self._belief, self._latest)


def held_mean(columns: int, step_ms: float, parameters: Parameters) -> RunningMean:
    """The mean window of one gesture. Its first windows still hold the change, so count least."""
    return RunningMean(columns, step_ms, parameters.hold_ms, tapered=True)
