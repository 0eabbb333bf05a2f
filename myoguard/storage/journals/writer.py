"""Writing a journal: the append-only files of a recording in progress.

A journal is a folder of files that are only appended to, so any prefix of them is valid:

- `header.json`: what the recording is; written once.
- `samples.bin`: rows of little-endian floats.
- `events.jsonl`: a line for each mark, gap, note and prompt of a Motion Test.
- `decisions.bin`: records of `decision_dtype`, if a decoder ran.
- `lock`: held by the writer. The system releases it when the writer dies.
"""

import json
import os
import shutil
import threading
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np

from myoguard.core.decisions import FIELDS, LABEL
from myoguard.datasets.sources.base import Mark, Signal
from myoguard.storage.backend.files import Files, slug
from myoguard.storage.backend.locks import take_lock
from myoguard.storage.backend.syncing import sync_files, sync_folder

JOURNALS = "journals"
VERSION = 2
_STORED_AS = {LABEL: "int32", "str": "S16"}
FIELDS_OF_VERSION_1 = ("end", "gesture", "confidence", "accepted", "fault")
"""Later headers list the fields of their decisions under `fields`."""
HEADER, SAMPLES, EVENTS, DECISIONS, LOCK = (
    "header.json",
    "samples.bin",
    "events.jsonl",
    "decisions.bin",
    "lock",
)
_FLUSH_S = 0.25
_NEXT_DECISION_S, _DECISION_SENT_S = 0.1, 0.003
_MOST_PENDING_BYTES = 16 << 20


def journal_root(files: Files) -> Path:
    """An object store cannot append, so its journals stay on the computer that records."""
    if files.local:
        return Path(files.locate(JOURNALS))
    return Path.home() / ".myoguard" / JOURNALS / slug(files.url)


def decision_dtype(channels: int, fields: Iterable[str] = FIELDS) -> np.dtype:
    """One record of `decisions.bin`. `gesture` indexes the header's list of gestures."""
    scalars, vectors = [], []
    for name in fields:
        field = FIELDS[name]
        dtype = np.dtype(_STORED_AS.get(field.dtype, field.dtype)).newbyteorder("<")
        if field.per_channel:
            vectors.append((name, dtype, (channels,)))
        else:
            scalars.append((name, dtype))
    return np.dtype([*scalars, ("latency_ms", "<f4"), *vectors])


def remove_journal(folder: Path) -> None:
    (folder / HEADER).unlink(missing_ok=True)  # first, so that no reader finds half a journal
    with suppress(OSError):
        sync_folder(folder)
    shutil.rmtree(folder, ignore_errors=True)


class Journal:
    """The writer. A thread takes what was appended to the disk, so appending does not wait."""

    def __init__(
        self,
        files: Files,
        signal: Signal,
        labels: Mapping[str, str],
        decoder: Mapping[str, Any] | None = None,
    ) -> None:
        """`labels` holds dataset, subject, session and name; `decoder` at least its gestures."""
        self.folder = journal_root(files) / uuid.uuid4().hex
        self._dtype = np.dtype(signal.dtype).newbyteorder("<")
        self._position = 0
        self._pending: dict[str, list[bytes]] = {EVENTS: [], SAMPLES: [], DECISIONS: []}
        self._pending_bytes = 0
        self._appending, self._writing = threading.Lock(), threading.Lock()
        self._closing, self._decided = threading.Event(), threading.Event()
        self._failure: OSError | None = None
        header = {
            "version": VERSION,
            **labels,
            **asdict(signal),
            "decoder": decoder,
            "fields": list(FIELDS),
        }
        self.folder.mkdir(parents=True)
        try:
            self._lock = take_lock(self.folder / LOCK)
            self._files = {name: (self.folder / name).open("ab", 0) for name in self._pending}
            with (self.folder / "header.draft").open("w") as draft:
                json.dump(header, draft)
                draft.flush()
                os.fsync(draft.fileno())
            sync_files(self.folder / name for name in self._files)
            os.replace(draft.name, self.folder / HEADER)
            sync_folder(self.folder)
        except BaseException:
            remove_journal(self.folder)
            raise
        self._thread = threading.Thread(target=self._keep_flushing, name="journal", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Let go of the journal. If it is still there, it now counts as interrupted."""
        with suppress(OSError):
            self.close()
        if self._lock:
            self._lock.close()

    def append(self, samples: np.ndarray, marks: Iterable[Mark] = ()) -> None:
        """Raises the OSError, such as a full disk, that an earlier write has met."""
        for mark in marks:
            self._event("mark", mark)
        lost = np.isnan(samples).all(axis=1)
        if lost.any():
            edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)) + self._position
            for gap in edges.reshape(-1, 2).tolist():
                self._event("gap", gap)
        self._add(SAMPLES, samples.astype(self._dtype, copy=False).tobytes())
        self._position += len(samples)
        if self._failure or self._pending_bytes > _MOST_PENDING_BYTES:
            self.flush()

    def note(self, **facts: Any) -> None:
        self._event("notes", facts)

    def prompted(self, prompt: Mapping[str, Any]) -> None:
        """Keep a finished prompt of a Motion Test, with the fields of `schema.PROMPTS`."""
        self._event("prompt", prompt)

    def rehearsed(self, changes: Mapping[str, Any]) -> None:
        """Keep what a rehearsal does to the signal from now on. The recording is then simulated."""
        self._event("rehearsal", {"from_sample": self._position, **changes})

    def decide(self, records: np.ndarray) -> None:
        self._add(DECISIONS, records.tobytes())
        self._decided.set()

    def _event(self, kind: str, content: Sequence[Any] | Mapping[str, Any]) -> None:
        self._add(EVENTS, json.dumps({kind: content}).encode() + b"\n")

    def _add(self, name: str, data: bytes) -> None:
        with self._appending:
            self._pending[name].append(data)
            self._pending_bytes += len(data)

    def flush(self) -> None:
        with self._writing:
            # After a failure nothing more is written: it would be joined to the wrong sample.
            if self._failure:
                raise self._failure
            with self._appending:
                taken, self._pending = self._pending, {name: [] for name in self._pending}
                self._pending_bytes = 0
            try:
                for name, parts in taken.items():
                    data = memoryview(b"".join(parts))
                    while data:
                        data = data[self._files[name].write(data) :]
                for name in (name for name, parts in taken.items() if parts):
                    os.fsync(self._files[name].fileno())
            except OSError as error:
                self._failure = error
                raise

    def _keep_flushing(self) -> None:
        with suppress(OSError):  # the next `append` raises it
            while not self._closing.wait(_FLUSH_S):
                # Syncing can stall the machine for milliseconds, so do it just after a decision.
                if self._decided.is_set():
                    self._decided.clear()
                    self._decided.wait(_NEXT_DECISION_S)
                    self._closing.wait(_DECISION_SENT_S)
                self.flush()

    def close(self) -> None:
        """Write what is left. The journal stays locked."""
        self._closing.set()
        self._thread.join()
        try:
            self.flush()
        finally:
            for file in self._files.values():
                file.close()

    def discard(self) -> None:
        self.close()
        remove_journal(self.folder)
