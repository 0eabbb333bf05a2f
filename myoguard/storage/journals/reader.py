"""Reading a snapshot of a journal, whose writer may be running or may have crashed."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myoguard.core.errors import DamagedStoreError, InputError
from myoguard.core.recording import Recording
from myoguard.datasets.sources.base import Mark
from myoguard.datasets.sources.marks import trials_of
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.locks import is_locked
from myoguard.storage.journals import writer

_MOST_GAPS_LISTED = 1000


@dataclass(frozen=True)
class JournalSamples:
    """The first rows of a growing file. Not memory-mapped, so reading an hour takes no memory."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    ndim = 2

    def __getitem__(self, index: Any) -> np.ndarray:
        rows, *columns = index if isinstance(index, tuple) else (index,)
        start, stop, step = (slice(None) if rows is ... else rows).indices(self.shape[0])
        width = self.shape[1]
        offset = start * width * self.dtype.itemsize
        values = np.fromfile(self.path, self.dtype, max(0, stop - start) * width, offset=offset)
        return values.reshape(-1, width)[::step, *columns]


@dataclass(frozen=True, eq=False)
class Snapshot:
    folder: Path
    header: dict[str, Any]
    recording: Recording
    prompts: list[dict[str, Any]]
    """Those of a Motion Test."""

    def decisions(self) -> np.ndarray:
        fields = self.header.get("fields", writer.FIELDS_OF_VERSION_1)
        dtype = writer.decision_dtype(len(self.recording.channels), fields)
        data = (self.folder / writer.DECISIONS).read_bytes()
        records = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
        return records[records["end"] <= self.recording.samples.shape[0]]


def _header(folder: Path) -> dict[str, Any]:
    try:
        header = json.loads((folder / writer.HEADER).read_bytes())
        version = header["version"]
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedStoreError(
            f"{folder / writer.HEADER} is damaged ({error}). Move its folder out of the store."
        ) from None
    if version not in range(1, writer.VERSION + 1):
        raise InputError(f"{folder} is a journal of version {version}. Upgrade myoguard.")
    return header


def _events(folder: Path, count: int) -> tuple[list[Mark], list[dict[str, Any]], dict[str, Any]]:
    """The marks, prompts and notes that go with the first `count` samples."""
    marks: list[Mark] = []
    prompts: list[dict[str, Any]] = []
    gaps: list[list[int]] = []
    notes: dict[str, Any] = {}
    for line in (folder / writer.EVENTS).read_bytes().splitlines():
        try:
            event = json.loads(line)
        except ValueError:  # the writer died in this line
            break
        notes.update(event.get("notes", {}))
        if "mark" in event:
            marks.append(Mark(*event["mark"]))
        if "prompt" in event and event["prompt"]["prompt_end"] <= count:
            prompts.append(event["prompt"])
        if "rehearsal" in event:
            notes.setdefault("rehearsal", []).append(event["rehearsal"])
        if "gap" in event and event["gap"][0] < count:
            start, end = event["gap"]
            if gaps and gaps[-1][1] == start:
                start = gaps.pop()[0]
            gaps.append([start, min(end, count)])
    notes.update(lost_samples=sum(end - start for start, end in gaps), gap_count=len(gaps))
    return marks, prompts, {**notes, "gaps": gaps[:_MOST_GAPS_LISTED]}


def read_journal(folder: Path, state: str | None = None) -> Snapshot:
    """`state` is `in_progress`, `interrupted` or `complete`; None asks the lock."""
    header = _header(folder)
    state = state or ("in_progress" if is_locked(folder / writer.LOCK) else "interrupted")
    dtype, width = np.dtype(header["dtype"]).newbyteorder("<"), len(header["channels"])
    count = (folder / writer.SAMPLES).stat().st_size // (width * dtype.itemsize)
    marks, prompts, notes = _events(folder, count)
    notes.update(journal=folder.name, interrupted=state == "interrupted")
    if state == "in_progress":
        notes["in_progress"] = True
    plain = ("rate_hz", "unit", "subject", "session", "name", "envelope")
    recording = Recording(
        JournalSamples(folder / writer.SAMPLES, (count, width), dtype),
        channels=tuple(header["channels"]),
        modalities=tuple(header["modalities"]) or ("emg",) * width,
        trials=trials_of(marks, count),
        notes=notes,
        simulated=header["simulated"] or "rehearsal" in notes,
        **{name: header[name] for name in plain},
    )
    return Snapshot(folder, header, recording, prompts)


def journal_folders(files: Files) -> list[Path]:
    root = writer.journal_root(files)
    try:
        return sorted(folder for folder in root.iterdir() if (folder / writer.HEADER).exists())
    except (FileNotFoundError, NotADirectoryError):
        return []


def journals_of(
    files: Files, dataset: str | None, subject: str | None, session: str | None = None
) -> list[Path]:
    """The folders of the journals with these labels; None stands for any."""
    found, wanted = [], {"dataset": dataset, "subject": subject, "session": session}
    for folder in journal_folders(files):
        with suppress(FileNotFoundError):  # published and removed just now
            header = _header(folder)
            if all(value in (None, header[label]) for label, value in wanted.items()):
                found.append(folder)
    return found


def snapshots(files: Files, dataset: str | None, subject: str | None) -> list[Snapshot]:
    """The journals that hold at least one sample."""
    found = []
    for folder in journals_of(files, dataset, subject):
        with suppress(FileNotFoundError):
            found.append(read_journal(folder))
    return [each for each in found if each.recording.samples.shape[0]]
