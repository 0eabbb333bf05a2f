"""One adaptation, from new windows to a renewed memory.

windows -> stretches -> placement -> faulty channels -> gestures -> memory
"""

from itertools import combinations
from typing import Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoguard.core.decisions import Decisions
from myoguard.core.finding import Finding, Use
from myoguard.core.layout import NO_PARTNER
from myoguard.guard.adapt import stretches
from myoguard.guard.adapt.checks import NoChangeError, require_labels_in_order, require_muscle
from myoguard.guard.adapt.matching import UNKNOWN, matched
from myoguard.guard.adapt.renewal import Seen, change_of, placed, renewed, with_activity_changed
from myoguard.guard.adapt.stretches import Stretches
from myoguard.guard.fit.columns import owners_of_all
from myoguard.guard.fit.memory import Memory, additive
from myoguard.guard.fit.misfit import Search, searched
from myoguard.guard.fit.placement import Change, Placement, moved, moved_channels, turning_size
from myoguard.guard.fit.sampling import evenly


class Detector(Protocol):
    """guard's fitted detector, as an adaptation uses it."""

    @property
    def dead(self) -> np.ndarray: ...

    def lost(self, features: np.ndarray) -> np.ndarray: ...

    def spoiled(self, features: np.ndarray, first: np.ndarray) -> np.ndarray: ...


def adapted_memory(
    memory: Memory, detector: Detector | None, use: Use, now: Decisions, seed: int | None
) -> tuple[Memory, Change | None, Finding]:
    """The memory after this use, and its change. With none, it is the same object.

    `now` is what guard decides on it as it is.
    """
    try:
        require_labels_in_order(use, now)
        adaptation = _Adaptation(memory, detector, use)
        search = adaptation.search()
        faulty = adaptation.faulty(search.best)
        turned, clear = placed(memory, search.chances, seed), _is_clear(search, use, memory)
        rows, seen = adaptation.seen(turned, faulty, clear)
        require_muscle(memory, seen)
        need = 1.0
        if not clear:
            labelled = use.codes is not None
            need = _need(seen.codes, now.gesture[rows], now.accepted[rows], labelled, memory)
    except NoChangeError as reason:
        return memory, None, Finding(False, use.seconds, reason=str(reason))
    size = turning_size(memory)
    finding = Finding(
        changed=True,
        seconds=use.seconds,
        turn_degrees=search.best.degrees(size) if size else None,
        mirrored=search.best.mirrored,
        gestures=tuple(np.unique(seen.codes).tolist()),
        faulty=tuple(np.flatnonzero(faulty.mean(axis=0) > 0.5).tolist()),
    )
    new = renewed(turned, seen, need, seed)
    change = change_of(search.best, turned, new)
    return with_activity_changed(new, change), change, finding


def _holds_every_movement(codes: np.ndarray, memory: Memory) -> bool:
    return set(codes.tolist()) | {memory.rest} == set(range(len(memory.means)))


def _need(
    codes: np.ndarray, guess: np.ndarray, accepted: np.ndarray, labelled: bool, memory: Memory
) -> float:
    """From 0 to 1: how far the old windows must follow the new, by how many guard gets wrong.

    No two repetitions are alike, so following a signal that is recognised would only add its
    chance. A labelled round is still worth keeping then, as one more repetition. Anything less
    would favour the gestures that it holds, or teach guard its own mistakes.
    """
    parameters = memory.parameters
    hits = np.stack([guess == codes, (guess == codes) & accepted])
    right, acted = np.mean([hits[:, codes == code].mean(axis=1) for code in np.unique(codes)], 0)
    recognised = any(right >= a and acted >= b for a, b in parameters.well_recognised)
    if labelled:
        recognised = recognised and not _holds_every_movement(codes, memory)
    else:  # the codes are guesses too, and the worse ones where guard mostly acts as they say
        recognised = recognised or acted >= parameters.well_agreed
    if recognised:
        raise NoChangeError("the decoder recognises this signal already")
    return float(np.interp(right, parameters.need_range, (1, 0)))


def is_turned(memory: Memory, detector: Detector | None, use: Use) -> bool | None:
    """Whether the band clearly sits otherwise than in the memory; None if that is not clear.

    This is the first step of an adaptation alone, and costs little.
    """
    try:
        search = _Adaptation(memory, detector, use).search()
    except NoChangeError:
        return None
    if not search.best.mirrored and abs(search.best.turn) < memory.parameters.least_turn:
        return False
    return True if _is_clear(search, use, memory) else None


def _is_clear(search: Search, use: Use, memory: Memory) -> bool:
    """Whether the turn explains more than an odd or untaught movement can by chance."""
    parameters = memory.parameters
    gains = parameters.brief_gain, parameters.clear_gain
    return bool(search.gain >= np.interp(use.seconds, parameters.brief_range_s, gains))


class _Adaptation:
    """The steps of one adaptation. Each may raise `NoChangeError`."""

    def __init__(self, memory: Memory, detector: Detector | None, use: Use) -> None:
        self._memory, self._detector, self._use = memory, detector, use
        self._parameters = parameters = memory.parameters
        self._values = additive(use.features, memory.envelope)
        self._lost = ~np.isfinite(use.features).all(axis=2)
        if detector:
            self._lost |= detector.lost(use.features)
        self._profiles = np.where(self._lost[..., None], 0, memory.profile(self._values))
        if use.codes is None:
            found = stretches.steady(self._profiles[..., 0], use.first, use.step_ms, parameters)
        else:
            found = stretches.between(use.first)
        self._stretches = found.chosen(
            evenly(np.arange(len(found.start)), parameters.most_stretches)
        )

    def _described(self, faulty: np.ndarray) -> tuple[Stretches, np.ndarray, np.ndarray]:
        """The stretches in which half the channels work, their profiles, and the usable parts."""
        usable = ~(faulty[..., None] | faulty[:, self._memory.profile_owners])
        profiles, usable = self._stretches.means(self._profiles, usable)
        kept = usable[..., 0].mean(axis=1) >= 0.5
        if len(kept) and not kept.any():
            raise NoChangeError(
                "more than half of the channels are faulty or full of gaps, or the signal has "
                "another unit or gain than the calibration"
            )
        return self._stretches.chosen(kept), profiles[kept], usable[kept]

    def _active(self, found: Stretches, profiles: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """(stretch,) bool: it is not rest. The median channel tells, whatever the placement."""
        memory, codes = self._memory, self._use.codes
        if codes is not None:
            active = codes[found.start] != memory.rest
            if (codes == memory.rest).all():
                raise NoChangeError(
                    "the signal holds only the quietest gesture, which counts as rest. Give a "
                    "trial of another"
                )
        else:
            levels = np.median(memory.profile(memory.means)[..., 0], axis=1)
            rest, usual = levels[memory.rest], np.median(np.delete(levels, memory.rest))
            heard = np.ma.median(np.ma.masked_array(profiles[..., 0], ~usable[..., 0]), axis=1)
            active = np.asarray(heard > rest + self._parameters.active_share * (usual - rest))
        if self._lasts_ms(found.chosen(active)) < self._parameters.least_gesture_ms:
            raise NoChangeError(
                "the signal holds rest, or gestures that are held for under a second"
            )
        return active

    def _lasts_ms(self, found: Stretches) -> float:
        return float((found.end - found.start).sum() * self._use.step_ms)

    def search(self) -> Search:
        found, profiles, usable = self._described(self._lost)
        active, codes = self._active(found, profiles, usable), self._use.codes
        own = None if codes is None else codes[found.start[active]]
        return searched(self._memory, profiles[active], usable[active], own)

    def faulty(self, placement: Placement) -> np.ndarray:
        """(window, channel) bool. The detector judges the signal with the turn undone."""
        if self._detector is None:
            return self._lost
        use, layout, whole = self._use, self._memory.layout, placement.whole()
        distrusted = self._detector.spoiled(moved(use.features, whole.undone(), layout), use.first)
        distrusted[:, self._detector.dead] = False  # those did not turn
        distrusted = moved_channels(distrusted, whole, layout)
        span = max(1, round(self._parameters.faulty_ms / use.step_ms))
        lasting = uniform_filter1d(distrusted.astype(float), span, axis=0)
        # A fault's first and last moments lie outside the part in which it fills the span.
        near = uniform_filter1d((lasting >= self._parameters.faulty_share) * 1.0, span, axis=0)
        return self._lost | (near > 0.5 / span)

    def seen(self, turned: Memory, faulty: np.ndarray, clear: bool) -> tuple[np.ndarray, Seen]:
        """The windows of the gestures that were held for long enough: their rows, and they.

        `clear` says that the placement is beyond doubt.
        """
        found, profiles, usable = self._described(faulty)
        active = self._active(found, profiles, usable)
        if self._use.codes is None:
            codes = matched(turned, profiles, usable)
            for code in np.unique(codes):
                if self._lasts_ms(found.chosen(codes == code)) < self._parameters.least_gesture_ms:
                    codes[codes == code] = UNKNOWN
            if not clear or not set(codes.tolist()) - {UNKNOWN, turned.rest}:
                self._require_contrast(turned, profiles[active], usable[active], codes[active])
        else:
            codes = self._use.codes[found.start]
        found, codes = found.chosen(codes != UNKNOWN), codes[codes != UNKNOWN]
        rows, (_, channels, width) = found.rows(), self._values.shape
        own, other = owners_of_all(channels, width, turned.layout)
        spoiled = faulty[rows][:, own] | (faulty[rows][:, other] & (other != NO_PARTNER))
        return rows, Seen(
            self._values[rows],
            ~spoiled.reshape(len(rows), channels, width),
            np.repeat(codes, found.end - found.start),
            self._use.step_ms,
        )

    def _require_contrast(
        self, turned: Memory, profiles: np.ndarray, usable: np.ndarray, codes: np.ndarray
    ) -> None:
        """Without labels, one movement could be any gesture in some placement. Two cannot."""
        moving = [code for code in np.unique(codes) if code not in (UNKNOWN, turned.rest)]
        if len(turned.means) == 2 and moving:
            return
        levels = np.ma.masked_array(profiles[..., 0], ~usable[..., 0])
        now = {code: levels[codes == code].mean(axis=0) for code in moving}
        before = turned.profile(turned.means)[..., 0]
        for one, other in combinations(moving, 2):
            least = self._parameters.least_contrast * np.std(before[one] - before[other])
            if (now[one] - now[other]).std() >= least:
                return
        raise NoChangeError(
            "without labels, the signal must hold two different gestures besides rest"
        )
