"""Finding damage, and removing what no study refers to.

Only derived artifacts and their summaries are ever withdrawn: a run can make those again.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.artifact import DATA, INDEX, Artifact, manifest_path
from myoguard.storage.artifacts.schema import DERIVED, SUMMARY_KINDS
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import EXPIRES_S, claims
from myoguard.storage.cleanup.removal_notes import REMOVING, noted_groups, withdrawn
from myoguard.storage.studies.records import STUDIES, find_studies, wanted_keys

_UNFINISHED_INGEST_S = 24 * 3600.0


class Damage(NamedTuple):
    stage: str
    what: str
    files: list[str]

    @property
    def rebuildable(self) -> bool:
        return self.stage in (*DERIVED, *SUMMARY_KINDS, "study")


class Garbage(NamedTuple):
    stage: str
    path: str
    bytes: int


def _inspect(files: Files, path: str) -> Damage | None:
    stage = "study" if path.startswith(STUDIES) else path.split("/")[1]
    try:
        manifest = files.read_json(path)
        if stage == "study":
            return None
        artifact = Artifact(files, manifest)
        damaged, facts = artifact.damage(), artifact.attributes
    except FileNotFoundError:
        return None  # collected in the meantime
    except (DamagedStoreError, KeyError, TypeError):
        return Damage(stage, path, [files.locate(path)])
    what = ", ".join(
        f"{name} {facts[name]}" for name in ("dataset", "subject", "name") if name in facts
    )
    return (
        Damage(stage, what, [f"{artifact.location}/{name}" for name in damaged])
        if damaged
        else None
    )


def verify(files: Files) -> tuple[int, list[Damage]]:
    """Read every file. A damaged derived artifact is withdrawn, so the next run makes it again.

    Returns the number of artifacts that were checked, and the damage.
    """
    paths, found = files.documents(INDEX), []
    for path in paths + files.documents(STUDIES):
        if damage := _inspect(files, path):
            found.append(damage)
            if damage.rebuildable:
                files.remove(path)
    return len(paths), found


def _owner(files: Files, path: str) -> str | None:
    try:
        return files.read_json(path)["path"]
    except FileNotFoundError:
        return None


def collect(files: Files, *, dry_run: bool) -> Iterator[Garbage]:
    """Remove derived artifacts of superseded runs, and what killed writers left unfinished."""
    remains = list(_killed_removals(files, dry_run))
    yield from remains
    wanted, counted = wanted_keys(files), {each.path for each in remains}
    for stage in (*DERIVED, *SUMMARY_KINDS):
        for name in files.names(f"{DATA}/{stage}"):
            key, folder = name.partition(".")[0], f"{DATA}/{stage}/{name}"
            manifest = manifest_path(stage, key)
            is_published = _owner(files, manifest) == folder
            if (is_published and key in wanted) or folder in counted:
                continue
            size, written = files.usage(folder)
            # Asked anew each time, as a study may have started since.
            if key in claims(files)[0] or (not is_published and time.time() - written < EXPIRES_S):
                continue
            if not dry_run:
                for path in [manifest, folder] if is_published else [folder]:
                    files.remove(path)
            yield Garbage(stage, folder, size)
    yield from _unfinished_ingests(files, dry_run)
    if not dry_run:
        _forget_superseded(files)


def _killed_removals(files: Files, dry_run: bool) -> Iterator[Garbage]:
    """The groups that `store rm` had withdrawn but not yet deleted. Its notes go with them."""
    left, groups = files.names(REMOVING), noted_groups(files)
    if REMOVING in claims(files)[0]:
        return
    for folder in withdrawn(files, groups):
        garbage = Garbage("unfinished removal", folder, files.usage(folder)[0])
        if not dry_run:
            files.remove(folder)
        yield garbage
    for name in [] if dry_run else left:
        files.remove(f"{REMOVING}/{name}")


def _unfinished_ingests(files: Files, dry_run: bool) -> Iterator[Garbage]:
    """Drafts that a killed ingest never sealed. A sealed one stays: it may be the only copy."""
    for name in files.names(f"{DATA}/recording"):
        folder = f"{DATA}/recording/{name}"
        if not files.exists(f"{folder}/emg/.zarray") and not files.exists(f"{folder}/.zmetadata"):
            size, written = files.usage(folder)
            if time.time() - written > _UNFINISHED_INGEST_S:
                if not dry_run:
                    files.remove(folder)
                yield Garbage("unfinished ingest", folder, size)


def _forget_superseded(files: Files) -> None:
    folders = {path.rpartition("/")[0] for path in files.documents(STUDIES) if path.count("/") == 4}
    claimed, expired = claims(files)
    for path in [*expired, *(folders - claimed - {study.folder for study in find_studies(files)})]:
        files.remove(path)
