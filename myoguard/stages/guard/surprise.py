"""How surprising each channel is, on its own and given the trusted others."""

import numpy as np
from scipy.linalg import blas, lapack

from myoguard.stages.guard.gaussians import Gaussians


def _padded(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (block, column) bool: each block's columns, padded, and which of those are real."""
    index = np.argsort(~members, axis=1, kind="stable")[:, : members.sum(axis=1).max()]
    return index, np.take_along_axis(members, index, axis=1)


def _whiteners(
    matrix: np.ndarray, index: np.ndarray, real: np.ndarray, sign: np.ndarray
) -> np.ndarray:
    """(block, column, column): for each block B of `matrix`, W with W'W = inv(B)."""
    blocks = matrix[index[:, :, None], index[:, None, :]] * sign[:, None, None]
    found = np.zeros_like(blocks)
    for block, size in enumerate(real.sum(axis=1).tolist()):
        factor = lapack.dpotrf(blocks[block, :size, :size], lower=True)[0]
        found[block, :size, :size] = lapack.dtrtri(factor, lower=True)[0]
    return found


class Blocks:
    """Squared distances from each component, within each of several blocks of columns."""

    def __init__(self, index: np.ndarray, whiteners: np.ndarray, means: np.ndarray) -> None:
        self._index, self._whiteners = index, whiteners
        white = whiteners @ means.T[index]
        self._lengths = np.square(white).sum(axis=1)[:, :, None]
        self._means = -2 * white.transpose(0, 2, 1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(block, component, window) from (window, column)."""
        white = self._whiteners @ values.T[self._index]
        distances = self._means @ white
        distances += self._lengths
        distances += np.einsum("bcw,bcw->bw", white, white)[:, None]
        return distances


class Subsets:
    """How far subsets of the columns are from the nearest component, the rest being unknown."""

    def __init__(self, means: np.ndarray, covariance: np.ndarray, members: np.ndarray) -> None:
        index, real = _padded(members)
        whiteners = _whiteners(covariance, index, real, np.ones(len(index)))
        self._size = real.sum(axis=1)
        self._blocks = Blocks(index, whiteners, means)
        diagonal = np.where(real, np.einsum("bcc->bc", whiteners), 1)
        self.log_volume = -2 * np.log(diagonal).sum(axis=1) / self._size
        """(subset,) the logarithm of the covariance's determinant, per column."""

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(window, subset): squared distance per column."""
        return self._blocks(values).min(axis=1).T / self._size


def each_alone(means: np.ndarray, covariance: np.ndarray, owners: np.ndarray) -> Subsets:
    """A subset per channel, of the columns that need no other channel."""
    channels = np.arange(owners.max() + 1)[:, None]
    return Subsets(means, covariance, (owners[0] == channels) & (owners[1] == channels))


class GivenOthers:
    """What each channel adds to the distance from the nearest component, per column.

    One matrix serves trusted and distrusted channels: the covariance swept on the usable columns
    (Goodnight, 1979) holds minus their precision, the regression of the rest on them, and the
    covariance that is left. Trusting or distrusting a channel is one more sweep.
    """

    def __init__(self, gaussians: Gaussians, owners: np.ndarray) -> None:
        self._all, self._owners = gaussians, owners
        channels = np.arange(owners.max() + 1)[:, None]
        self._first, self._second = owners[0] == channels, owners[1] == channels
        self._usable = np.ones(owners.shape[1], bool)
        self.trusted = np.ones(len(channels), bool)
        self._swept = -gaussians.precision
        self._prepare()
        self._whole = self._blocks, self._means, self._offsets, self._size, self._others

    def trust(self, trusted: np.ndarray) -> None:
        if (trusted == self.trusted).all():
            return
        usable = trusted[self._owners[0]] & trusted[self._owners[1]]
        changed = usable != self._usable
        if (~usable).sum() <= changed.sum():  # starting afresh also sheds rounding errors
            self._swept, changed = -self._all.precision, ~usable
        self._sweep(np.flatnonzero(changed & usable), 1)
        self._sweep(np.flatnonzero(changed & ~usable), -1)
        self.trusted, self._usable = trusted.copy(), usable
        if trusted.all():
            self._blocks, self._means, self._offsets, self._size, self._others = self._whole
        else:
            self._prepare()

    def _sweep(self, columns: np.ndarray, sign: int) -> None:
        if not len(columns):
            return
        rows = self._swept[columns]
        factor = lapack.dpotrf(sign * rows[:, columns], lower=True)[0]
        root = lapack.dtrtri(factor, lower=True)[0]
        half = root @ rows
        swept = blas.dgemm(
            -sign, half.T, half.T, 1, self._swept.T, trans_b=True, overwrite_c=True
        ).T
        swept[columns] = rows = root.T @ half
        swept[:, columns] = rows.T
        swept[np.ix_(columns, columns)] = -sign * root.T @ root
        self._swept = swept

    def _residual(self, values: np.ndarray) -> np.ndarray:
        known = values * self._usable
        return known @ self._swept + known - values

    def _prepare(self) -> None:
        first, second = self._first, self._second
        members = (first | second) & (first | self.trusted[self._owners[0]])
        members &= second | self.trusted[self._owners[1]]
        index, real = _padded(members)
        whiteners = _whiteners(self._swept, index, real, np.where(self.trusted, -1, 1))
        residuals = self._residual(self._all.means)
        self._blocks = Blocks(index, whiteners, residuals)
        self._means = 2 * residuals * self._usable
        self._offsets = -(self._means * self._all.means).sum(axis=1) / 2
        self._size = real.sum(axis=1)
        self._others = self._usable.sum() - self._size * self.trusted

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both (window, channel): what the channel adds, and the others' distance per column."""
        residual = self._residual(values)
        lengths = np.einsum("wc,wc->w", residual * self._usable, values)
        total = self._means @ values.T + self._offsets[:, None] - lengths
        own = self._blocks(residual)
        without = total - own * self.trusted[:, None, None]
        rest = without.min(axis=1).T
        added = (without + own).min(axis=1).T - rest
        return added / self._size, rest / np.maximum(self._others, 1)
