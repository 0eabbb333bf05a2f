"""A guided capture with its redos, as a table of gestures and repetitions."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from myoguard.core.recording import Gesture, Trial
from myoguard.core.rest import is_rest
from myoguard.stages.capture.cues import Protocol
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.redone import REDOES, family_of, flaw_of

METHOD, SMALL_METHOD = "guard", "guard-small"

Slot = tuple[Gesture, int]
"""A gesture and a repetition."""
State = Literal["recorded", "redone", "missing", "short", "gap", "marked"]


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
        roles = capture.notes.get("roles", {})
        numbered = bool(self._cued) and isinstance(self._cued[0], int)
        extras: list[Gesture] = [int(each) if numbered else each for each in _extras(roles)]
        self.brief: bool = roles.get("brief", False)
        self.wake = None if roles.get("wake") is None else extras[0]
        self.ignore = extras[self.wake is not None :]
        self.method: str = capture.notes.get("method", METHOD)
        self.states: dict[Slot, State] = {
            (gesture, repetition): held.get((gesture, repetition), "missing")
            for gesture in (*self.movements, *extras)
            for repetition in range(1, 2 if gesture in self.ignore else self.repetitions + 1)
        }

    @property
    def takes(self) -> list[tuple[str, tuple[Trial, ...]]]:
        """The trials that count, by the key of their recording."""
        return [(entry.key, entry.trials) for entry in self.entries if entry.trials]

    @property
    def complete(self) -> bool:
        return not self.slots("missing", "short", "marked")

    def slots(self, *states: State) -> set[Slot]:
        return {slot for slot, state in self.states.items() if state in states}

    def protocol_for(self, slots: Collection[Slot]) -> Protocol:
        """The cues that record these trials again, timed as they were."""
        timing = self.capture.notes["protocol"]
        roles: dict[str, Any] = {"brief": self.brief, "wake": self.wake, "ignore": self.ignore}
        return Protocol(self._cued, self.repetitions, **timing, only=slots, **roles)


def _extras(roles: Mapping[str, Any]) -> list[str]:
    """The wake gesture, if there is one, and the activities to ignore."""
    return [each for each in (roles.get("wake"), *roles.get("ignore", ())) if each is not None]


def _state(entry: Entry, trial: Trial) -> State:
    return flaw_of(entry, trial) or ("redone" if REDOES in entry.notes else "recorded")
