"""The write-ahead log of `store rm`, from which an interrupted removal is finished.

A note maps each Zarr group's folder to its manifest. `store gc` deletes a group only once that
manifest no longer points to it, so acting on an old note takes nothing that a reader can find.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from myoguard.core.errors import DamagedStoreError, InputError
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import claims

REMOVING = "removing"
"""The folder of the notes. A removal's lease claims it."""


def refuse_during_removal(files: Files, own_lease: str) -> None:
    """A study and a removal each take their lease before they look, so one sees the other."""
    if REMOVING in claims(files, apart_from=own_lease)[0]:
        raise InputError(f"`myoguard store rm` is at work in {files.url}. Try again after it.")


def noted_groups(files: Files, note: str | None = None) -> dict[str, str]:
    """The groups of one note, or of all."""
    groups: dict[str, str] = {}
    for path in [note] if note else _notes(files):
        with suppress(FileNotFoundError, DamagedStoreError):
            groups.update(files.read_json(path))
    return groups


def _notes(files: Files) -> list[str]:
    return [f"{REMOVING}/{name}" for name in files.names(REMOVING) if name.endswith(".json")]


def withdrawn(files: Files, groups: Mapping[str, str]) -> Iterator[str]:
    """The folders among `groups` that are still there, but no longer published."""
    for folder, manifest in groups.items():
        try:
            published = files.read_json(manifest)["path"] == folder
        except FileNotFoundError:
            published = False
        except (DamagedStoreError, KeyError, TypeError):
            published = True  # until `store verify` has had its say
        if not published and files.exists(folder):
            yield folder
