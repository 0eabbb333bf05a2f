"""What an activity is, and what those that record or give cues share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from myoguard.datasets.sources.feed import Arrival
from myoguard.stages.capture.cues import Protocol
from myoguard.stages.capture.recorder import Destination, recording

if TYPE_CHECKING:
    from myoguard.ui.state.page_state import Sitting


class Activity(ABC):
    """Made by a command, where it may be slow. `begin`, `add` and `end` hold up the signal."""

    name: str
    """Its part of the page's state."""
    title: str
    concluding: str
    """What the user waits for after its end."""
    stores = False
    cues = False
    """It tells the wearer what to do."""

    def __init__(self, sitting: "Sitting") -> None:
        sitting.require_signal()
        self.sitting, self.connection = sitting, sitting.connection

    def begin(self, at_s: float) -> None:  # noqa: B027
        """Called just before the first arrival, which is at this second of the source."""

    @abstractmethod
    def add(self, arrival: Arrival) -> None: ...

    @property
    def done(self) -> bool:
        return False

    def end(self) -> None:  # noqa: B027
        """Called just after the last arrival, whether it is done or was stopped."""

    @abstractmethod
    def conclude(self, error: OSError | None) -> None:
        """Make use of what came, in a job. `error` is what ended it, if the disk did."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """Its progress, as JSON values."""


class Stored(Activity):
    """An activity whose signal goes to a journal, and from there into the store."""

    stores = True
    concluding = "Storing"

    def open_journal(
        self, to: Destination, prefix: str, decoder: Mapping[str, Any] | None = None
    ) -> None:
        self._open = ExitStack()
        self.take = self._open.enter_context(recording(self.connection.feed, to, prefix, decoder))
        self.take.journal.note(layout=self.sitting.layout)
        self._noted: object = None

    def note_rehearsal(self) -> None:
        """To be called before an arrival goes to the journal."""
        changes = self.connection.rehearsal.applied
        if changes is not self._noted and (changes.active or self._noted):
            self.take.journal.rehearsed(changes.described(self.connection.signal.channels))
            self._noted = changes

    def publish(self, error: OSError | None) -> None:
        """After an `error` the journal stays, and the error is raised with that news."""
        with self._open:
            if error:
                raise error


def cue_view(protocol: Protocol, seconds: float) -> dict[str, Any]:
    """What the wearer should do at this second of a protocol."""
    cue, coming = protocol.at(seconds)
    holds = [each for each in protocol.cues if each.holding]
    shown = cue if cue.holding else coming
    return {
        "holding": cue.holding,
        "gesture": str(shown.gesture) if shown else None,
        "left_s": round(max(0.0, cue.end_s - seconds), 2),
        "length_s": cue.end_s - cue.start_s,
        "number": holds.index(shown) + 1 if shown else len(holds),
        "count": len(holds),
        "total_left_s": round(protocol.seconds - seconds),
    }
