"""The principal directions of the features."""

import numpy as np
from sklearn.utils.extmath import randomized_svd

from myoguard.guard.model import Subspace

_POWER_ITERATIONS = 2
_LEAST_NOISE = 0.01  # of a column's variance within a gesture; keeps the projection solvable


def fit_subspace(values: np.ndarray, most: int, seed: int | None) -> Subspace:
    """Up to `most` directions of centred (window, column) values.

    The noise is the mean variance in the directions that are left out.
    """
    windows, columns = values.shape
    count = min(most, windows, columns)
    _, sizes, directions = randomized_svd(
        values.astype(np.float32),
        count,
        n_iter=_POWER_ITERATIONS,
        power_iteration_normalizer="LU",
        random_state=seed,
    )
    variances = np.square(sizes, dtype=float) / windows
    left_out = np.einsum("wc,wc->", values, values) / windows - variances.sum()
    noise = max(left_out / max(columns - count, 1), _LEAST_NOISE)
    return Subspace(np.ascontiguousarray(directions.T), 1 + noise / np.maximum(variances, noise))
