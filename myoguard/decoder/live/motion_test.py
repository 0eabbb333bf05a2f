"""The Motion Test (Kuiken et al., 2009), timed as BioPatRec times it.

The wearer is asked for each movement in random order, and holds it until it is complete. A prompt
waits until the arm is at rest, but for no longer than `limit_s`.

- The *onset* is the start of the first window that begins after the prompt and whose best guess
  is not rest.
- The *selection time* runs from there to the first right decision, that is, one that is accepted
  and names the prompted gesture.
- The *completion time* runs from there until right decisions add up to `needed_s`. They need not
  follow each other.
- The *completion rate* is the share of prompts that are completed within `limit_s` of the prompt.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean
from typing import Any, NamedTuple

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.decoder.live.messages import Message

_CALM_S = 0.3
"""For so long before a prompt, every best guess should be rest."""


@dataclass(frozen=True)
class Rules:
    repetitions: int = 3
    limit_s: float = 5.0
    needed_s: float = 1.0
    rest_s: float = 3.0

    def __post_init__(self) -> None:
        if self.needed_s >= self.limit_s:
            raise InputError(
                f"A gesture cannot be held for {self.needed_s:g} s within a time limit of "
                f"{self.limit_s:g} s. Raise the limit."
            )


class Prompt(NamedTuple):
    """How one prompt went. The store keeps these fields; `schema.PROMPTS` says what they mean."""

    prompted: Gesture
    prompt_start: int
    prompt_end: int
    onset_s: float | None
    selection_s: float | None
    completion_s: float | None
    completed: bool


class MotionTest:
    """Is handed every decision. Times are counted in samples, so no screen can change them."""

    def __init__(
        self,
        gestures: Sequence[Gesture],
        rest: Gesture | None,
        rules: Rules,
        rate_hz: float,
        window: int,
        step: int,
    ) -> None:
        """`gestures`, `rest`, `window` and `step` are the decoder's; the last two in samples."""
        self._rest = rest
        self.rules, self._rate_hz, self._window = rules, rate_hz, window
        self.needed = max(1, math.ceil(round(rules.needed_s * rate_hz / step, 6)))
        """How many right decisions complete a prompt."""
        movements = [gesture for gesture in gestures if gesture != rest]
        rounds = [random.sample(movements, len(movements)) for _ in range(rules.repetitions)]
        self.waiting = deque(gesture for each in rounds for gesture in each)
        """The gestures still to be completed or missed, the present one first."""
        self.finished: list[Prompt] = []
        self.pause(0)

    def pause(self, now: int) -> None:
        """Rest from this sample on. A prompt that has begun does not count, and comes again."""
        self.resting_from = now
        self.start = now + round(self.rules.rest_s * self._rate_hz)
        """The sample at which the present gesture is prompted."""
        self._latest_start = self.deadline
        self.right = 0
        self._onset: int | None = None
        self._selected: int | None = None

    @property
    def deadline(self) -> int:
        return self.start + round(self.rules.limit_s * self._rate_hz)

    def add(self, decision: Message) -> Prompt | None:
        """The prompt that this decision finishes, if any."""
        end = decision["end"]
        moving = self._rest is not None and decision["gesture"] != self._rest
        if self.waiting and end <= self.start and moving:
            calm = end + round(_CALM_S * self._rate_hz)
            self.start = min(max(self.start, calm), self._latest_start)
        if not self.waiting or end - self._window < self.start:
            return None
        if end > self.deadline:
            return self._finish(self.deadline, completed=False)
        if self._onset is None and decision["gesture"] != self._rest:
            self._onset = end - self._window
        if decision["accepted"] and decision["gesture"] == self.waiting[0]:
            self.right += 1
            self._selected = self._selected or end
        return self._finish(end, completed=True) if self.right >= self.needed else None

    def _finish(self, end: int, completed: bool) -> Prompt:
        prompt = Prompt(
            self.waiting.popleft(),
            self.start,
            end,
            onset_s=self._seconds(self.start, self._onset),
            selection_s=self._seconds(self._onset, self._selected),
            completion_s=self._seconds(self._onset, end) if completed else None,
            completed=completed,
        )
        self.finished.append(prompt)
        self.pause(end)
        return prompt

    def _seconds(self, start: int | None, end: int | None) -> float | None:
        return None if start is None or end is None else (end - start) / self._rate_hz


def summary(prompts: Sequence[Prompt]) -> dict[str, Any]:
    """Counts, and each mean time over the prompts that have it; None if none has."""
    selections = [each.selection_s for each in prompts if each.selection_s is not None]
    completions = [each.completion_s for each in prompts if each.completion_s is not None]
    return {
        "prompts": len(prompts),
        "completed": len(completions),
        "selection_s": mean(selections) if selections else None,
        "completion_s": mean(completions) if completions else None,
    }
