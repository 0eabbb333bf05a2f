"""The guided capture, and the redo of some of its trials."""

from typing import Any

from myoguard.datasets.sources.feed import Arrival
from myoguard.stages.capture.cues import Protocol
from myoguard.stages.capture.recorder import Destination
from myoguard.stages.capture.session import Capture
from myoguard.storage.recordings.redone import MARKED, REDOES
from myoguard.ui.activities.base import Stored, cue_view
from myoguard.ui.activities.training import start_training
from myoguard.ui.state.guided_capture import METHOD, Slot
from myoguard.ui.state.jobs import Notice
from myoguard.ui.state.page_state import PageState


class Calibrating(Stored):
    name, title, cues = "calibrating", "A calibration", True

    def __init__(
        self,
        page: PageState,
        protocol: Protocol,
        to: Destination,
        redoes: str | None = None,
        method: str = METHOD,
    ) -> None:
        """`redoes` names the capture whose trials the protocol records again."""
        super().__init__(page)
        self._protocol, self._to, self._redoes = protocol, to, redoes
        self._marked: frozenset[Slot] = frozenset()
        self.open_journal(to, "redo" if redoes else "capture")
        self.take.journal.note(**({REDOES: redoes} if redoes else {"method": method}))
        self._capture = Capture(self.connection.feed, self.take, protocol, protocol.seconds)

    def begin(self, at_s: float) -> None:
        script = self._protocol.script(at_s)
        self.connection.feed.source.follow(self._protocol.gestures, script)

    def add(self, arrival: Arrival) -> None:
        self.note_rehearsal()
        self._capture.add(arrival)

    @property
    def done(self) -> bool:
        return self._capture.done

    def _latest(self) -> Slot | None:
        """The trial that is being held, or has just been."""
        now_s = self._capture.status.seconds
        begun = [cue for cue in self._protocol.cues if cue.holding and cue.start_s <= now_s]
        return (begun[-1].gesture, begun[-1].repetition) if begun else None

    def mark_latest(self) -> None:
        """Have the latest trial redone at the end, or after all not."""
        if latest := self._latest():
            self._marked ^= {latest}
            self.take.journal.note(**{MARKED: sorted(self._marked, key=str)})

    def conclude(self, error: OSError | None) -> None:
        page, before = self.page, self.page.calibration
        self._capture.end()
        first_label = self._protocol.marks(self.connection.signal.rate_hz)[0].sample
        if not error and self._capture.status.samples <= first_label:
            self.discard("It was stopped before the first trial.")
            return
        self.publish(error)
        captured = self._capture.result()
        name = self._redoes or captured.entry.name
        calibration, remarks = page.take_up(name), list(captured.warnings)
        unchanged = before is not None and before.takes == calibration.takes
        if unchanged:
            remarks.append("This redo replaces no trial, as it did not go well itself.")
        page.tell(Notice("warning" if remarks else "done", captured.summary(), tuple(remarks)))
        if page.closing:
            return
        again = set(self._marked)
        if not self._redoes:  # only once, as a poor link may never get better
            again |= calibration.slots("gap")
        if self.done and again:
            page.begin(Calibrating(page, calibration.protocol_for(again), self._to, name))
        elif calibration.complete and not unchanged:
            start_training(page, calibration)

    def view(self) -> dict[str, Any]:
        latest = self._latest()
        return {
            **cue_view(self._protocol, self._capture.status.seconds),
            "redo": self._redoes is not None,
            "latest": None if latest is None else str(latest[0]),
            "latest_marked": latest in self._marked,
            "marked": len(self._marked),
        }
