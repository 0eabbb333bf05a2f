"""Finding the recordings in a store, in order of time."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from myoguard.core.errors import DamagedStoreError
from myoguard.core.ordering import natural
from myoguard.core.recording import Recording, Samples
from myoguard.storage.artifacts.artifact import INDEX, Artifact
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.backend.files import Files, slug
from myoguard.storage.journals.reader import Snapshot, snapshots
from myoguard.storage.journals.writer import JOURNALS
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.ingest_notes import manifests_below
from myoguard.storage.recordings.redone import without_redone
from myoguard.storage.recordings.sessions import (
    SessionOrder,
    by_words,
    recorded_time,
    session_order,
)

RECORDINGS = f"{INDEX}/recording"
_HASHED_VALUES = 1 << 20


def sessions_of(entries: Iterable[Entry]) -> SessionOrder:
    """The order of the sessions of one subject's recordings."""
    times = defaultdict(list)
    for entry in entries:
        times[entry.session].append(recorded_time(entry.notes))
    return session_order(times)


def in_time_order(entries: Iterable[Entry]) -> list[Entry]:
    """Subject by subject and session by session; within one by time, by words or by repetition."""
    by_subject: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=_by_labels):
        by_subject[entry.dataset, entry.subject].append(entry)
    ordered = []
    for own in by_subject.values():
        for session in sessions_of(own).names:
            recordings = [entry for entry in own if entry.session == session]
            times = {entry: time for entry in recordings if (time := recorded_time(entry.notes))}
            if len(times) == len(recordings):
                recordings.sort(key=times.__getitem__)
            elif ranked := by_words(list(dict.fromkeys(map(_stem, recordings)))):
                recordings.sort(key=lambda entry: ranked.index(_stem(entry)))
            ordered += recordings
    return ordered


def _stem(entry: Entry) -> str:
    return PurePosixPath(entry.name).stem


def _by_labels(entry: Entry) -> tuple[Any, ...]:
    repetition = entry.trials[0].repetition if entry.trials else 0
    return (
        natural(entry.dataset),
        natural(entry.subject),
        repetition,
        natural(entry.name),
        entry.key,
    )


def index_folder(dataset: str | None, subject: str | None = None) -> str:
    """The folder below which the manifests of these recordings lie."""
    if dataset is None:
        return RECORDINGS
    return f"{RECORDINGS}/{slug(dataset)}" + ("" if subject is None else f"/{slug(subject)}")


def recording_path(dataset: str, subject: str, key: str) -> str:
    return f"{index_folder(dataset, subject)}/{key}.json"


@dataclass(frozen=True, eq=False)
class _Unfinished(Artifact):
    """Stands in for the artifact of a recording that is still a journal. It is its own array."""

    recording: Recording

    def array(self, name: str) -> Any:
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return self.recording.samples.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.recording.samples.dtype

    ndim = 2

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            return self.recording.samples[index]
        except FileNotFoundError:  # its capture has finished since it was listed
            rows, *columns = index if isinstance(index, tuple) else (index,)
            for entry in find_published(self.files, self.attributes["dataset"]):
                if entry.notes.get("journal") == self.recording.notes["journal"]:
                    rows = slice(*(slice(None) if rows is ... else rows).indices(self.shape[0]))
                    return np.asarray(entry.artifact.array("emg")[rows, *columns])
            raise


def _journal_entry(files: Files, snapshot: Snapshot) -> Entry:
    recording = snapshot.recording
    facts = {name: getattr(recording, name) for name in Recording.__annotations__}
    # A journal only grows, so its name and length stand for its content.
    key = digest([snapshot.folder.name, recording.samples.shape, recording.trials])
    facts.update(
        dataset=snapshot.header["dataset"], samples=recording.samples.shape[0], fingerprint=key
    )
    manifest = {
        "stage": "recording",
        "key": key,
        "path": f"{JOURNALS}/{snapshot.folder.name}",
        "attributes": facts,
        "labels": {},
        "checksums": {},
    }
    return Entry.of(_Unfinished(files, manifest, recording))


def find(
    files: Files,
    dataset: str | None = None,
    subject: str | None = None,
    on_damage: Callable[[str], None] = lambda path: None,
) -> list[Entry]:
    """The published recordings, and the captures that are running or were interrupted.

    A trial that was redone is listed only with its redo.
    """
    journals = snapshots(files, dataset, subject)  # first: a journal goes after its publication
    entries = find_published(files, dataset, subject, on_damage)
    done = {entry.notes.get("journal") for entry in entries}
    entries += [_journal_entry(files, each) for each in journals if each.folder.name not in done]
    return without_redone(in_time_order(entries))


def find_published(
    files: Files,
    dataset: str | None = None,
    subject: str | None = None,
    on_damage: Callable[[str], None] = lambda path: None,
) -> list[Entry]:
    """`on_damage` gets the path of each manifest that cannot be read, and is left out."""
    entries = []
    for path, noted in manifests_below(files, index_folder(dataset, subject)).items():
        try:
            entries.append(Entry.of(Artifact(files, noted or files.read_json(path))))
        except FileNotFoundError:
            pass  # removed since it was listed
        except (DamagedStoreError, KeyError, TypeError):
            on_damage(path)
    return in_time_order(entry for entry in entries if subject in (None, entry.subject))


def fingerprint(samples: Samples) -> str:
    hasher = hashlib.sha256(f"{samples.dtype.str}{tuple(samples.shape)}".encode())
    rows = max(1, _HASHED_VALUES // samples.shape[1])
    for start in range(0, samples.shape[0], rows):
        hasher.update(np.ascontiguousarray(samples[start : start + rows]).data)
    return hasher.hexdigest()[:32]
