"""The controller that holds a grip: a movement is hard to start, and easy to keep."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.special import expit

from myoguard.core.compiled import kernel
from myoguard.core.decisions import Reason
from myoguard.stages.control.base import CONTROLLERS, Control, Evidence

Share = Annotated[float, Field(ge=0, le=1)]
_EFFORT_MS = 500.0  # the time constant of a movement's mean effort
_UNSURE, _UNLIKE = int(Reason.UNSURE), int(Reason.UNLIKE)
_WEAK, _FAULTS = int(Reason.WEAK), int(Reason.FAULTS)


@CONTROLLERS.register("latch")
@dataclass(frozen=True)
class Latch:
    """Starts a movement on clear evidence, and keeps it until there is evidence against it.

    A gesture **starts** when all of these hold. Rest needs neither the lead nor the effort.

    - `min_trusted` of the channels are trusted, and the confidence is `min_confidence`.
    - The confidence's log-odds are `lead` / √channels.
    - The window's score and the held score are `likeness`. For the held score, the bar rises from
      0 over `confirm_ms` after the best guess has changed.
    - The effort is `effort` of the calibrated one.

    A movement **ends** when another gesture starts, or when one of these happens.

    - The effort falls under `effort` of the movement's own mean.
    - Another gesture's score for the window is ahead by `margin`.
    - Its credit runs out. That is the integral over time of held score - `kept_likeness`, which
      starts at 0 and is capped at `credit_ms`.

    `caution` multiplies `lead`, `likeness`, `kept_likeness` and `effort`.
    """

    min_confidence: Share = 0.8
    min_trusted: Share = 0.4
    caution: Annotated[float, Field(ge=0, le=1.5)] = 1.0
    lead: NonNegativeFloat = 7.1
    likeness: Share = 0.642
    confirm_ms: NonNegativeFloat = 170.0
    effort: Share = 0.325
    margin: NonNegativeFloat = 0.81
    kept_likeness: Share = 0.485
    credit_ms: NonNegativeFloat = 200.0

    def bars(self, step_ms: float, rest: int | None, channels: int) -> "Bars":
        """The settings as one step reads them."""
        lead = self.caution * self.lead / channels**0.5
        return Bars(
            rest=-1 if rest is None else rest,
            trusted=float(self.min_trusted),
            confidence=float(self.min_confidence),
            moving_confidence=float(expit(lead)) if lead else 0.0,
            likeness=float(self.caution * self.likeness),
            rise=step_ms / max(self.confirm_ms, step_ms),
            effort=float(self.caution * self.effort) or -np.inf,
            effort_pace=min(step_ms / _EFFORT_MS, 1.0),
            margin=float(self.margin),
            kept_likeness=float(self.caution * self.kept_likeness),
            most_credit=self.credit_ms / step_ms,
        )

    def start(self, step_ms: float, rest: int | None, channels: int) -> Control:
        bars, state = self.bars(step_ms, rest, channels), np.zeros(1, _STATE)
        state["moving"] = state["guess"] = -1

        def control(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
            seen, (effort, trusted, first) = evidence.recognition, evidence[1:]
            scores = np.eye(effort.shape[1])[seen.gesture] if seen.scores is None else seen.scores
            held = scores if seen.held_scores is None else seen.held_scores
            sure = seen.confidence if seen.rejected is None else seen.confidence * ~seen.rejected
            return _latch(bars, state, seen.gesture, sure, scores, held, effort, trusted, first)

        return control


class Bars(NamedTuple):
    """A `Latch`'s settings times its caution, with times as steps. `rise` is a share per step."""

    rest: int
    trusted: float
    confidence: float
    moving_confidence: float
    likeness: float
    rise: float
    effort: float
    effort_pace: float
    margin: float
    kept_likeness: float
    most_credit: float


_STATE = np.dtype(
    [
        ("guess", np.int64),  # the best guess
        ("age", np.int64),  # the steps for which it has been that
        ("moving", np.int64),  # the gesture that the hand makes, or -1
        ("credit", np.float64),
        ("effort", np.float64),  # the movement's mean
        ("efforts", np.int64),  # how many went into that mean
    ]
)


@kernel(arithmetic="as written")
def _objection(
    bars: Bars, state: np.void, sure: float, score: float, held: float, effort: float, share: float
) -> int:
    """The number of the `Reason` why the best guess cannot start, or 0."""
    moves, risen = state["guess"] != bars.rest, min(state["age"] * bars.rise, 1.0)
    if share < bars.trusted:
        return _FAULTS
    if sure < bars.confidence or (moves and sure < bars.moving_confidence):
        return _UNSURE
    if score < bars.likeness or held < bars.likeness * risen:
        return _UNLIKE
    return _WEAK if moves and effort < bars.effort else 0  # an unknown effort is no objection


@kernel(arithmetic="as written")
def _goes_on(bars: Bars, state: np.void, scores: np.ndarray, held: float, effort: float) -> bool:
    """Count one more window of the movement, and say whether it lasts."""
    state["credit"] = min(state["credit"] + held - bars.kept_likeness, bars.most_credit)
    relaxed = effort < bars.effort * state["effort"]
    if not np.isnan(effort):
        state["efforts"] += 1
        state["effort"] += max(1 / state["efforts"], bars.effort_pace) * (effort - state["effort"])
    beaten = scores.max() - scores[state["moving"]] > bars.margin
    return state["credit"] >= 0 and not relaxed and not beaten


@kernel(arithmetic="as written", checked=True)
def _latch(
    bars: Bars,
    states: np.ndarray,
    guess: np.ndarray,
    sure: np.ndarray,
    scores: np.ndarray,
    held: np.ndarray,
    effort: np.ndarray,
    share: np.ndarray,
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(window,): the gesture, and the number of the reason for not accepting it."""
    state, gesture, reason = states[0], guess.copy(), np.zeros(len(guess), np.int64)
    for w, best in enumerate(guess):
        state["age"] = 1 if first[w] or best != state["guess"] else state["age"] + 1
        state["guess"], moving = best, -1 if first[w] else state["moving"]
        if moving >= 0 and not _goes_on(bars, state, scores[w], held[w, moving], effort[w, moving]):
            moving = -1
        own = scores[w, best], held[w, best], effort[w, best]
        reason[w] = _objection(bars, state, sure[w], own[0], own[1], own[2], share[w])
        if reason[w] == 0 and best != moving:
            moving = -1 if best == bars.rest else best
            state["credit"], state["effort"], state["efforts"] = 0.0, 0.0, 0
        if moving >= 0:
            gesture[w], reason[w] = moving, 0
        state["moving"] = moving
    return gesture, reason
