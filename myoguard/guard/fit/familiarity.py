"""`unfamiliar`: noticing that the signal as a whole has stopped resembling the memory.

Blocks of steady activity add evidence of two kinds, or take it away (Page's cumulative sum):

- *turned*: the gestures fit far better in some other placement of the band;
- *strange*: the levels are off by too much for gestures that lie as close together as these.

The signal is unfamiliar from when either sum is full until both are nearly empty. Rest, and
channels that are distrusted, count neither way.
"""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.fit.memory import Memory, additive
from myoguard.guard.fit.misfit import Templates, misfits
from myoguard.guard.fit.placement import placements

_NEARLY_EMPTY = 0.25
_MOST_RATE = 2.0  # so that no single block fills a sum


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
        mixed = own + parameters.pooled_share * (own.mean() - own)
        spreads = np.sqrt(mixed + (parameters.least_level_spread / unit) ** 2)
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


class Familiar(NamedTuple):
    """All that a `Watch` needs from a memory. It never changes, so streams share it."""

    templates: Templates
    levels: Levels

    @classmethod
    def of(cls, memory: Memory) -> "Familiar":
        tried = placements(memory, 1, memory.parameters.watched_turns)
        # A band that is upside down fits a mirrored one well enough to be noticed.
        tried = [each for each in tried if not each.upside_down]
        templates = Templates.of(memory, tried)
        # Loads the compiled code now, and not in the middle of a stream.
        misfits(templates.profiles[0, 0], np.ones(memory.profile_owners.shape, bool), templates)
        _can_be_judged(np.ones((1, 1)), np.ones(1, bool), 0.0)
        _add_turns(np.ones((1, 1)), 1.0, 1.0, 1.0, np.zeros(1))
        return cls(templates, Levels.of(memory))


@kernel
def _gather(
    profiles: np.ndarray,
    trusted: np.ndarray,
    gesture: np.ndarray,
    total: np.ndarray,
    always_trusted: np.ndarray,
    held: int,
) -> int:
    """Add windows to a block. Returns `held` if all are of that gesture, and else -1."""
    for w in range(len(profiles)):
        for c in range(len(always_trusted)):
            always_trusted[c] &= trusted[w, c]
            for p in range(total.shape[1]):
                total[c, p] += profiles[w, c, p]
        held = held if gesture[w] == held else -1
    return held


@kernel
def _can_be_judged(profile: np.ndarray, trusted: np.ndarray, rest_level: float) -> bool:
    """Whether half the channels are trusted, and those are on average no quieter than rest.

    Where no rest was calibrated, rest is decided as some gesture. It is quieter than any.
    """
    count, total = 0, 0.0
    for c in range(len(trusted)):
        if trusted[c]:
            count, total = count + 1, total + profile[c, 0]
    return not (2 * count < len(trusted) or total < count * rest_level)


@kernel
def _add_turns(
    misfit: np.ndarray, unit: float, recovery: float, pace: float, sums: np.ndarray
) -> float:
    """Update each placement's sum from `misfit` (placement, gesture); the greatest."""
    as_calibrated = misfit[0].min()
    for k in range(len(sums)):
        gain = (as_calibrated - misfit[k].min()) / unit
        rate = min(max(gain - 1, -recovery), _MOST_RATE)
        sums[k] = min(max(sums[k] + rate * pace, 0.0), 1.0)
    return sums.max()


class Watch:
    """Follows one signal, and says for each window whether it is unfamiliar."""

    def __init__(self, memory: Memory, familiar: Familiar, step_ms: float) -> None:
        self._memory, self._familiar, self._parameters = memory, familiar, memory.parameters
        self._length = max(1, round(memory.parameters.block_ms / step_ms))
        self._block_s = self._length * step_ms / 1000
        count, gestures, channels, parts = familiar.templates.profiles.shape
        self._total, self._trusted = np.zeros((channels, parts)), np.ones(channels, bool)
        self._turned, self._strange = np.zeros(count), np.zeros(gestures)
        self._rest_level = float(familiar.levels.means[memory.rest].mean())
        self._gathered, self._held, self._unfamiliar = 0, -1, False

    def __call__(
        self, features: np.ndarray, trusted: np.ndarray, gesture: np.ndarray, first: np.ndarray
    ) -> np.ndarray:
        """(window,) bool from guard's features, `trusted` (window, channel) and decided codes."""
        profiles = self._memory.profile(additive(features, self._memory.envelope))
        out, at = np.empty(len(features), bool), 0
        for end in [*first.nonzero()[0].tolist(), len(first)]:
            while at < end:
                part = slice(at, min(end, at + self._length - self._gathered))
                out[part], at = self._unfamiliar, part.stop
                self._add(profiles[part], trusted[part], gesture[part])
            if end < len(first):
                self._turned[:], self._strange[:], self._gathered = 0, 0, 0
                self._unfamiliar = False
        return out

    def _add(self, profiles: np.ndarray, trusted: np.ndarray, gesture: np.ndarray) -> None:
        if not self._gathered:
            self._total[:], self._trusted[:], self._held = 0, True, int(gesture[0])
        self._held = _gather(profiles, trusted, gesture, self._total, self._trusted, self._held)
        self._gathered = (self._gathered + len(profiles)) % self._length
        if not self._gathered and self._held not in (-1, self._memory.rest):
            self._judge(self._total / self._length, self._trusted)

    def _judge(self, profile: np.ndarray, trusted: np.ndarray) -> None:
        if not _can_be_judged(profile, trusted, self._rest_level):
            return
        turned, strange = self._weigh_turns(profile, trusted), self._weigh_levels(profile, trusted)
        if turned >= 1:  # a turn explains the levels, so that undoing it is enough
            self._strange[:] = 0
        fullest = max(turned, strange)
        self._unfamiliar = fullest >= 1 or (self._unfamiliar and fullest > _NEARLY_EMPTY)

    def _weigh_turns(self, profile: np.ndarray, trusted: np.ndarray) -> float:
        """Update each placement's sum, which is full at 1; the greatest."""
        parameters = self._parameters
        usable = trusted[:, None] & trusted.take(self._memory.profile_owners)
        misfit = misfits(profile, usable, self._familiar.templates)
        unit, pace = len(trusted) * parameters.turned_gain, self._block_s / parameters.turned_s
        return float(_add_turns(misfit, unit, parameters.turned_recovery, pace, self._turned))

    def _weigh_levels(self, profile: np.ndarray, trusted: np.ndarray) -> float:
        """Update each gesture's part of the sum, which is full at 1; the sum."""
        parameters, levels, parts = self._parameters, self._familiar.levels, self._strange
        distances = _distances(profile[:, 0].copy(), trusted, levels)
        nearest = distances.argmin()
        excess = (distances[nearest] - 1) / (levels.gaps[nearest] ** 2 * parameters.strange_share)
        excess *= np.count_nonzero(trusted) / len(trusted) >= parameters.least_trusted
        rate = min(max(excess - 1, -parameters.strange_recovery), _MOST_RATE)
        change, before = rate * self._block_s / parameters.strange_s, parts.sum()
        if change > 0:
            parts[nearest] = min(parts[nearest] + change, parameters.one_gesture_share)
        elif before:
            parts *= max(1 + change / before, 0)
        total = float(parts.sum())
        parts /= max(total, 1)
        return total
