"""Gaussians that share a covariance, and what they say when some columns are missing."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from myoguard.stages.guard.columns import Columns

_TEMPERATURE = 15.0  # columns are far from independent evidence, so the posterior is softened


class Gaussians(NamedTuple):
    means: np.ndarray
    """(component, column)"""
    precision: np.ndarray
    """(column, column): the inverse of the shared covariance."""


def shrinkage(windows: int, columns: int) -> float:
    """What is added to the diagonal of a covariance of unit scale; more where data are few."""
    return 0.02 + 0.5 * columns / windows


def means_and_covariance(values: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mean for each label that occurs, and the shrunk covariance around them."""
    found, index = np.unique(labels, return_inverse=True)
    means = np.stack([values[index == each].mean(axis=0) for each in range(len(found))])
    residuals = values - means[index]
    covariance = residuals.T @ residuals / len(values)
    return means, covariance + shrinkage(*values.shape) * np.eye(len(covariance))


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix; in C order and exactly symmetric."""
    found = linalg.cho_solve(linalg.cho_factor(matrix), np.eye(len(matrix)))
    return np.ascontiguousarray((found + found.T) / 2)


def folds(gestures: np.ndarray, repetitions: np.ndarray | None, most: int = 4) -> np.ndarray:
    """A fold for each window, such that every gesture is in several.

    Whole repetitions are held out. A gesture with only one is cut into stretches of time.
    """
    fold = np.zeros(len(gestures), int)
    for gesture in np.unique(gestures):
        rows = np.flatnonzero(gestures == gesture)
        own = np.zeros(len(rows)) if repetitions is None else repetitions[rows]
        rank = np.unique(own, return_inverse=True)[1]
        fold[rows] = rank % most if rank.any() else np.arange(len(rows)) * 2 // len(rows)
    return fold


class Marginal:
    """The Gaussians seen through the usable columns. Nothing is fitted again.

    With precision P, the missing columns m of a zero-mean vector are expected at
    -inv(P_mm) P_mu x_u, given the usable ones u.
    """

    def __init__(self, gaussians: Gaussians, usable: np.ndarray) -> None:
        self._usable, self._missing = usable, np.flatnonzero(~usable)
        self._rows = gaussians.precision[self._missing]
        if len(self._missing):
            self._factor = linalg.lapack.dpotrf(self._rows[:, self._missing].T, overwrite_a=True)[0]
        means = self._regress(gaussians.means)
        self._surplus = (gaussians.means - means)[:, self._missing]
        self._weights = gaussians.precision @ means.T
        self._bias = -np.einsum("kd,dk->k", means, self._weights) / 2

    def _regress(self, values: np.ndarray) -> np.ndarray:
        filled = np.where(self._usable, values, 0)
        if len(self._missing):
            solved = linalg.lapack.dpotrs(self._factor, self._rows @ filled.T)[0]
            filled[:, self._missing] = -solved.T
        return filled

    def complete(self, values: np.ndarray) -> np.ndarray:
        """`values` (window, column) with the conditional mean in each missing column."""
        if not len(self._missing):
            return values
        filled = self._regress(values)
        fit = (filled @ self._weights + self._bias) / _TEMPERATURE
        shares = np.exp(fit - fit.max(axis=1, keepdims=True))
        filled[:, self._missing] += shares @ self._surplus / shares.sum(axis=1, keepdims=True)
        return filled


class Completer:
    """Completes windows whose trusted channels vary. It keeps the latest `Marginal`."""

    def __init__(self, gaussians: Gaussians, columns: Columns) -> None:
        self._gaussians, self._columns = gaussians, columns
        self._case = b""

    def __call__(self, values: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Standardised `values` (window, column), given `trusted` (window, channel) bool."""
        cases: dict[bytes, list[int]] = {}
        for window in np.flatnonzero(~trusted.all(axis=1)).tolist():
            cases.setdefault(trusted[window].tobytes(), []).append(window)
        completed = values.copy()
        for case, rows in cases.items():
            if case != self._case:
                usable = self._columns.usable(trusted[rows[0]])
                self._case, self._marginal = case, Marginal(self._gaussians, usable)
            completed[rows] = self._marginal.complete(values[rows])
        return completed
