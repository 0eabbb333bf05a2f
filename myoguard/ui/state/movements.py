"""The latest movements that the decoder has made, which a tab's frames may skip."""

from collections import deque
from typing import NamedTuple

from myoguard.decoder.live.messages import Message

_SHOWN = 5


class Movement(NamedTuple):
    gesture: str
    start: int
    end: int
    """The source's samples at its trigger, and at its last decision so far."""


class Movements:
    """One thread adds; any may read."""

    def __init__(self) -> None:
        self._latest: deque[Movement] = deque(maxlen=_SHOWN)

    def add(self, decision: Message, offset: int) -> None:
        """`offset` is the source's sample from which the decisions are counted."""
        if "event" in decision:
            return
        gesture, end = str(decision["gesture"]), decision["end"] + offset
        if decision["trigger"]:
            self._latest.append(Movement(gesture, end, end))
        elif decision["speed"] and self._latest:
            self._latest[-1] = self._latest[-1]._replace(end=end)

    @property
    def latest(self) -> list[Movement]:
        """The newest first."""
        return list(reversed(self._latest.copy()))
