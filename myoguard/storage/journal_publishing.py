"""Turning a journal into an ordinary recording, and its decisions into an artifact."""

import errno
import shutil
from pathlib import Path

import numpy as np

from myoguard.storage.artifacts import artifact
from myoguard.storage.artifacts.artifact import Artifact
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.artifacts.keys import Identity
from myoguard.storage.artifacts.schema import PROMPTS
from myoguard.storage.backend.locks import take_lock
from myoguard.storage.journals import writer
from myoguard.storage.journals.live_decisions import LIVE
from myoguard.storage.journals.reader import Snapshot, journal_folders, read_journal
from myoguard.storage.recordings.catalogue import find_published
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.store import Store


def publish_journal(
    store: Store, folder: Path, state: str = "complete"
) -> tuple[Entry | None, Artifact | None]:
    """The recording and its decisions, where there are any. The caller holds the lock.

    Every step can be repeated, and the journal goes only when its copy has reached the disk, so
    neither a crash nor a power cut in here loses anything.
    """
    snapshot = read_journal(folder, state)
    recording, dataset = snapshot.recording, snapshot.header["dataset"]
    entry = decisions = None
    if recording.samples.shape[0]:
        with store.ingesting(dataset, durable=True) as batch:
            batch.add(recording)
        key = (batch.added or batch.unchanged)[0].key
        stored = find_published(store.files, dataset, recording.subject)
        entry = next(each for each in stored if each.key == key)
        decisions = _publish_decisions(store, snapshot, entry)
    writer.remove_journal(folder)
    return entry, decisions


def _publish_decisions(store: Store, snapshot: Snapshot, entry: Entry) -> Artifact | None:
    records, decoder = snapshot.decisions(), snapshot.header["decoder"]
    if not len(records):
        return None
    identity = Identity(LIVE, 1, {"journal": snapshot.folder.name, **decoder}, (entry.key,))
    with artifact.publishing(store.files, identity, durable=True) as draft:
        facts = ("dataset", "subject", "session", "name", "rate_hz", "simulated")
        draft.attributes = {name: getattr(entry, name) for name in facts}
        draft.attributes["started"] = snapshot.recording.notes.get("started", "")
        for name in records.dtype.names or ():
            values = records[name]
            if name == "gesture":
                values = as_labels(decoder["gestures"])[values]
            draft.put(name, values.astype(str) if values.dtype.kind == "S" else values)
        draft.put("channel", np.array(entry.channels))
        if snapshot.prompts:
            draft.put_all({name: [each[name] for each in snapshot.prompts] for name in PROMPTS})
    return artifact.load(store.files, LIVE, identity.key)


def recover_journals(store: Store) -> list[Entry]:
    """Publish the journals whose writers have died. They stay marked as interrupted.

    One that finds no room stays as it is, readable, so that a clean-up can go on to make room.
    """
    recovered = []
    for folder in journal_folders(store.files):
        try:
            if lock := take_lock(folder / writer.LOCK):
                with lock:
                    recovered.append(publish_journal(store, folder, "interrupted")[0])
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENOSPC):  # ENOENT: another was quicker
                raise
    _remove_remains(store)
    return [entry for entry in recovered if entry]


def _remove_remains(store: Store) -> None:
    """A published journal loses its header first, so a kill can leave the rest of it behind."""
    folders = writer.journal_root(store.files).glob("*")
    headless = [folder for folder in folders if not (folder / writer.HEADER).exists()]
    if headless:
        published = {entry.notes.get("journal") for entry in find_published(store.files)}
        for folder in (each for each in headless if each.name in published):
            shutil.rmtree(folder, ignore_errors=True)
