"""A guided capture with its redos, as a table of gestures and repetitions."""

from collections.abc import Collection, Sequence
from typing import Literal

from myoguard.core.recording import Gesture, Trial
from myoguard.core.rest import is_rest
from myoguard.stages.capture.cues import Protocol
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.redone import REDOES, family_of, is_cut_short, is_marked

Slot = tuple[Gesture, int]
"""A gesture and a repetition."""
State = Literal["recorded", "redone", "missing", "short", "gap", "marked"]

_HARMLESS_LOSS = 0.1
"""The share of a trial that may be lost, as over a radio link, before it counts as a gap."""


class GuidedCapture:
    """All of it is read from the store, so it can be taken up again on another day."""

    def __init__(self, capture: Entry, entries: Sequence[Entry]) -> None:
        """`entries` are the subject's, as the store lists them now."""
        self.entries = [entry for entry in entries if family_of(entry) == family_of(capture)]
        self.capture = capture
        held = {
            (trial.gesture, trial.repetition): _state(entry, trial)
            for entry in self.entries
            for trial in entry.trials
        }
        cued = capture.notes.get("cued") or {  # the first release did not note it
            "gestures": list(dict.fromkeys(gesture for gesture, _ in held)),
            "repetitions": max((repetition for _, repetition in held), default=1),
        }
        self._cued: list[Gesture] = cued["gestures"]
        self.movements = [gesture for gesture in self._cued if not is_rest(gesture)]
        self.repetitions: int = cued["repetitions"]
        self.states: dict[Slot, State] = {
            (gesture, repetition): held.get((gesture, repetition), "missing")
            for gesture in self.movements
            for repetition in range(1, self.repetitions + 1)
        }

    @property
    def complete(self) -> bool:
        return not self.slots("missing", "short", "marked")

    def slots(self, *states: State) -> set[Slot]:
        return {slot for slot, state in self.states.items() if state in states}

    def protocol_for(self, slots: Collection[Slot]) -> Protocol:
        """The cues that record these trials again, timed as they were."""
        timing = self.capture.notes["protocol"]
        return Protocol(self._cued, self.repetitions, **timing, only=slots)


def _state(entry: Entry, trial: Trial) -> State:
    if is_marked(entry, trial):
        return "marked"
    overlaps = (min(end, trial.end) - max(start, trial.start) for start, end in entry.notes["gaps"])
    if sum(max(0, each) for each in overlaps) > _HARMLESS_LOSS * (trial.end - trial.start):
        return "gap"
    if is_cut_short(entry, trial):
        return "short"
    return "redone" if REDOES in entry.notes else "recorded"
