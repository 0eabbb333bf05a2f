"""The note by which an ingest's recordings appear all at once, or never.

An ingest writes its note before its first Zarr group, and names every group after the note. To
commit, it puts all its manifests into the note in one write, and from then on readers find them
there. It then copies them into the index and deletes the note. If it is killed, any later command
can finish a committed note, and `store gc` deletes the groups of one that is not.
"""

import re
import shutil
import tempfile
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from myoguard.storage.backend.files import Files

INGESTING = "ingesting"
_TOKEN = re.compile(r"i[0-9a-f]{8}")


@dataclass
class IngestNote:
    dataset: str
    token: str = field(default_factory=lambda: f"i{uuid.uuid4().hex[:8]}")
    """The random part of the names of its groups."""
    temporary_folder: str = field(default_factory=tempfile.gettempdir)
    manifests: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By their paths in the index. Empty until the commit."""
    repairs: list[str] = field(default_factory=list)
    """The paths at which a damaged recording is to be replaced."""

    @property
    def path(self) -> str:
        return f"{INGESTING}/{self.token}.json"

    @property
    def scratch(self) -> Path:
        """The folder in which the ingest unpacks archives."""
        return Path(self.temporary_folder, f"myoguard-ingest-{self.token}")

    def save(self, files: Files) -> None:
        files.publish(self.path, asdict(self), replace=True, durable=True)

    def publish(self, files: Files, *, durable: bool = False) -> None:
        """Copy the manifests into the index. It may be repeated, also by two processes at once."""
        for path, manifest in self.manifests.items():
            won = files.publish(path, manifest, replace=path in self.repairs, durable=durable)
            if not won and files.read_json(path)["path"] != manifest["path"]:
                files.remove(manifest["path"])

    def remove(self, files: Files) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        files.remove(self.path)


def token_of(folder: str) -> str | None:
    """The token of the ingest that wrote a group. Captures and the first release leave none."""
    token = folder.removesuffix(".zarr").rpartition(".")[2]
    return token if _TOKEN.fullmatch(token) else None


def ingest_notes(files: Files) -> list[IngestNote]:
    """The notes of the ingests that are running or were killed."""
    notes = []
    for name in files.names(INGESTING):
        token = name.removesuffix(".json")
        if _TOKEN.fullmatch(token) and (stored := files.read_note(f"{INGESTING}/{name}")):
            notes.append(IngestNote(**{**stored, "token": token}))
    return notes


def finish_committed(files: Files, dataset: str | None = None) -> None:
    """Do what is left for the ingests that have committed, be they killed or still at it."""
    for note in ingest_notes(files):
        if note.manifests and dataset in (None, note.dataset):
            note.publish(files)
            note.remove(files)


def manifests_below(files: Files, folder: str) -> dict[str, dict[str, Any] | None]:
    """The manifests' paths below a folder of the index, with all of each ingest's or with none.

    The value is the manifest if only a note holds it so far. The index is listed before and after
    the notes are read, so that an ingest which commits meanwhile is not seen in part.
    """
    listed = set(files.documents(folder))
    while True:
        committed = {
            path: manifest
            for note in ingest_notes(files)
            for path, manifest in note.manifests.items()
            if path.startswith(f"{folder}/")
        }
        known, listed = listed | committed.keys(), set(files.documents(folder))
        if listed <= known:
            return {**committed, **dict.fromkeys(sorted(listed))}
