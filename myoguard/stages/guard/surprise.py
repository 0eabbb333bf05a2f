"""How surprising each channel is, on its own and given the trusted others."""

import numpy as np
from scipy.linalg import blas, lapack

from myoguard.stages.guard.gaussians import Gaussians


def _padded(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (channel, column) bool: each channel's columns, padded, and which of those are real."""
    index = np.argsort(~members, axis=1, kind="stable")[:, : members.sum(axis=1).max()]
    return index, np.take_along_axis(members, index, axis=1)


def _whiteners(
    matrix: np.ndarray, index: np.ndarray, real: np.ndarray, sign: np.ndarray
) -> np.ndarray:
    """(channel, column, column): for each channel's block B of `matrix`, W with W'W = inv(B)."""
    blocks = matrix[index[:, :, None], index[:, None, :]] * sign[:, None, None]
    found = np.zeros_like(blocks)
    for channel, size in enumerate(real.sum(axis=1).tolist()):
        factor = lapack.dpotrf(blocks[channel, :size, :size], lower=True)[0]
        found[channel, :size, :size] = lapack.dtrtri(factor, lower=True)[0]
    return found


class _Distances:
    """Squared distances (channel, component) between whitened blocks and whitened means."""

    def __init__(self, index: np.ndarray, whiteners: np.ndarray, means: np.ndarray) -> None:
        self._index, self._whiteners = index, whiteners
        self._means = whiteners @ means.T[index]
        self._lengths = np.square(self._means).sum(axis=1)
        self._means *= -2

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        white = self._whiteners @ vector[self._index][:, :, None]
        across = white.transpose(0, 2, 1)
        return (across @ self._means + across @ white)[:, 0] + self._lengths


class Alone:
    """Each channel's distance from the nearest component, per column. It needs no other channel."""

    def __init__(self, means: np.ndarray, covariance: np.ndarray, owners: np.ndarray) -> None:
        channels = np.arange(owners.max() + 1)[:, None]
        index, real = _padded((owners[0] == channels) & (owners[1] == channels))
        self._size = real.sum(axis=1)
        whiteners = _whiteners(covariance, index, real, np.ones(len(index)))
        self._distances = _Distances(index, whiteners, means)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self._distances(values).min(axis=1) / self._size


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
        self._whole = self._distances, self._means, self._offsets, self._size, self._others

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
            self._distances, self._means, self._offsets, self._size, self._others = self._whole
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
        self._distances = _Distances(index, whiteners, residuals)
        self._means = 2 * residuals * self._usable
        self._offsets = -(self._means * self._all.means).sum(axis=1) / 2
        self._size = real.sum(axis=1)
        self._others = self._usable.sum() - self._size * self.trusted

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per channel: its share of the distance, and the others' distance and column count."""
        residual = self._residual(values)
        total = self._means @ values + self._offsets - (residual * self._usable) @ values
        own = self._distances(residual)
        without = total - own * self.trusted[:, None]
        rest = without.min(axis=1)
        return ((without + own).min(axis=1) - rest) / self._size, rest, self._others
