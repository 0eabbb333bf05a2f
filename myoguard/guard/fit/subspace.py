"""The principal directions of the features, and a window's place on them if columns are missing."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from sklearn.utils.extmath import randomized_svd

from myoguard.guard.fit.columns import Columns
from myoguard.guard.run.products import Product

_POWER_ITERATIONS = 2
_LEAST_NOISE = 0.01  # of a column's variance within a gesture


class Subspace(NamedTuple):
    """Probabilistic principal components (Tipping and Bishop, 1999): x = Q z + noise.

    The coordinates z are independent with the given variances, and the noise is the same in every
    column. Size and cost are linear in the number of columns.
    """

    directions: np.ndarray
    """(column, direction): Q, with orthonormal columns."""
    variances: np.ndarray
    """(direction,)"""
    noise: np.ndarray
    """(): the mean variance in the directions that were left out."""

    @classmethod
    def fit(cls, values: np.ndarray, most: int, seed: int | None) -> "Subspace":
        """Up to `most` directions of centred (window, column) values."""
        windows, columns = values.shape
        count, single = min(most, windows, columns), values.astype(np.float32)
        _, sizes, directions = randomized_svd(
            single,
            count,
            n_iter=_POWER_ITERATIONS,
            power_iteration_normalizer="LU",
            random_state=seed,
        )
        variances = np.square(sizes, dtype=float) / windows
        left_out = np.einsum("wc,wc->", values, values) / windows - variances.sum()
        noise = max(left_out / max(columns - count, 1), _LEAST_NOISE)
        return cls(
            np.ascontiguousarray(directions.T), np.maximum(variances, noise), np.array(noise)
        )


class Projector:
    """Places windows in a `Subspace` from their trusted channels alone. Nothing is fitted again.

    With Q_u the rows of the usable columns, the expected coordinates are

        z = (Q_u' Q_u + diag(noise / variances))⁻¹ Q_u' x_u.

    They are scaled by 1 + noise / variances, which gives Q' x for the window x whose missing
    columns hold their conditional mean. The matrix of the latest trusted set is kept, with its
    factor.
    """

    def __init__(self, subspace: Subspace, columns: Columns) -> None:
        self._columns = columns
        self._directions = subspace.directions.astype(float)
        self._onto = Product(subspace.directions)
        self._scale = 1 + subspace.noise / subspace.variances
        self._trusted, self._usable = b"", np.ones(len(self._directions), bool)
        self._matrix, self._factor = np.diag(self._scale).T, np.empty((0, 0))

    def __call__(self, values: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """(window, direction) from standardised (window, column) and (window, channel) bool."""
        if np.count_nonzero(trusted) == trusted.size:
            return self._onto(values)
        if trusted.tobytes() == self._trusted * len(trusted):
            return self._solved(self._onto(np.where(self._usable, values, 0.0)))
        usable = self._columns.usable(trusted)
        coordinates = self._onto(np.where(usable, values, 0.0))
        for case, rows in _alike(trusted).items():
            if case != self._trusted:
                self._trusted = case
                self._factorise(usable[rows[0]])
            coordinates[rows] = self._solved(coordinates[rows])
        return coordinates

    def completed(self, values: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """`values` with the conditional mean in each column of a distrusted channel."""
        expected = (self(values, trusted) / self._scale) @ self._directions.T
        return np.where(self._columns.usable(trusted), values, expected)

    def _solved(self, products: np.ndarray) -> np.ndarray:
        """The scaled z from Q_u' x_u, both (window, direction), for the latest trusted set."""
        if len(products) == 1:  # BLAS has a quicker way for one vector
            half = blas.dtrsv(self._factor, products[0], lower=True)
            return blas.dtrsv(self._factor, half, lower=True, trans=True)[None] * self._scale
        return lapack.dpotrs(self._factor, products.T, lower=True)[0].T * self._scale

    def _factorise(self, usable: np.ndarray) -> None:
        """Find Cholesky's factor of the matrix to invert, by Q_u' Q_u = I - Q_m' Q_m.

        Mostly one channel has come or gone, so only its rows of Q are added or taken off.
        """
        before = self._usable
        if np.count_nonzero(usable != before) >= np.count_nonzero(~usable):
            self._matrix, before = np.diag(self._scale).T, np.ones_like(usable)
        for sign, changed in (1.0, usable & ~before), (-1.0, before & ~usable):
            if len(rows := self._directions[changed]):
                self._matrix = blas.dsyrk(
                    sign, rows.T, 1.0, self._matrix, lower=True, overwrite_c=True
                )
        self._usable = usable.copy()
        self._factor = lapack.dpotrf(self._matrix, lower=True, clean=False)[0]


def _alike(trusted: np.ndarray) -> dict[bytes, list[int]]:
    """The windows of each trusted set that lacks a channel."""
    cases: dict[bytes, list[int]] = {}
    for window, row in enumerate(trusted):
        cases.setdefault(row.tobytes(), []).append(window)
    cases.pop(np.ones(trusted.shape[1], bool).tobytes(), None)
    return cases
