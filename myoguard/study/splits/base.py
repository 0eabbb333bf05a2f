"""What a split scheme is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.registry import Registry

MOST_FOLDS = 1000
"""A plan holds the steps of every fold, so a mistyped count would never finish planning."""


@dataclass(frozen=True, eq=False)
class TrialTable:
    """One subject's trials in time order; every array is (trial,)."""

    gesture: np.ndarray
    """Codes from 0."""
    repetition: np.ndarray
    session: np.ndarray
    """Indices into `sessions`."""
    samples: Callable[[], list[np.ndarray]]
    """Reads each trial's raw (channel, sample) signal, for schemes that split by content."""
    sessions: Sequence[str]
    require_order: Callable[[str], None]
    """Raises `InputError` if the sessions' order in time is not known."""


class Donation(NamedTuple):
    """How many other subjects train at most, and how many repetitions each gives."""

    subjects: int
    repetitions: int


class Fold(NamedTuple):
    """Disjoint (trial,) masks."""

    train: np.ndarray
    test: np.ndarray
    adapt: np.ndarray | None = None
    """Trials of the test's session that a method may adapt on. They are never scored."""
    donation: Donation | None = None


def require_few_folds(count: int, setting: str) -> None:
    if count > MOST_FOLDS:
        raise InputError(
            f"the split would have {count} folds, but the limit is {MOST_FOLDS}. Lower {setting}."
        )


SPLITS: Registry[Callable[..., list[Fold]]] = Registry("split", "myoguard.study.splits")
"""`function(trials, rng, **settings)`; raises InputError if the trials are too few."""
