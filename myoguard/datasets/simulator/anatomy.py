"""A simulated subject's fixed anatomy: muscles, synergies and electrodes."""

from typing import NamedTuple

import numpy as np

from myoguard.core.errors import unknown
from myoguard.core.seeding import generator

MUSCLES = 16
_SYNERGIES = 6
_SYNERGY_WIDTH = 0.07  # distances are fractions of the way around the forearm
_PICKUP_DISTANCE = 0.055
_FULL_EFFORT_VOLTS = 2e-4


class SubjectTraits(NamedTuple):
    cocontraction: float
    """The share of each movement that is one pattern common to all movements."""
    variation: float
    """Standard deviation of a muscle's log activation between repetitions."""
    weak_share: float
    """The share of muscles that give only a fifth of the usual signal."""


GROUPS = {
    "intact": SubjectTraits(cocontraction=0.15, variation=0.29, weak_share=0.0),
    "amputee": SubjectTraits(cocontraction=0.27, variation=0.31, weak_share=0.25),
}


class Anatomy:
    """A ring of muscles under a ring of electrodes."""

    def __init__(self, subject: str, seed: int, group: str, channels: int) -> None:
        if group not in GROUPS:
            raise unknown("group", group, GROUPS)
        self.traits = GROUPS[group]
        self._labels = (seed, "simulator", subject)
        rng = generator(*self._labels, "anatomy")
        muscles = _ring(MUSCLES, rng)
        nearness = np.exp(-0.5 * (_distance(_ring(_SYNERGIES, rng), muscles) / _SYNERGY_WIDTH) ** 2)
        # Most of a synergy lies in one compartment; the rest stabilises from elsewhere.
        self._synergies = nearness + 0.2 * rng.random(nearness.shape) ** 3
        self.corners_hz = rng.uniform([[35], [120]], [[65], [200]], (2, MUSCLES))
        """(2, muscle): where each muscle's spectrum rises and where it falls."""
        strength = rng.lognormal(0, 0.3, MUSCLES)
        strength[rng.permutation(MUSCLES)[: round(self.traits.weak_share * MUSCLES)]] /= 5
        self._muscles, self._strength, self._electrodes = muscles, strength, _ring(channels, rng)
        self._contact = rng.lognormal(0, 0.25, (channels, 1))

    def mixing(self, turn_degrees: float = 0.0) -> np.ndarray:
        """(channel, muscle): volts at each electrode per unit of activation.

        A positive turn moves each electrode towards the place of the next. Its gain goes with it.
        """
        distance = _distance(self._electrodes + turn_degrees / 360, self._muscles)
        pickup = np.exp(-distance / _PICKUP_DISTANCE)
        return _FULL_EFFORT_VOLTS * self._contact * pickup * self._strength

    def pattern(self, movement: int) -> np.ndarray:
        """(muscle,) the activation that a movement aims at."""
        rng = generator(*self._labels, "movement", movement)
        own = rng.dirichlet(np.full(_SYNERGIES, 0.5)) @ self._synergies
        own *= rng.lognormal(0, 0.3, MUSCLES)
        shared = self.traits.cocontraction
        mixed = (1 - shared) * own + shared * self._synergies.mean(axis=0)
        return rng.uniform(0.6, 1.4) * mixed / np.linalg.norm(mixed)


def _ring(count: int, rng: np.random.Generator) -> np.ndarray:
    return (np.arange(count) + rng.uniform(-0.25, 0.25, count)) / count


def _distance(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.abs((these[:, None] - those + 0.5) % 1 - 0.5)
