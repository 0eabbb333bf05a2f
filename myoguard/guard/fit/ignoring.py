"""Teaching the classifier activity that must not move the hand.

The gestures keep their columns, metric and centres. The activity gains centres of its own, and is
regressed on 1 for rest and on less than 0 for every movement. So the border with a gesture moves
only where the two meet.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoguard.guard.fit.sampling import WAKING, Windows, evenly
from myoguard.guard.fit.scorer import closeness, fit_ridge, whitened
from myoguard.guard.model import ClassifierModel
from myoguard.guard.parameters import ClassifierParameters

_SPAN = 5  # so many of the activity's windows are averaged, as a held gesture's are
_HARD_POOL = 3  # the hard centres are spread over this many times as many windows
_ALIKE_SCORE = 0.9  # of a held gesture's usual one
_ALIKE_SHARE, _ALIKE_SHARE_OF_WAKING = 0.25, 0.08  # most of a wake gesture's trial is rest


class Ignoring(NamedTuple):
    model: ClassifierModel
    resemblances: list[tuple[int, int]]
    """Each source of activity, with a gesture that it can hardly be told from."""


def ignoring(
    model: ClassifierModel, windows: Windows, rest: int | None, parameters: ClassifierParameters
) -> Ignoring:
    """The `model` of these windows' gestures, once it ignores their activity."""
    activity, scorer = windows.activity, model.scorer
    if activity is None:
        return Ignoring(model, [])

    own, other = whitened(model, windows.features), whitened(model, activity.features)
    means, gestures = uniform_filter1d(other, _SPAN, axis=0), scorer.weights.shape[1]
    moves = np.arange(gestures) != rest
    scores = closeness(means, scorer.centres) @ scorer.weights * moves
    # Half of the new centres lie where the activity is most like some movement.
    half = parameters.ignored_centres // 2
    hard = np.sort(np.argsort(-scores.max(axis=1))[: _HARD_POOL * half])
    centres = np.concatenate([scorer.centres, evenly(means[hard], half), evenly(means, half)])
    against = np.tile(np.where(moves, -parameters.repulsion, 1), (len(other), 1))
    targets = np.concatenate([np.eye(gestures)[windows.codes], against])
    weights = np.repeat([1, parameters.ignored_weight], [len(own), len(other)])
    points = np.concatenate([own, other])
    refitted = fit_ridge(scorer.whitener, points, targets, centres, parameters.ridge, weights)
    alike = scores > _ALIKE_SCORE * model.expectations.held_score[-1]
    resemblances = [
        (source, gesture)
        for source in np.unique(activity.sources).tolist()
        for gesture, share in enumerate(alike[activity.sources == source].mean(axis=0))
        if share > (_ALIKE_SHARE_OF_WAKING if source == WAKING else _ALIKE_SHARE)
    ]
    return Ignoring(model._replace(scorer=refitted), resemblances)
