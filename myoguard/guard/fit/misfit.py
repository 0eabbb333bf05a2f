"""How badly a profile fits a gesture, and the placements under which a signal fits well."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from myoguard.core.compiled import kernel
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.placement import Placement, moved, placements

_COLDEST = 0.1


class Templates(NamedTuple):
    """Each gesture's mean profile in each of several placements."""

    profiles: np.ndarray
    """(placement, gesture, channel, part)."""
    tails: float
    effort_spread: float
    """In the unit of a profile's level."""

    @classmethod
    def of(cls, memory: Memory, tried: list[Placement]) -> "Templates":
        parameters = memory.parameters
        profiles = [memory.profile(moved(memory.means, each, memory.layout)) for each in tried]
        effort_spread = parameters.effort_spread / parameters.profile_spreads[0]
        return cls(np.stack(profiles), parameters.tails, effort_spread)


@kernel
def misfits(profile: np.ndarray, usable: np.ndarray, templates: Templates) -> np.ndarray:
    """(placement, gesture), for the `usable` parts of one (channel, part) profile.

    With d the differences from a template and e the mean of those in level, which is then taken
    off them, it is the negative log-likelihood under Student's t with ν `tails`:

        (ν + 1) / 2 Σ log(1 + d² / ν) + (e / effort_spread)² / 2.

    The mean e weighs the differences as that distribution does, so a fault barely moves it.
    """
    count, gestures, channels, parts = templates.profiles.shape
    out, share = np.empty((count, gestures)), 1 / templates.tails
    for k in range(count):
        for g in range(gestures):
            template, effort = templates.profiles[k, g], 0.0
            for round_ in range(3):
                total, weights = 0.0, 1e-9
                for c in range(channels):
                    difference = profile[c, 0] - template[c, 0]
                    weight = usable[c, 0] / (1 + (round_ > 0) * share * (difference - effort) ** 2)
                    total, weights = total + weight * difference, weights + weight
                effort = total / weights
            total, product = 0.0, 1.0
            for c in range(channels):
                for p in range(parts):
                    difference = profile[c, p] - template[c, p] - (effort if p == 0 else 0)
                    product *= 1 + usable[c, p] * share * difference**2
                if product > 1e100:  # one logarithm serves many terms
                    total, product = total + np.log(product), 1.0
            out[k, g] = (templates.tails + 1) / 2 * (total + np.log(product))
            out[k, g] += (effort / templates.effort_spread) ** 2 / 2
    return out


class Search(NamedTuple):
    """Where the band sits."""

    chances: dict[Placement, float]
    """The likely placements, the likeliest first."""
    gain: float
    """The share of the misfit that this one takes away."""

    @property
    def best(self) -> Placement:
        return next(iter(self.chances))


def searched(
    memory: Memory, profiles: np.ndarray, usable: np.ndarray, codes: np.ndarray | None
) -> Search:
    """Try every placement on the (stretch, channel, part) profiles of active signal.

    Each stretch is compared with its own gesture, or without `codes` with the one that fits best.
    An electrode's gain and contact do not turn with the muscles. So in each placement a channel
    may also be off by the same in every gesture, which is paid for once.
    """
    parameters = memory.parameters
    tried = placements(memory, parameters.turn_steps, parameters.most_turns)
    templates = Templates.of(memory, tried)
    weight = min(1, parameters.independent_stretches / len(profiles))
    total, gestures = _fitted(profiles, usable, codes, templates)
    # Signal that fits badly even at best leaves more doubt about where it fits, and proves less.
    badness = (total.min() / usable.sum() / parameters.usual_misfit) ** 2
    temperature = min(parameters.turn_temperature * badness, parameters.hottest) + _COLDEST
    total *= weight
    if len(profiles) > 1:
        offsets = _offsets(profiles, usable, gestures, templates, parameters.offset_doubt)
        shifted = templates._replace(profiles=templates.profiles + offsets[:, None])
        total, gestures = _fitted(profiles, usable, codes, shifted)
        price = np.log1p(np.square(offsets) / parameters.tails).sum(axis=(1, 2))
        total = weight * total + parameters.offset_doubt * (parameters.tails + 1) / 2 * price
    gains = 1 - total / max(total[0], _COLDEST)
    turns, mirrored, _ = np.transpose(tried)
    turning = parameters.turn_cost * np.log2(1 + abs(turns)) + parameters.any_turn_cost * (
        turns != 0
    )
    costs = np.where(mirrored, parameters.mirror_cost, turning)
    total += costs * np.clip(badness, 1, parameters.most_badness)
    chances = softmax(-total / temperature)
    likely = [k for k in np.argsort(total) if chances[k] >= parameters.least_odds * chances.max()]
    shares = {tried[k]: chances[k] / chances[likely].sum() for k in likely}
    return Search(shares, gains[likely[0]])


def _fitted(
    profiles: np.ndarray, usable: np.ndarray, codes: np.ndarray | None, templates: Templates
) -> tuple[np.ndarray, np.ndarray]:
    """Each placement's misfit over all stretches, and their gestures as (stretch, placement)."""
    each = np.stack(
        [misfits(*stretch, templates) for stretch in zip(profiles, usable, strict=True)]
    )
    gestures = each.argmin(axis=2) if codes is None else codes[:, None].repeat(each.shape[1], 1)
    return np.take_along_axis(each, gestures[..., None], axis=2).sum(axis=(0, 2)), gestures


def _offsets(
    profiles: np.ndarray,
    usable: np.ndarray,
    gestures: np.ndarray,
    templates: Templates,
    doubt: float,
) -> np.ndarray:
    """(placement, channel, part): the sum of the n gestures' mean residuals, over n + doubt."""
    offsets = np.empty((gestures.shape[1], *profiles.shape[1:]))
    for k, own in enumerate(gestures.T):
        residuals = (profiles - templates.profiles[k, own]) * usable
        effort = residuals[..., 0].sum(axis=1) / usable[..., 0].sum(axis=1)
        residuals[..., 0] -= effort[:, None] * usable[..., 0]
        counts = np.bincount(own)
        offsets[k] = np.tensordot(1 / counts[own], residuals, 1) / (
            np.count_nonzero(counts) + doubt
        )
    return offsets
