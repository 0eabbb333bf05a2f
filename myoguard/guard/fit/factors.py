"""How surprising each channel is, given the trusted others."""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.fit.subsets import padded, whiteners_of
from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.model import Columns
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.products import Product

_COLUMNS_PER_FACTOR = 3  # with fewer, the factors would explain each channel by itself


@kernel(checked=True)
def _whiten_own(x: np.ndarray, own: np.ndarray, whiteners: np.ndarray, white: np.ndarray) -> None:
    """Fill in each channel's `own` columns of one window."""
    for c in range(len(own)):
        for p in range(own.shape[1]):
            total = 0.0
            for q in range(own.shape[1]):
                total += whiteners[c, p, q] * x[own[c, q]]
            white[own[c, p]] = total


def _leading(root: np.ndarray, count: int, seed: int) -> tuple[np.ndarray, float]:
    """The principal (column, direction) of root' root, and the mean variance in the others."""
    directions = fit_subspace(root, count, seed).directions
    left_out = np.square(root).sum() - np.square(root @ directions).sum()
    return directions, max(left_out / max(len(directions) - directions.shape[1], 1), 0.01)


class Factors(NamedTuple):
    """Factor analysis of healthy windows: whitened(x) = U z + e, with z and e standard normal.

    A few factors z carry all that the channels have in common, so gestures, changes between them
    and effort are all ordinary values of z. What is left belongs to one channel or one pair.
    Whitening mixes each channel's own columns, and only scales those of pairs.
    """

    own: np.ndarray
    """(channel, place): the columns that depend on that channel alone."""
    whiteners: np.ndarray
    """(channel, place, place), for those columns."""
    scales: np.ndarray
    """(column,), for the others."""
    loadings: np.ndarray
    """(column, factor): U."""

    @classmethod
    def fit(
        cls, root: np.ndarray, own: np.ndarray, parameters: DetectorParameters, seed: int
    ) -> "Factors":
        """For columns whose covariance is root' root.

        The factors are the principal directions after whitening, and the whitening is that of
        what the factors leave unexplained. Each is estimated from the other in turn.
        """
        places, shrinkage = own.shape[1], parameters.factor_shrinkage
        count = max(1, min(parameters.factors, own.size // _COLUMNS_PER_FACTOR))
        identities = np.tile(np.eye(places), (len(own), 1, 1))
        model = cls(own, identities, np.ones(root.shape[1]), np.empty(0))
        for _ in range(parameters.factor_rounds):
            white = model.whitened(root)
            leading, noise = _leading(white, count, seed)
            along = leading.T.astype(float)
            # A root of the covariance outside the factors, and of the noise along them.
            left = np.vstack([white - (white @ along.T) @ along, np.sqrt(noise) * along])
            left = model._unwhitened(left)
            whiteners = whiteners_of(_blocks(left, own) + shrinkage * identities)
            scales = (np.square(left).sum(axis=0) + shrinkage) ** -0.5
            model = cls(own, whiteners, scales, np.empty(0))
        white = model.whitened(root)
        leading, noise = _leading(white, count, seed)
        # The shrinkage has left less than unit noise, so the whitening is scaled up to match.
        loadings = leading * np.sqrt(
            np.maximum(np.square(white @ leading).sum(axis=0) / noise - 1, 0)
        )
        size = np.sqrt(noise)
        return cls(own, model.whiteners / size, model.scales / size, loadings)

    def whitened(self, values: np.ndarray) -> np.ndarray:
        """Both (window, column)."""
        white = values * self.scales
        if len(values) == 1:  # as in `Subsets.surprise`
            _whiten_own(values[0], self.own, self.whiteners, white[0])
        else:
            white.T[self.own] = self.whiteners @ values.T[self.own]
        return white

    def _unwhitened(self, white: np.ndarray) -> np.ndarray:
        inverse = self._replace(whiteners=np.linalg.inv(self.whiteners), scales=1 / self.scales)
        return inverse.whitened(white)


def _blocks(root: np.ndarray, own: np.ndarray) -> np.ndarray:
    """(channel, place, place): each channel's block of root' root."""
    parts = np.ascontiguousarray(root.T)[own]
    return parts @ parts.transpose(0, 2, 1)


@kernel
def _invert(matrices: np.ndarray) -> None:
    """Each of (matrix, n, n) in place, by Gauss and Jordan. Positive definite ones need no pivots.

    At these sizes LAPACK's calls would cost more than the arithmetic.
    """
    size = matrices.shape[1]
    row = np.empty(size)
    for m in range(len(matrices)):
        for k in range(size):
            pivot, matrices[m, k, k] = matrices[m, k, k], 1.0
            for j in range(size):
                row[j] = matrices[m, k, j] / pivot
            for i in range(size):
                multiple, matrices[m, i, k] = matrices[m, i, k], 0.0
                for j in range(size):
                    matrices[m, i, j] -= multiple * row[j]
            for j in range(size):
                matrices[m, k, j] = row[j]


@kernel
def _distances(
    residual: np.ndarray,
    loadings: np.ndarray,
    index: np.ndarray,
    judged: np.ndarray,
    correction: np.ndarray,
) -> np.ndarray:
    """(window, channel): (|r_c|² + q' correction_c q) / the number of the channel's columns."""
    channels, factors, _ = correction.shape
    out, pull = np.empty((len(residual), channels)), np.empty(factors)
    for w in range(len(residual)):
        for c in range(channels):
            distance, count, pull[:] = 0.0, 0, 0.0
            for p in range(index.shape[1]):
                if judged[c, p]:
                    column = index[c, p]
                    value = residual[w, column]
                    distance, count = distance + value * value, count + 1
                    for f in range(factors):
                        pull[f] += loadings[column, f] * value
            for f in range(factors):
                for g in range(factors):
                    distance += pull[f] * correction[c, f, g] * pull[g]
            out[w, c] = distance / count
    return out


class GivenOthers:
    """Each channel's squared Mahalanobis distance per column, given the other trusted channels.

    A channel is judged on its own columns and on its pairs with trusted channels. With U_u the
    loadings of the usable columns, M = I + U_u' U_u, and r = x - U M⁻¹ U_u' x_u the residual, a
    channel with the rows U_c and r_c has the distance

        |r_c|² + q' (M - U_c' U_c)⁻¹ q   if it is trusted, which takes it out of M again,
        |r_c|² - q' (M + U_c' U_c)⁻¹ q   if it is not,

    where q = U_c' r_c (Woodbury's identity). No matrix is larger than factors by factors.
    """

    def __init__(self, factors: Factors, columns: Columns) -> None:
        self._loadings, self._columns = np.ascontiguousarray(factors.loadings), columns
        channels = np.arange(len(factors.own))[:, None]
        self._index, self._real = padded((columns.owners[:, None] == channels).any(axis=0))
        self._partner = columns.owners.sum(axis=0)[self._index] - channels
        self._is_own = self._partner == channels
        self._partner[~self._real] = 0
        self._from_factors = Product(self._loadings.T)
        self._by_channel = self._loadings[self._index]
        self._identity, self._trusted = np.eye(self._loadings.shape[1]), b""

    def trust(self, trusted: np.ndarray) -> None:
        """Condition on these channels from now on."""
        if trusted.tobytes() == self._trusted:
            return
        self._trusted = trusted.tobytes()
        usable = self._loadings * self._columns.usable(trusted)[:, None]
        precision = self._identity + usable.T @ usable
        inverse = precision.copy()
        _invert(inverse[None])
        self._to_factors = Product(usable @ inverse)
        self._judged = self._real & (self._is_own | trusted[self._partner])
        own = self._by_channel * self._judged[:, :, None]
        sign = np.where(trusted, 1.0, -1.0)[:, None, None]
        self._correction = precision - sign * (own.transpose(0, 2, 1) @ self._by_channel)
        _invert(self._correction)
        self._correction *= sign

    def __call__(self, white: np.ndarray) -> np.ndarray:
        """(window, channel) from whitened (window, column)."""
        residual = white - self._from_factors(self._to_factors(white))
        return _distances(residual, self._loadings, self._index, self._judged, self._correction)
