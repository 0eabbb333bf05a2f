"""Which gesture each unlabelled stretch holds, when all gestures have moved."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import softmax

from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.subspace import fit_subspace

UNKNOWN = -1

_DIRECTIONS = 40  # of the memory's variation; in all others it is taken to be the same
_VARIATION_IN_STRETCH, _VARIATION_IN_SHIFT = 1.5, 0.2  # multiples of the memory's covariance
_EFFORT_IN_STRETCH = 0.4  # in units
_BALANCING = 5  # steps in each round
_MOST_USE = 2.5  # of an even share; use that is more uneven is taken as it is
_LEAST_USE = 0.05  # of an even share; limits how far balancing favours a gesture


def matched(memory: Memory, profiles: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """(stretch,) codes or `UNKNOWN`, for (stretch, channel, part) in the memory's placement.

    A plain guess starts from the gesture that each stretch resembles now. If it finds nearly all
    gestures, and about equally often, an even guess may replace it. That looks for the change that
    they share before it commits any stretch. If it finds only some, one gesture's repetitions can
    pass for two gestures, so a stretch is kept only where the guess agrees with its start.
    """
    parameters, model = memory.parameters, _Model(memory, profiles, usable)
    guess = model.guess(np.ones(parameters.rounds), balancing=0)
    kept = np.ones(len(profiles), bool)
    found = len(set(guess.codes.tolist()) - {memory.rest})
    if found < parameters.nearly_all * (len(memory.means) - 1):
        kept = guess.codes == model.guess(np.ones(1), balancing=0).codes
    elif np.bincount(guess.codes).max() <= _MOST_USE * len(profiles) / len(memory.means):
        cooling = np.geomspace(*parameters.temperatures, parameters.rounds)
        even = model.guess(cooling, _BALANCING)
        if even.likelihood + parameters.even_bonus * len(profiles) > guess.likelihood:
            guess = even
    typical = max(float(np.median(guess.distances)), 1)
    kept &= guess.distances <= parameters.outlier_distance * typical
    return np.where(kept, guess.codes, UNKNOWN)


class _Guess(NamedTuple):
    codes: np.ndarray
    distances: np.ndarray
    """(stretch,): from its gesture, as the mean square over the axes."""
    likelihood: float
    """The logarithm, with the shifts integrated out."""


class _Model:
    """A stretch of gesture g is normal about m_g + s_g, where m_g is the memory's mean.

    The shifts s are normal too, and correlated between gestures. All is on the axes of `_basis`,
    which are independent of each other.
    """

    def __init__(self, memory: Memory, profiles: np.ndarray, usable: np.ndarray) -> None:
        self._profiles, self._usable = profiles, usable
        self._means = memory.profile(memory.means)
        self._read = usable.mean(axis=0) >= 0.5  # a part that is mostly unusable is left out
        self._basis, variances = _basis(memory, self._read)
        self._old = self._means[:, self._read] @ self._basis
        kinship = _kinship(memory, self._old, variances)
        self._prior = np.linalg.inv(kinship) / variances[:, None, None]

    def _points(self, shares: np.ndarray) -> np.ndarray:
        """(stretch, axis). An unusable part takes the mean of the gestures that it may hold."""
        filled = np.where(self._usable, self._profiles, np.tensordot(shares, self._means, 1))
        return filled[:, self._read] @ self._basis

    def _shifts(self, points: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their posterior mean (gesture, axis) and covariance (axis, gesture, gesture)."""
        counts = shares.sum(axis=0)
        covariance = np.linalg.inv(self._prior + np.diag(counts))
        pull = shares.T @ points - counts[:, None] * self._old
        return np.einsum("dgh,hd->gd", covariance, pull), covariance

    def guess(self, temperatures: np.ndarray, balancing: int) -> _Guess:
        """Estimate in turn each stretch's gesture and the shifts (variational EM)."""
        gestures = len(self._old)
        shares = np.full((len(self._profiles), gestures), 1 / gestures)
        shifts, covariance = np.zeros_like(self._old), np.linalg.inv(self._prior)
        for temperature in temperatures:
            points, doubt = self._points(shares), np.einsum("dgg->gd", covariance)
            distances = (np.square(points[:, None] - self._old - shifts) / (1 + doubt)).sum(axis=2)
            evidence = -(distances + np.log1p(doubt).sum(axis=1)) / (2 * temperature)
            shares = _balanced(evidence, balancing)
            shifts, covariance = self._shifts(points, shares)
        return self._judged(shares.argmax(axis=1))

    def _judged(self, codes: np.ndarray) -> _Guess:
        shares = np.eye(len(self._old))[codes]
        points = self._points(shares)
        shifts, covariance = self._shifts(points, shares)
        squares = np.square(points - (self._old + shifts)[codes])
        surprise = squares.sum() + np.einsum("gd,dgh,hd->", shifts, self._prior, shifts)
        likelihood = (np.linalg.slogdet(covariance)[1].sum() - surprise) / 2
        return _Guess(codes, squares.mean(axis=1), float(likelihood))


def _basis(memory: Memory, read: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Axes (part, axis) along which a stretch has variance 1, and a shift's variance on each.

    They span the gestures' means, the effort and the memory's main variation.
    """
    parameters = memory.parameters
    variation = memory.variation(parameters.held_ms)[:, read]
    effort = (np.arange(read.shape[1]) == 0) * read
    spanning = np.vstack(
        [
            fit_subspace(variation, _DIRECTIONS, 0).directions.T,
            memory.profile(memory.means)[:, read],
            effort[read],
        ]
    )
    axes = linalg.orth(spanning.T)
    covariance = np.atleast_2d(np.cov(variation @ axes, rowvar=False))
    along, one = np.outer(effort[read] @ axes, effort[read] @ axes), np.eye(axes.shape[1])
    of_stretch = (
        _VARIATION_IN_STRETCH * covariance
        + parameters.stretch_spread**2 * one
        + _EFFORT_IN_STRETCH**2 * along
    )
    of_shift = (
        _VARIATION_IN_SHIFT * covariance
        + parameters.own_spread**2 * one
        + (parameters.own_effort_spread / parameters.profile_spreads[0]) ** 2 * along
    )
    variances, rotation = linalg.eigh(of_shift, of_stretch)
    return axes @ rotation, variances


def _kinship(memory: Memory, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """(gesture, gesture): the covariance of their shifts, in multiples of a gesture's own."""
    parameters, resting = memory.parameters, np.arange(len(means)) == memory.rest
    apart = (np.square(means[:, None] - means) / (1 + variances)).sum(axis=2)
    usual = np.median(apart[np.triu_indices(len(means), 1)]) or 1
    return (
        np.eye(len(means))
        + parameters.common_spread**2 * (resting[:, None] == resting)
        + parameters.alike_spread**2 * np.exp(-apart / usual)
    )


def _balanced(evidence: np.ndarray, steps: int) -> np.ndarray:
    """(stretch, gesture) chances, leaning towards an even use of the gestures.

    Two gestures that have moved close to one mean would otherwise both be given to it. The lean
    is limited, so a gesture that is clearly absent stays empty.
    """
    for _ in range(steps):
        use = softmax(evidence, axis=1).mean(axis=0) * evidence.shape[1]
        evidence = evidence - np.log(use + _LEAST_USE) / 2
    return softmax(evidence, axis=1)
