"""How well a few channels fit some gesture, whatever the other channels do."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.layout import NO_PARTNER, NONE, RING, partners

_FEWEST_FOR_TRIPLES = 4


def padded(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (row, column) bool: each row's columns as (row, place), and which places are real."""
    sizes = members.sum(axis=1)
    real = np.arange(sizes.max(initial=0)) < sizes[:, None]
    index = np.zeros(real.shape, np.int64)
    index[real] = members.nonzero()[1]
    return index, real


def whiteners_of(covariances: np.ndarray) -> np.ndarray:
    """For each of (block, place, place) S, the W with W S W' = I."""
    return np.linalg.inv(np.linalg.cholesky(covariances))


def triples(layout: str, channels: int, reach: int) -> np.ndarray:
    """(triple, channel) bool: each channel with any two of its `reach` nearest partners."""
    found = set()
    if channels >= _FEWEST_FOR_TRIPLES:
        near = partners(RING if layout == NONE else layout, channels)
        for channel, others in enumerate(near.tolist()):
            others = list(dict.fromkeys(each for each in others if each != NO_PARTNER))
            found |= {tuple(sorted((channel, *two))) for two in combinations(others[:reach], 2)}
    members = np.zeros((len(found), channels), bool)
    for row, triple in enumerate(sorted(found)):
        members[row, list(triple)] = True
    return members


@kernel
def _surprise(
    values: np.ndarray, whiteners: np.ndarray, means: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """(window, subset) from (window, subset, place): the least over g of |W x - W mean_g|²."""
    windows, subsets, places = values.shape
    fits = whiteners.shape == (subsets, places, places) and means.shape[2] == places
    if not (fits and means.shape[:2] == lengths.shape[:2] and len(means) == subsets):
        raise ValueError("the sizes of the subsets' arrays differ")
    out, white = np.empty((windows, subsets)), np.empty(places)
    for s in range(subsets):
        for w in range(windows):
            length, nearest = 0.0, np.inf
            for p in range(places):
                total = 0.0
                for q in range(places):
                    total += whiteners[s, p, q] * values[w, s, q]
                white[p] = total
                length += total * total
            for g in range(means.shape[1]):
                product = 0.0
                for p in range(places):
                    product += means[s, g, p] * white[p]
                nearest = min(nearest, lengths[s, g, 0] - 2 * product)
            out[w, s] = nearest + length
    return out


class Subsets(NamedTuple):
    """Small sets of columns, each with one Gaussian per gesture and a covariance S in common.

    The surprise of a subset's n values x is the least over gestures g of
    (x - mean_g)' S⁻¹ (x - mean_g) / n.
    """

    columns: np.ndarray
    """(subset, place): its columns. A short subset is padded, and its whitener ignores that."""
    whiteners: np.ndarray
    """(subset, place, place): W, with W' W = S⁻¹ / n."""
    means: np.ndarray
    """(subset, gesture, place): W mean_g."""
    lengths: np.ndarray
    """(subset, gesture, 1): |W mean_g|²."""

    @classmethod
    def fit(
        cls, members: np.ndarray, means: np.ndarray, root: np.ndarray, shrinkage: float
    ) -> "Subsets":
        """For `members` (subset, column) bool and `means` (gesture, column).

        The covariance of all columns is root' root + shrinkage I. It is never formed.
        """
        index, real = padded(members)
        by_column = np.ascontiguousarray(root.T)
        covariances = np.empty((*index.shape, index.shape[1]))
        for subset, columns in enumerate(index):
            own = by_column[columns] * real[subset, :, None]
            covariances[subset] = own @ own.T
        whiteners = whiteners_of(covariances + shrinkage * np.eye(index.shape[1]))
        whiteners *= (real / np.sqrt(real.sum(axis=1, keepdims=True)))[:, :, None]
        white = np.ascontiguousarray((whiteners @ means.T[index]).transpose(0, 2, 1))
        return cls(index, whiteners, white, np.square(white).sum(axis=2, keepdims=True))

    def surprise(self, values: np.ndarray) -> np.ndarray:
        """(window, subset) from (window, column)."""
        if len(values) == 1:  # a stream's usual case, in which a loop beats many tiny products
            own = values.take(self.columns, axis=1)
            return _surprise(own, self.whiteners, self.means, self.lengths)
        white = self.whiteners @ np.ascontiguousarray(values.T)[self.columns]
        nearest = (self.lengths - 2 * (self.means @ white)).min(axis=1)
        return np.ascontiguousarray((nearest + np.einsum("spw,spw->sw", white, white)).T)
