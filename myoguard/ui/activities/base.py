"""Base classes of the activities, and the view of a cue."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from myoguard.stages.capture.cues import Protocol
from myoguard.stages.capture.recorder import Destination, recording
from myoguard.ui.state.activity import Activity
from myoguard.ui.state.jobs import Notice
from myoguard.ui.state.page_state import PageState


class PageActivity(Activity):
    """An activity on the page's present source, which must be sending signal."""

    def __init__(self, page: PageState) -> None:
        page.require_signal()
        self.page, self.connection = page, page.connection


class Stored(PageActivity):
    """An activity whose signal goes to a journal, and from there into the store."""

    stores = True
    concluding = "Storing"

    def open_journal(
        self, to: Destination, prefix: str, decoder: Mapping[str, Any] | None = None
    ) -> None:
        self._open = ExitStack()
        self.take = self._open.enter_context(recording(self.connection.feed, to, prefix, decoder))
        self.take.journal.note(layout=self.page.layout)
        self._noted: object = None

    def note_rehearsal(self) -> None:
        """To be called before an arrival goes to the journal."""
        changes = self.connection.rehearsal.applied
        if changes is not self._noted and (changes.active or self._noted):
            self.take.journal.rehearsed(changes.described(self.connection.signal.channels))
            self._noted = changes

    def discard(self, text: str) -> None:
        """Store nothing, and say so."""
        self.take.wanted = False
        self._open.close()
        self.page.tell(Notice("done", f"{text} Nothing was stored."))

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
        "kind": cue.kind,
        "gesture": str(shown.gesture) if shown else None,
        "left_s": round(max(0.0, cue.end_s - seconds), 2),
        "length_s": cue.end_s - cue.start_s,
        "number": holds.index(shown) + 1 if shown else len(holds),
        "count": len(holds),
        "total_left_s": round(protocol.seconds - seconds),
    }
