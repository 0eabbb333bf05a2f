"""Recordings in the store: adding them all or not at all, and finding them again."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from myoguard.core.errors import DamagedStoreError, InputError
from myoguard.core.ordering import natural
from myoguard.core.recording import Recording, Samples
from myoguard.storage.artifacts.artifact import INDEX, Artifact, Draft
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.artifacts.keys import Identity, canonical, digest
from myoguard.storage.backend.files import Files, slug
from myoguard.storage.journals.reader import Snapshot, snapshots
from myoguard.storage.journals.writer import JOURNALS
from myoguard.storage.recordings.entry import Entry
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
    for path in files.documents(index_folder(dataset, subject)):
        try:
            entries.append(Entry.of(Artifact(files, files.read_json(path))))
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


def _check(recording: Recording) -> None:
    shape, channels = recording.samples.shape, recording.channels
    problem = None
    if len(shape) != 2 or not all(shape):
        problem = f"its samples have shape {shape}, not (sample, channel)"
    elif len(channels) != shape[1] or len(set(channels)) != shape[1]:
        problem = f"its {shape[1]} channels need as many distinct names, not {list(channels)}"
    elif len(recording.modalities) not in (0, shape[1]):
        problem = f"it has {len(recording.modalities)} modalities for {shape[1]} channels"
    elif not 0 < recording.rate_hz < np.inf:
        problem = f"its rate is {recording.rate_hz} Hz"
    else:
        edges = [0, *(edge for trial in recording.trials for edge in trial[:2]), shape[0]]
        if (np.diff(edges) < 0).any() or (np.diff(edges)[1::2] == 0).any():
            problem = "its trials are empty, overlap, are out of order or pass its end"
    if problem:
        raise InputError(f"The recording {recording.name} cannot be stored: {problem}.")


class Batch:
    """Recordings that are written one by one and become visible together."""

    def __init__(self, files: Files, dataset: str, *, durable: bool = False) -> None:
        """After a `durable` batch's commit, its recordings would survive a power cut."""
        if not dataset.strip():
            raise InputError("The data set needs a name. Give one with --dataset.")
        self._files, self._dataset, self._durable = files, dataset, durable
        self._damaged: list[str] = []
        self._known: dict[str, list[Entry]] = {}
        self._drafts: dict[str, tuple[Draft, dict[str, Any], bool]] = {}
        self.added: list[Entry] = []
        """The recordings that are new."""
        self.unchanged: list[Entry] = []
        """Those that the store, or this batch, already held."""

    def add(self, recording: Recording) -> bool:
        """Write a recording; False if the store has it. A damaged stored copy is replaced."""
        _check(recording)
        subject = recording.subject
        if subject not in self._known:
            self._known[subject] = find_published(
                self._files, self._dataset, subject, self._damaged.append
            )
        identity, attributes, labels = self._describe(recording)
        path = recording_path(self._dataset, subject, identity.key)
        same = next((each for each in self._known[subject] if each.key == identity.key), None)
        if same and (path in self._drafts or not same.artifact.damage()):
            self.unchanged.append(same)
            return False
        if not same:
            self._refuse_other_content(recording)
        draft = Draft(self._files, identity)
        try:
            draft.attributes = attributes
            draft.put_all({"emg": recording.samples, **_coordinates(labels)})
            manifest = {**draft.finish(), "labels": canonical(labels)}
        except BaseException:
            draft.discard()
            raise
        self._drafts[path] = (draft, manifest, same is not None or path in self._damaged)
        self.added.append(Entry.of(Artifact(self._files, manifest)))
        self._known[subject].append(self.added[-1])
        return True

    def _describe(self, recording: Recording) -> tuple[Identity, dict[str, Any], dict[str, Any]]:
        labels = {
            "channels": recording.channels,
            "modalities": recording.modalities or ("emg",) * len(recording.channels),
            "trials": recording.trials,
        }
        facts = {
            "subject": recording.subject,
            "session": recording.session,
            "rate_hz": recording.rate_hz,
            "unit": recording.unit,
            "group": recording.group,
            "envelope": recording.envelope,
            "simulated": recording.simulated,
            "fingerprint": fingerprint(recording.samples),
        }
        # Both are left out unless stated, so that recordings keep their keys of format 1.
        if recording.raw:
            facts["raw"] = True
        if recording.rest:
            facts["rest"] = recording.rest
        attributes = {
            **facts,
            "dataset": self._dataset,
            "name": recording.name,
            "samples": recording.samples.shape[0],
            "notes": recording.notes,
        }
        return Identity("recording", 1, {**facts, **labels}), attributes, labels

    def _refuse_other_content(self, recording: Recording) -> None:
        for entry in self._known[recording.subject]:
            if (entry.session, entry.name) == (recording.session, recording.name):
                raise InputError(
                    f"{recording.name}: data set {self._dataset!r} already has a recording of this "
                    f"name for subject {entry.subject!r}, session {entry.session!r}, with other "
                    "samples, labels or settings. Recordings are never overwritten. If the stored "
                    "one is wrong, remove its subject or data set with `myoguard store rm`. To "
                    "keep both, give another --session or rename the file."
                )

    def commit(self) -> None:
        if self._durable:  # the samples first, so that no manifest points to what is not there
            for entry in (*self.added, *self.unchanged):
                entry.artifact.sync()
            held = {recording_path(self._dataset, e.subject, e.key) for e in self.unchanged}
            self._files.sync(held - self._drafts.keys())
        for path in list(self._drafts):
            draft, manifest, repairs = self._drafts.pop(path)
            if self._files.publish(path, manifest, replace=repairs, durable=self._durable):
                continue
            if self._files.read_json(path)["path"] != draft.path:
                draft.discard()

    def discard(self) -> None:
        while self._drafts:
            self._drafts.popitem()[1][0].discard()


def _coordinates(labels: dict[str, Any]) -> dict[str, Any]:
    coordinates = {"channel": labels["channels"], "modality": labels["modalities"]}
    if labels["trials"]:
        start, end, gesture, repetition = zip(*labels["trials"], strict=True)
        coordinates.update(start=start, end=end, gesture=as_labels(gesture), repetition=repetition)
    return coordinates
