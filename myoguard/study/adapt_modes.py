"""The modes of the setting `adapt`: which of a fold's trials a method adapts on."""

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.settings import Method
from myoguard.methods.adapting import are_adaptable
from myoguard.methods.parts import new_classifier, new_detector
from myoguard.storage.recordings.subject import Subject

THROUGH_ADAPT_PARTS = ("no-labels", "one-gesture", "one-round")
"""The modes that do what `Decoder.adapt` does. The others work for any method."""


def trials_used(
    mode: str, subject: Subject, offered: np.ndarray, rest: int | None, rng: np.random.Generator
) -> np.ndarray:
    """Those of the `offered` trials that this mode reads. Both are (trial,) masks.

    A *round* is the first trial of every gesture. `one-gesture` draws one of those besides rest.
    """
    if mode in ("no-labels", "running"):
        return offered
    rows = np.flatnonzero(offered)
    rows = rows[np.unique(subject.gesture[rows], return_index=True)[1]]
    if mode == "one-gesture":
        moving = rows[subject.gesture[rows] != rest]
        if not len(moving):
            raise InputError('adapt = "one-gesture" needs a gesture besides rest in each session.')
        rows = rng.choice(moving, 1)
    return subject.trial_mask(rows)


def check_adapt_mode(method: Method, split: str) -> None:
    """Raise `InputError` unless the method's `adapt` mode suits it and the study's split."""
    setting = f'adapt = "{method.adapt}"'
    if split != "later-sessions":
        raise InputError(f'{setting} needs trials to adapt on. Set split = "later-sessions".')
    if method.retrain or method.drop_share is not None:
        raise InputError(f"{setting} does not go with retrain or drop_share. Set only one.")
    has_parts = are_adaptable(new_detector(method), new_classifier(method, 1, 0))
    has_features = method.features.names == ("guard",)
    if method.adapt in THROUGH_ADAPT_PARTS and not (has_parts and has_features):
        raise InputError(
            f"{setting} needs guard's features, detector and classifier, the last with "
            'layout = "guard". Other methods take "refit", or "running" if they learn as they go.'
        )
