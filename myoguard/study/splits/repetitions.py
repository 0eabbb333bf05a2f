"""Half of the repetitions train and the other half test."""

from itertools import combinations
from math import comb

import numpy as np
from pydantic import PositiveInt

from myoguard.core.errors import InputError
from myoguard.study.splits.base import SPLITS, Fold, TrialTable, require_few_folds


@SPLITS.register("repetitions")
def by_repetition(
    trials: TrialTable,
    rng: np.random.Generator,
    train: PositiveInt | None = None,
    folds: PositiveInt = 20,
) -> list[Fold]:
    """Every way to pick `train` repetitions (by default half), or `folds` seeded ones if fewer.

    The first fold always trains on the earliest repetitions.
    """
    numbers = np.unique(trials.repetition).tolist()
    size = train or max(1, len(numbers) // 2)
    if len(numbers) <= size:
        raise InputError(
            f"too few repetitions: the split needs at least {size + 1}, but there are only "
            f"{len(numbers)}. Record more, or ingest with {{repetition}} in the --pattern."
        )
    require_few_folds(min(folds, comb(len(numbers), size)), "split.folds")
    if comb(len(numbers), size) <= folds:
        picks = list(combinations(numbers, size))
    else:
        picks = [tuple(numbers[:size])]
        while len(picks) < folds:
            pick = tuple(sorted(rng.choice(numbers, size, replace=False).tolist()))
            if pick not in picks:
                picks.append(pick)
    masks = (np.isin(trials.repetition, pick) for pick in picks)
    return [Fold(mask, ~mask) for mask in masks]
