"""Which channels agree with their neighbours, whatever has been trusted so far.

Judging each channel by the trusted others can lock on to the wrong half: faulty channels vouch
for one another, and the sound ones look odd. As in RANSAC, small subsets break the tie. Even with
half the channels faulty some triples hold none of them, and over time those fit best.
"""

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.smoothing import pace
from myoguard.guard.fit.health import Health, log_excess
from myoguard.guard.parameters import DetectorParameters


@kernel
def _advance(
    surprise: np.ndarray,
    members: np.ndarray,
    excluded: np.ndarray,
    first: np.ndarray,
    weight: float,
    cap: float,
    misfit: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Update `misfit` (triple,) window by window. `members` is (triple, 3)."""
    best = np.empty(len(surprise))
    out, counted = np.full(excluded.shape, np.inf), np.empty(len(members), np.bool_)
    for w in range(len(surprise)):
        if first[w]:
            misfit[:] = 0
        least_surprise = least_misfit = np.inf
        for t, (a, b, c) in enumerate(members):
            counted[t] = not (excluded[w, a] or excluded[w, b] or excluded[w, c])
            if counted[t]:
                least_surprise = min(least_surprise, surprise[w, t])
        for t in range(len(members)):
            if counted[t]:
                misfit[t] += weight * (min(surprise[w, t] - least_surprise, cap) - misfit[t])
                least_misfit = min(least_misfit, misfit[t])
                for channel in members[t]:
                    out[w, channel] = min(out[w, channel], misfit[t])
        for channel in range(len(out[w])):
            out[w, channel] = out[w, channel] - least_misfit if out[w, channel] < np.inf else 0
        best[w] = least_surprise if least_surprise < np.inf else -np.inf
    return out, best


class Disagreement:
    """How badly each channel fits even with the two neighbours that suit it best.

    A triple's misfit is a running mean of log(surprise / usual), less that of the window's best
    triple. A channel's disagreement is the least misfit of its triples, less the least of all.
    """

    def __init__(self, health: Health, parameters: DetectorParameters) -> None:
        self._subsets, self._usual = health.triples, health.usual.triples
        self._members = health.channels.triples.nonzero()[1].reshape(-1, 3).copy()
        self._weight = pace(float(health.channels.step_ms), parameters.disagreement_ms)
        self._cap = parameters.most_misfit
        self._misfit = np.zeros(len(self._members))

    def __call__(
        self, values: np.ndarray, excluded: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The disagreement (window, channel), and the best triple's log(surprise / usual).

        A triple with an `excluded` (window, channel) member has no say, and keeps its misfit
        meanwhile. A channel that is left without a triple gets 0.
        """
        surprise = log_excess(self._subsets.surprise(values), None, self._usual)
        return _advance(
            surprise, self._members, excluded, first, self._weight, self._cap, self._misfit
        )
