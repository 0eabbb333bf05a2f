"""Leaving one subject out: other people's trials train, with a few of the subject's own or none."""

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from myoguard.core.errors import InputError
from myoguard.study.splits.base import SPLITS, Donation, Fold, TrialTable


@SPLITS.register("subjects")
def across_subjects(
    trials: TrialTable,
    rng: np.random.Generator,
    own: NonNegativeInt = 0,
    donors: NonNegativeInt = 20,
    donated: PositiveInt = 2,
) -> list[Fold]:
    """Up to `donors` other subjects train with `donated` repetitions each, and `own` of this one.

    The later half of the subject's repetitions tests, whatever `own` is.
    """
    numbers = np.unique(trials.repetition)
    half = len(numbers) // 2
    if own > half:
        raise InputError(
            f"split.own is {own}, but only the first {half} of the {len(numbers)} repetitions may "
            "train. Lower it."
        )
    if not (own or donors):
        raise InputError("split.own and split.donors are both 0, so nothing would train.")
    train, test = (np.isin(trials.repetition, each) for each in (numbers[:own], numbers[half:]))
    return [Fold(train, test, donation=Donation(donors, donated) if donors else None)]
