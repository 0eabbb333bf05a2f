"""Keeping the signal and its decisions, as `myoguard live --record` does."""

from collections.abc import Callable
from typing import Any

from myoguard.core.text import counted
from myoguard.datasets.sources.feed import Arrival
from myoguard.decoder.live.messages import Message
from myoguard.decoder.live.session import journal_facts
from myoguard.ui.activities.base import Stored
from myoguard.ui.state.jobs import Notice
from myoguard.ui.state.page_state import PageState


class LiveRecording(Stored):
    """It continues the page's stream of decisions, and counts them from its first sample."""

    name, title = "recording", "A recording"

    def __init__(
        self,
        page: PageState,
        prefix: str = "live",
        *outputs: Callable[[Message], None],
        **facts: Any,
    ) -> None:
        """`outputs` get each decision, and `facts` are kept with the decisions' settings."""
        super().__init__(page)
        model = page.ready_model()
        self.decoding = page.new_decoding(model, *outputs)
        self.open_journal(page.destination(), prefix, {**journal_facts(model.decoder), **facts})
        self.decoding.status.take = self.take
        self._models: list[str] = []

    def begin(self, at_s: float) -> None:
        assert self.page.decoding is not None
        self.decoding.continue_from(self.page.decoding)
        self.page.decoding = self.decoding
        self.model_changed()

    def model_changed(self) -> None:
        if model := self.page.model:
            seconds = self.decoding.status.samples / self.connection.signal.rate_hz
            since = f"From {seconds:.1f} s: " if self._models else ""
            self._models.append(f"{since}{model.description}")
            self.take.journal.note(model=". ".join(self._models))

    def add(self, arrival: Arrival) -> None:
        self.note_rehearsal()  # the decoding writes the rest

    def end(self) -> None:
        self.decoding.status.take = None

    def conclude(self, error: OSError | None) -> None:
        self.publish(error)
        if entry := self.take.entry:
            lost = entry.notes["lost_samples"]
            signal = "simulated signal" if entry.simulated else "signal"
            text = (
                f"Stored {entry.name}: {entry.samples / entry.rate_hz:.1f} s of {signal} with its "
                f"decisions, {counted(lost, 'sample')} lost."
            )
            self.page.tell(Notice("warning" if lost else "done", text))

    def view(self) -> dict[str, Any]:
        return {"seconds": int(self.decoding.status.samples / self.connection.signal.rate_hz)}
