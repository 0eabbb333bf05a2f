"""From what a classifier recognises to a whole decision: effort, the controller's word, speed."""

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.decisions import NO_GESTURE, REASON_WORDS, Decisions, Reason, Recognition
from myoguard.core.smoothing import pace
from myoguard.stages.control.base import Controller, Evidence
from myoguard.stages.control.effort import Efforts, Scale
from myoguard.stages.control.switch import Rules, new_state, short_gestures, switch

# These define the fields `intensity` and `speed`, for every method.
INTENSITY_MS, SPEED_MS, DEAD_BAND = 100.0, 500.0, 0.1
LEAST_RISE = 0.5
"""An effort can be told if Σ w (m - r) reaches this: one channel at 3.4 times its rest will do."""


@kernel
def _efforts(scale: Scale, amplitudes: np.ndarray, trusted: np.ndarray) -> np.ndarray:
    """(window, gesture) from two (window, channel) arrays; NaN where it cannot be told."""
    out = np.empty((len(amplitudes), len(scale.rise)))
    for w in range(len(out)):
        for g in range(out.shape[1]):
            reached, usual = _sums(scale, g, amplitudes[w], trusted[w])
            out[w, g] = reached / usual if usual >= LEAST_RISE else np.nan
    return out


@kernel
def _sums(
    scale: Scale, gesture: int, amplitudes: np.ndarray, trusted: np.ndarray
) -> tuple[float, float]:
    """The numerator and the denominator of one window's effort in a gesture."""
    reached, usual = 0.0, 0.0
    for c, weight in enumerate(scale.weights[gesture]):
        if trusted[c] and np.isfinite(amplitudes[c]):
            reached += weight * (amplitudes[c] - scale.resting[c])
            usual += weight * scale.rise[gesture, c]
    return reached, usual


@kernel
def _intensities(
    scale: Scale,
    least_weight: float,
    levels: np.ndarray,
    amplitudes: np.ndarray,
    trusted: np.ndarray,
    gesture: np.ndarray,
    first: np.ndarray,
) -> np.ndarray:
    """(window,): the effort of each channel's running geometric mean.

    `levels` (2, channel) keeps the logarithm of that mean, and how many windows it holds.
    """
    out, (mean, count) = np.empty(len(gesture)), levels
    for w in range(len(out)):
        if first[w]:
            levels[:] = 0
        for c in range(len(mean)):
            if trusted[w, c] and np.isfinite(amplitudes[w, c]):
                count[c] += 1
                level = np.log(max(amplitudes[w, c], scale.floor[c]))
                mean[c] += max(1 / count[c], least_weight) * (level - mean[c])
        reached, usual = _sums(scale, gesture[w], np.exp(mean), trusted[w])
        out[w] = max(reached, 0.0) / usual if usual > 0 else 0.0
    return out


@kernel
def _speeds(
    least_weight: float, move: np.ndarray, effort: np.ndarray, moving: np.ndarray, first: np.ndarray
) -> np.ndarray:
    """(window,): tanh of the mean effort since the movement began, less the dead band.

    `moving` holds the gesture that the hand makes, or -1. `move` keeps that gesture, the mean, and
    how many windows it holds. An effort that cannot be told counts as the calibrated one.
    """
    out = np.zeros(len(moving))
    for w, gesture in enumerate(moving):
        if first[w] or gesture != move[0]:
            move[0], move[2] = gesture, 0
        if gesture >= 0:
            move[2] += 1
            now = 1.0 if np.isnan(effort[w, gesture]) else effort[w, gesture]
            move[1] += max(2 / (move[2] + 1), least_weight) * (now - move[1])
            out[w] = np.tanh(max(move[1] - DEAD_BAND, 0.0) / (1 - DEAD_BAND))
    return out


class Commander:
    """The control stage at work on one signal."""

    def __init__(
        self, controller: Controller, efforts: Efforts, step_ms: float, sleep_s: float | None = None
    ) -> None:
        """After `sleep_s` without a movement, a wake gesture is needed again."""
        self.switched = new_state()
        """Whether it is awake, and the latest trigger."""
        self._most_idle = np.inf if sleep_s is None else 1000 * sleep_s / step_ms
        channels, self._scale = efforts.usual.shape[1], efforts.scale()
        self._control = controller.start(step_ms, efforts.rest, channels)
        self._rest = NO_GESTURE if efforts.rest is None else efforts.rest
        self._paces = pace(step_ms, INTENSITY_MS), pace(step_ms, SPEED_MS)
        self._levels, self._move = np.zeros((2, channels)), np.array([-1.0, 0, 0])
        self._unknown = not np.isfinite(efforts.usual).all(axis=0).any()

    def __call__(
        self, seen: Recognition, amplitudes: np.ndarray, trusted: np.ndarray, first: np.ndarray
    ) -> Decisions:
        """`amplitudes` and `trusted` are (window, channel). With no trusted channel, or while the
        signal is unfamiliar, nothing is accepted whatever the controller says."""
        scale, amplitudes = self._scale, np.ascontiguousarray(amplitudes, np.float32)
        effort, share = _efforts(scale, amplitudes, trusted), trusted.sum(axis=1) / len(scale.floor)
        gesture, reason = self._control(Evidence(seen, effort, share, first))
        if seen.brief is not None:
            gesture, reason = short_gestures(seen.brief, gesture, reason, self._rest)
            effort[:] = np.nan  # a short gesture is over when it is recognised
        never = np.zeros(len(first), bool)
        unfamiliar = never if seen.unfamiliar is None else seen.unfamiliar
        reason[unfamiliar] = Reason.UNFAMILIAR
        reason[share == 0] = Reason.FAULTS
        rules = Rules(self._rest, seen.brief is not None, seen.wake is not None, self._most_idle)
        wake = never if seen.wake is None else seen.wake
        trigger, awake = switch(rules, self.switched, wake, gesture, reason, effort, first)
        accepted = reason == 0
        moving = np.where(accepted & (gesture != self._rest), gesture, -1)
        intensity = _intensities(
            scale, self._paces[0], self._levels, amplitudes, trusted, gesture, first
        )
        if self._unknown:
            intensity[:] = np.nan
        speed = _speeds(self._paces[1], self._move, effort, moving, first)
        return Decisions(
            gesture,
            seen.confidence,
            accepted,
            seen.assigned,
            unfamiliar,
            intensity,
            speed,
            REASON_WORDS[reason],
            trigger,
            awake,
        )
