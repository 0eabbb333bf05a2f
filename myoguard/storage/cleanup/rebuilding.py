"""Making a lost manifest again from its Zarr group, which holds all that the manifest said."""

import json
import zlib
from collections.abc import Iterator
from typing import Any

from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.artifact import DATA, INDEX, Artifact, manifest_path
from myoguard.storage.artifacts.keys import Identity
from myoguard.storage.backend.files import Files
from myoguard.storage.cleanup.removal_notes import noted_groups
from myoguard.storage.journals.live_decisions import LIVE
from myoguard.storage.journals.reader import journal_folders
from myoguard.storage.recordings.catalogue import fingerprint, recording_path
from myoguard.storage.recordings.ingest_notes import ingest_notes, token_of

_ORIGIN = ("stage", "key", "stage_version", "settings", "inputs", "myoguard_version")
_LABELS = ("channels", "modalities", "trials")


def rebuild_manifests(files: Files) -> list[dict[str, Any]]:
    """Mend what no run can make again, and return the attributes of what was mended.

    The first release's ingests left no note. If the manifest of one of their groups is missing,
    it may never have been published, and is not rebuilt.
    """
    mended = []
    for folder, attributes in lost_groups(files):
        known = token_of(folder) or journal_of(attributes) or files.exists(path_for(attributes))
        if known and _rebuild(files, folder, attributes):
            mended.append(attributes)
    return mended


def lost_groups(files: Files) -> Iterator[tuple[str, dict[str, Any]]]:
    """The recordings and live decisions whose manifest is damaged, or missing for no reason.

    A group that belongs to a journal, an ingest's note or a removal has a reason.
    """
    unlisted = [each for stage in ("recording", LIVE) for each in unlisted_groups(files, stage)]
    # Read after the groups, as each of these is written before its groups are.
    journals = {folder.name for folder in journal_folders(files)}
    tokens, being_removed = {note.token for note in ingest_notes(files)}, noted_groups(files)
    for folder, attributes in unlisted:
        if token_of(folder) in tokens or not files.exists(folder):
            continue
        if files.exists(path := path_for(attributes)):
            lost = _folder_in(files, path) is None
        else:
            lost = journal_of(attributes) not in journals and folder not in being_removed
        if lost:
            yield folder, attributes


def journal_of(attributes: dict[str, Any]) -> str | None:
    """The name of the journal that a group was made from, if it was captured."""
    return attributes.get("notes", attributes["settings"]).get("journal")


def _folder_in(files: Files, manifest: str) -> str | None:
    try:
        return files.read_json(manifest)["path"]
    except (FileNotFoundError, DamagedStoreError, KeyError, TypeError):
        return None


def unlisted_groups(files: Files, stage: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The folder and attributes of each sealed group that no readable manifest points to."""
    listed = {_folder_in(files, path) for path in files.documents(f"{INDEX}/{stage}")}
    for name in files.names(f"{DATA}/{stage}"):
        folder = f"{DATA}/{stage}/{name}"
        if folder not in listed and (attributes := _attributes(files, folder)):
            yield folder, attributes


def _attributes(files: Files, folder: str) -> dict[str, Any] | None:
    try:
        attributes = files.read_json(f"{folder}/.zattrs")
    except (FileNotFoundError, NotADirectoryError, DamagedStoreError):
        return None
    named = isinstance(attributes, dict) and attributes.keys() >= {*_ORIGIN, "dataset", "subject"}
    return attributes if named else None


def path_for(attributes: dict[str, Any]) -> str:
    """Where the manifest of a group with these attributes belongs."""
    if attributes["stage"] == "recording":
        return recording_path(attributes["dataset"], attributes["subject"], attributes["key"])
    return manifest_path(attributes["stage"], attributes["key"])


def _rebuild(files: Files, folder: str, attributes: dict[str, Any]) -> bool:
    """Publish a group of a recording or of live decisions again, if it is whole."""
    manifest = {name: attributes[name] for name in _ORIGIN}
    manifest["path"] = folder
    manifest["attributes"] = {
        name: value for name, value in attributes.items() if name not in (*_ORIGIN, "coordinates")
    }
    manifest["checksums"] = {
        path.removeprefix(f"{folder}/"): zlib.crc32(files.read(path))
        for path in files.below(folder)
    }
    artifact = Artifact(files, manifest)
    if not _is_whole(artifact):
        return False
    if manifest["stage"] == "recording":
        manifest["labels"] = {name: manifest["settings"][name] for name in _LABELS}
    artifact.sync()
    return files.publish(path_for(attributes), manifest, replace=True, durable=True)


def _is_whole(artifact: Artifact) -> bool:
    """The checksums are gone with the manifest, so the content must speak for itself.

    The settings must give the key, every chunk must unpack, and samples give their fingerprint.
    """
    manifest = artifact.manifest
    stage, settings = manifest["stage"], manifest["settings"]
    identity = Identity(stage, manifest["stage_version"], settings, tuple(manifest["inputs"]))
    try:
        listed = artifact.files.read_json(f"{manifest['path']}/.zmetadata")["metadata"]
        for name in listed:
            json.loads(artifact.files.read(f"{manifest['path']}/{name}"))
        for name in (each.removesuffix("/.zarray") for each in listed if each.endswith("/.zarray")):
            array: Any = artifact.array(name)
            if array.nchunks_initialized < array.nchunks:
                return False
            if name != "emg":
                artifact.read(name)
            elif fingerprint(array) != settings["fingerprint"]:
                return False
    except (FileNotFoundError, DamagedStoreError, KeyError, ValueError, RuntimeError):
        return False  # Blosc raises the last two on a chunk that is cut short
    return identity.key == artifact.key
