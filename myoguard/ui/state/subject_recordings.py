"""The current subject's sessions, recordings and models in the store."""

from dataclasses import dataclass
from itertools import count

from myoguard.core.errors import InputError
from myoguard.core.ordering import natural
from myoguard.datasets.sources.base import Signal
from myoguard.stages.capture.recorder import Destination
from myoguard.storage.model_files import StoredModel, find_models
from myoguard.storage.recordings import catalogue
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.redone import REDOES
from myoguard.storage.store import Store

DATASET = "fittings"
SIMULATED = "simulated"
"""The subject of a simulated signal, unless the user names another."""


@dataclass(frozen=True, eq=False)
class SubjectRecordings:
    """One subject's part of the store, as it was when `read` looked."""

    store: Store
    dataset: str
    subject: str
    """Empty while a real arm has no name yet."""
    entries: list[Entry]
    subjects: list[str]
    """All of the data set's."""
    models: list[StoredModel]
    """The oldest first."""

    @classmethod
    def read(cls, store: Store, dataset: str, subject: str) -> "SubjectRecordings":
        entries = catalogue.find(store.files, dataset)
        own = [entry for entry in entries if entry.subject == subject]
        kept = find_models(store.files, dataset)
        subjects = sorted(
            {each.subject for each in entries} | {each.subject for each in kept}, key=natural
        )
        return cls(
            store, dataset, subject, own, subjects, [m for m in kept if m.subject == subject]
        )

    @property
    def whose(self) -> tuple[str, str]:
        return self.dataset, self.subject

    def model_made_from(self, digest: str) -> StoredModel | None:
        return next((each for each in self.models if each.facts["made_from"] == digest), None)

    def usual_model(self) -> StoredModel | None:
        """The latest that has not learned a simulated change."""
        return next((each for each in reversed(self.models) if not each.facts["rehearsed"]), None)

    def layout_of(self, capture: Entry) -> str:
        """As it was last trained with, or else as it was recorded."""
        trained = [each for each in self.models if each.facts["capture"] == capture.name]
        return str(trained[-1].facts["layout"] if trained else capture.notes.get("layout", ""))

    def new_session(self) -> str:
        """The next number that is free."""
        used = {entry.session for entry in self.entries}
        return next(str(number) for number in count(len(used) + 1) if str(number) not in used)

    def require_named(self) -> None:
        if not self.subject:
            raise InputError("Whose arm is it? Type the wearer's name at the top of the page.")

    def destination(self, session: str) -> Destination:
        self.require_named()
        return Destination(self.store, self.dataset, self.subject, session)

    def guided_captures(self, signal: Signal) -> list[Entry]:
        """Those from which a model for this signal can be trained, the latest first."""
        return [
            entry
            for entry in reversed(self.entries)
            if entry.notes.keys() >= {"protocol", "journal"}
            and not entry.notes.keys() & {REDOES, "in_progress"}
            and _alike(entry, signal)
        ]

    def caution(self, signal: Signal) -> str:
        """Why a new capture would not go well with the subject's earlier ones; empty if it does."""
        labelled = [entry for entry in self.entries if entry.trials]
        if not all(_alike(entry, signal) for entry in labelled):
            return (
                f"“{self.subject}” was recorded with other channels or at another rate before. "
                "The page copes, but a study cannot mix the two: better use another data set."
            )
        if signal.simulated and not all(entry.simulated for entry in labelled):
            return f"“{self.subject}” has real recordings, but this signal is simulated."
        return ""


def _alike(entry: Entry, signal: Signal) -> bool:
    return (entry.channels, entry.rate_hz) == (signal.channels, signal.rate_hz)
