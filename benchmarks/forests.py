"""The dual ensemble's flat forests against a `RandomForestClassifier` per member.

The input is random, of the size of a 3DC fold: 77 trials, 11 gestures, 10 channels, 8 features.
"""

from collections.abc import Callable
from time import process_time

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from myoguard.stages.classify.dual_ensemble import DualEnsemble


def seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


def main() -> None:
    rng, y = np.random.default_rng(0), np.arange(77) % 11
    X = rng.standard_normal((11, 80))[y] + rng.standard_normal((77, 80))
    ours = DualEnsemble(2, n_channels=10, random_state=0)
    fitting = seconds(lambda: ours.fit(X, y))
    ours.predict(X[:1])  # compiles
    deciding = seconds(lambda: ours.predict(X[:1]))
    theirs = [(RandomForestClassifier(30), np.repeat(member, 8)) for member in ours.members_]
    their_fitting = seconds(lambda: [forest.fit(X[:, read], y) for forest, read in theirs])
    their_deciding = seconds(lambda: [forest.predict(X[:1, read]) for forest, read in theirs])
    print(f"{len(theirs)} forests of 30 trees, against RandomForestClassifier")
    print(f"fit           {their_fitting / fitting:6.1f} times as fast")
    print(f"one decision  {their_deciding / deciding:6.1f} times as fast")


if __name__ == "__main__":
    main()
