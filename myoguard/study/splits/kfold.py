"""Repeated stratified k-fold validation over whole trials."""

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold

from myoguard.study.splits.base import SPLITS, Fold, TrialTable, require_few_folds
from myoguard.study.splits.by_gesture import require_count, trials_by_gesture


@SPLITS.register("kfold")
def kfold(
    trials: TrialTable, rng: np.random.Generator, k: int = 10, repeats: int = 1
) -> list[Fold]:
    """`k` folds, or as many as the rarest gesture has trials, so that each tests every gesture."""
    require_count("k", k, 2)
    require_count("repeats", repeats, 1)
    rarest = min(map(len, trials_by_gesture(trials, "kfold")))
    require_few_folds(min(k, rarest) * repeats, "split.repeats")
    splitter = RepeatedStratifiedKFold(
        n_splits=min(k, rarest), n_repeats=repeats, random_state=int(rng.integers(2**32))
    )
    rows = np.arange(len(trials.gesture))
    tested = [np.isin(rows, test) for _, test in splitter.split(rows, trials.gesture)]
    return [Fold(~test, test) for test in tested]
