"""`unfamiliar`: noticing that the band has moved.

A block of one steady movement speaks for another placement of the band if the gestures fit it far
better there, and against it otherwise (Page's cumulative sum). The signal is unfamiliar while a
placement's sum is full. The sums hold little more than that, so one block that fits ends it, and
so do a few seconds of rest. Without a ring, there is one sum, of the blocks' `strangeness`.
"""

import numpy as np

from myoguard.guard.fit.memory import Memory, additive
from myoguard.guard.fit.misfit import Templates, misfits
from myoguard.guard.fit.placement import placements
from myoguard.guard.fit.strangeness import Levels, strangeness

RATES = (-3.0, 2.0)  # the limits of a block's say, so that no single one fills a sum
STRANGE_RATES = (-0.1, 1.0)  # lower, as levels alone prove less either way
RESTING_RATE = -0.06
FULLEST = 1.15


def watched(memory: Memory) -> tuple[Templates, Levels | None]:
    """The gestures in each placement that is watched for, and their levels if there is but one."""
    tried = placements(memory, 1, memory.parameters.watched_turns)
    # A band that is upside down fits a mirrored one well enough to be noticed.
    templates = Templates.of(memory, [each for each in tried if not each.upside_down])
    # Loads the compiled code now, and not in the middle of a stream.
    misfits(templates.profiles[0, 0], np.ones(memory.profile_owners.shape, bool), templates)
    return templates, Levels.of(memory) if len(tried) == 1 else None


class Watch:
    """Follows one signal, and says for each window whether it is unfamiliar."""

    def __init__(
        self, memory: Memory, known: tuple[Templates, Levels | None], step_ms: float
    ) -> None:
        templates, self._levels = known
        self._memory, self._templates = memory, templates
        self.length = max(1, round(memory.parameters.block_ms / step_ms))
        self.pace = self.length * step_ms / 1000 / memory.parameters.turned_s
        self.rest_level = templates.profiles[0, memory.rest, :, 0].mean()
        self._sums, self._unfamiliar = np.zeros(len(templates.profiles)), False
        self._block: list[tuple[np.ndarray, np.ndarray]] = []
        self._held = -1

    def __call__(
        self, features: np.ndarray, trusted: np.ndarray, gesture: np.ndarray, first: np.ndarray
    ) -> np.ndarray:
        """(window,) bool from guard's features, `trusted` (window, channel) and the best guess."""
        out = np.empty(len(features), bool)
        for w, (guess, afresh) in enumerate(zip(gesture.tolist(), first.tolist(), strict=True)):
            if afresh:
                self._sums[:], self._unfamiliar = 0, False
            if afresh or guess != self._held:
                self._block, self._held = [], guess
            self._block.append((features[w], trusted[w]))
            if len(self._block) == self.length:
                self._sums = np.clip(self._sums + self.pace * self._rates(), 0, FULLEST)
                self._block, self._unfamiliar = [], self._sums.max() >= 1
            out[w] = self._unfamiliar
        return out

    def _rates(self) -> np.ndarray | float:
        """(placement,): what the block says for each.

        A sum fills only on a gain over `turned_gain`, but stays full on any gain.
        """
        memory = self._memory
        if self._held == memory.rest:
            return RESTING_RATE
        features, each = map(np.array, zip(*self._block, strict=True))
        trusted = np.asarray(each.all(axis=0))
        profile = memory.profile(additive(features, memory.envelope)).mean(axis=0)
        # Where no rest was calibrated, rest is decided as some gesture. It is quieter than any.
        if trusted.mean() < 0.5 or profile[trusted, 0].mean() < self.rest_level:
            return RESTING_RATE
        if self._levels:
            strange = strangeness(profile[:, 0].copy(), trusted, self._levels)
            return np.clip(strange / memory.parameters.strange_share - 1, *STRANGE_RATES)
        gain, misfit = self._gains(profile, trusted)
        if not trusted.all():
            # A turn makes sound channels look faulty. So they count for a placement that fits all
            # channels as well as the calibrated one fits the trusted, and for a full sum.
            gain_of_all, misfit_of_all = self._gains(profile, np.isfinite(profile).all(axis=1))
            gain = np.where((misfit_of_all <= misfit[0]) | (self._sums >= 1), gain_of_all, gain)
        return np.clip(gain - (self._sums < 1), *RATES)

    def _gains(self, profile: np.ndarray, heard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(placement,): the gain in units of `turned_gain`, and the misfit per usable part."""
        usable = heard[:, None] & heard[self._memory.profile_owners]
        misfit = misfits(np.where(usable, profile, 0), usable, self._templates).min(axis=1)
        unit = len(heard) * self._memory.parameters.turned_gain
        return (misfit[0] - misfit) / unit, misfit / usable.sum()
