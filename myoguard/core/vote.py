"""Majority vote over the latest decisions."""

import numpy as np


class Vote:
    """Keeps its history between calls. A tie goes to the most recent of the tied gestures."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._past = np.full(size - 1, -1)

    def __call__(self, gestures: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The winning code for each window; the history is forgotten where `first` is set."""
        if self._size == 1 or not len(gestures):
            return gestures
        index = np.arange(len(gestures))
        age = np.arange(self._size)[:, None]
        # (age, window): each window's own gesture and those before it; −1 is no ballot.
        ballots = np.concatenate([self._past, gestures])[index + self._size - 1 - age]
        run_start = np.maximum.accumulate(np.where(first, index, -self._size))
        ballots[index - age < run_start] = -1
        self._past = ballots[self._size - 2 :: -1, -1]
        support = (ballots[:, None] == ballots).sum(axis=1) * (ballots >= 0)
        return ballots[support.argmax(axis=0), index]
