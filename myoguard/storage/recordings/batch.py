"""Adding recordings to the store, all or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Recording
from myoguard.storage.artifacts.artifact import Artifact, Draft
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.artifacts.keys import Identity, canonical
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import lease
from myoguard.storage.recordings.catalogue import (
    find_published,
    fingerprint,
    index_folder,
    recording_path,
)
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.ingest_notes import IngestNote, finish_committed

_DISK_BLOCK_BYTES = 4096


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
        """A `durable` batch is a capture's one recording, which must survive a power cut.

        Its journal does for it what the note and the lease do for an ingest.
        """
        if not dataset.strip():
            raise InputError("The data set needs a name. Give one with --dataset.")
        self._files, self._dataset, self._durable = files, dataset, durable
        self._damaged: list[str] = []
        self._known: dict[str, list[Entry]] = {}
        self._note = IngestNote(dataset)
        self._drafts: dict[str, dict[str, Any]] = {}
        """The manifests of the groups that are written and not committed, by their paths."""
        self._small_files: dict[bytes, str] = {}
        self.scratch = self._note.scratch
        """A temporary folder, which `store gc` removes if the ingest is killed."""
        self.added: list[Entry] = []
        """The recordings that are new."""
        self.unchanged: list[Entry] = []
        """Those that the store, or this batch, already held."""

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The block in which to `add` and `commit`. What it has not committed is discarded."""
        if self._durable:
            try:
                yield
            finally:
                self._discard()
            return
        with lease(self._files, [index_folder(self._dataset), self._note.path]):
            try:
                self._note.save(self._files)
                self.scratch.mkdir(mode=0o700)
                yield
            except BaseException:
                with suppress(OSError):  # `store gc` does the rest
                    if not self._has_committed():
                        self._discard()
                        self._note.remove(self._files)
                raise
            self._note.remove(self._files)

    def _has_committed(self) -> bool:
        """Only the store knows whether a write that failed has happened all the same."""
        if not self._note.manifests:
            return False
        stored = self._files.read_note(self._note.path)
        return stored is None or bool(stored["manifests"])  # None: another command has finished it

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
        if self._durable:
            draft = Draft(self._files, identity)
        else:
            draft = Draft(self._files, identity, self._note.token, self._write)
        try:
            draft.attributes = attributes
            draft.put_all({"emg": recording.samples, **_coordinates(labels)})
            manifest = {**draft.finish(), "labels": canonical(labels)}
        except BaseException:
            draft.discard()
            raise
        self._drafts[path] = manifest
        if same or path in self._damaged:
            self._note.repairs.append(path)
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

    def _write(self, path: str, data: bytes) -> None:
        """Write a group's file, as a hard link if the batch has written the same one before.

        A group has some twenty small files, each of which takes a block of the disk. Those of the
        samples are never shared, so that one bad block cannot make two recordings unreadable.
        """
        if len(data) < _DISK_BLOCK_BYTES and "/emg/" not in path:
            if data in self._small_files and self._files.link(self._small_files[data], path):
                return
            self._small_files[data] = path
        self._files.write(path, data)

    def commit(self) -> None:
        files, note = self._files, self._note
        finish_committed(files, self._dataset)
        if self._durable:  # the samples first, so that no manifest points to what is not there
            for entry in (*self.added, *self.unchanged):
                entry.artifact.sync()
            held = {recording_path(self._dataset, e.subject, e.key) for e in self.unchanged}
            files.sync(held - self._drafts.keys())
        elif not files.exists(note.path):
            raise OSError(
                f"{files.url}: `myoguard store gc` took this ingest for a killed one, as it had "
                "been silent for too long. Nothing was stored. Run it again."
            )
        note.manifests = self._drafts
        if self._drafts and not self._durable:
            note.save(files)
        self._drafts = {}
        note.publish(files, durable=self._durable)

    def _discard(self) -> None:
        for manifest in self._drafts.values():
            self._files.remove(manifest["path"])


def _coordinates(labels: dict[str, Any]) -> dict[str, Any]:
    coordinates = {"channel": labels["channels"], "modality": labels["modalities"]}
    if labels["trials"]:
        start, end, gesture, repetition = zip(*labels["trials"], strict=True)
        coordinates.update(start=start, end=end, gesture=as_labels(gesture), repetition=repetition)
    return coordinates
