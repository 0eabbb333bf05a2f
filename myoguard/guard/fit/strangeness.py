"""Noticing moved electrodes where they form no ring, so that no turn can be tried.

A block is *strange* if its levels are off by too much for gestures that lie as close together as
this wearer's.
"""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.fit.memory import Memory

_POOLED_SHARE, _LEAST_SPREAD = 0.03, 0.05  # floors under a level's variance and spread


class Levels(NamedTuple):
    """The gestures' levels, in the unit of a profile."""

    means: np.ndarray
    """(gesture, channel)."""
    spreads: np.ndarray
    """(gesture, channel): of a block's level, once the effort is taken off."""
    gaps: np.ndarray
    """(gesture,): 1 + the `_distances` of the nearest other gesture."""
    free_effort: float
    heard: int
    """How many channels count, the quietest first."""

    @classmethod
    def of(cls, memory: Memory) -> "Levels":
        parameters, unit = memory.parameters, memory.parameters.profile_spreads[0]
        means, free = memory.profile(memory.means)[..., 0].copy(), parameters.free_effort / unit
        residuals = memory.variation(parameters.block_ms)[..., 0]
        residuals -= np.median(residuals, axis=1, keepdims=True).clip(-free, free)
        own = np.stack([np.square(residuals[memory.codes == g]).mean(0) for g in range(len(means))])
        mixed = own + _POOLED_SHARE * (own.mean() - own)
        spreads = np.sqrt(mixed + (_LEAST_SPREAD / unit) ** 2)
        channels = means.shape[1]
        whole = cls(means, spreads, np.empty(0), free, channels)
        apart = np.stack([_distances(each, np.ones(channels, bool), whole) for each in means])
        heard = channels - int(parameters.noisy_share * channels)
        return whole._replace(gaps=1 + np.sort(apart, axis=0)[1], heard=heard)


@kernel
def _distances(level: np.ndarray, trusted: np.ndarray, levels: Levels) -> np.ndarray:
    """(gesture,): the mean square of the `heard` lowest differences, each over its spread."""
    out, own = np.empty(len(levels.means)), np.flatnonzero(trusted)
    heard, ranked = min(levels.heard, len(own)), np.empty(len(own))
    for g in range(len(out)):
        for i, c in enumerate(own):
            ranked[i] = level[c] - levels.means[g, c]
        ranked.sort()
        median = (ranked[(heard - 1) // 2] + ranked[heard // 2]) / 2
        effort = min(max(median, -levels.free_effort), levels.free_effort)
        for i, c in enumerate(own):
            ranked[i] = (level[c] - levels.means[g, c] - effort) / levels.spreads[g, c]
        ranked.sort()
        total = 0.0
        for i in range(heard):
            total += ranked[i] ** 2
        out[g] = total / heard
    return out


def strangeness(level: np.ndarray, trusted: np.ndarray, levels: Levels) -> float:
    """The excess of a (channel,) level's distance from the nearest gesture, over its gap²."""
    distances = _distances(level, trusted, levels)
    return float((distances.min() - 1) / levels.gaps[distances.argmin()] ** 2)
