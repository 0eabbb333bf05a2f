"""Finding damage, and removing what no study refers to.

Only derived artifacts and their summaries are ever withdrawn: a run can make those again.
"""

import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.artifact import DATA, INDEX, Artifact, manifest_path
from myoguard.storage.artifacts.schema import DERIVED, SUMMARY_KINDS
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import EXPIRES_S, claims
from myoguard.storage.cleanup.rebuilding import lost_groups, path_for, unlisted_groups
from myoguard.storage.cleanup.removal_notes import REMOVING, noted_groups, withdrawn
from myoguard.storage.model_files import find_models, read_model
from myoguard.storage.recordings.ingest_notes import finish_committed, ingest_notes, token_of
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
    located = [f"{artifact.location}/{name}" for name in damaged]
    return Damage(stage, _labels(facts), located) if damaged else None


def _labels(facts: Mapping[str, Any]) -> str:
    names = ("dataset", "subject", "name")
    return ", ".join(f"{name} {facts[name]}" for name in names if name in facts)


def verify(files: Files) -> tuple[int, list[Damage]]:
    """Read every file. A damaged derived artifact is withdrawn, so the next run makes it again.

    Returns the number of artifacts that were checked, and the damage.
    """
    if REMOVING not in claims(files)[0]:
        finish_committed(files)
    paths, found = files.documents(INDEX), []
    for _, facts in lost_groups(files):
        if not files.exists(path := path_for(facts)):
            found.append(Damage(facts["stage"], _labels(facts), [files.locate(path)]))
    for path in paths + files.documents(STUDIES):
        if damage := _inspect(files, path):
            found.append(damage)
            if damage.rebuildable:
                files.remove(path)
    models = find_models(
        files, on_damage=lambda path: found.append(Damage("model", path, [files.locate(path)]))
    )
    for model in models:
        try:
            read_model(files, model)
        except DamagedStoreError:
            found.append(Damage("model", _labels(model._asdict()), [files.locate(model.path)]))
    return len(paths) + len(models), found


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
    yield from _killed_ingests(files, dry_run)
    yield from _spare_copies(files, dry_run)
    if not dry_run:
        _forget_superseded(files)


def _killed_removals(files: Files, dry_run: bool) -> Iterator[Garbage]:
    """The groups that `store rm` had withdrawn but not yet deleted. Its notes go with them."""
    left, groups = files.names(REMOVING), noted_groups(files)
    if REMOVING in claims(files)[0]:
        return
    for folder in withdrawn(files, groups):
        yield _collected(files, "unfinished removal", folder, dry_run)
    for name in [] if dry_run else left:
        files.remove(f"{REMOVING}/{name}")


def _killed_ingests(files: Files, dry_run: bool) -> Iterator[Garbage]:
    """What ingests wrote and unpacked without committing it. One that committed is finished."""
    # The notes are read before and after the leases: an ingest may begin or end in between.
    begun, claimed = {note.path for note in ingest_notes(files)}, claims(files)[0]
    killed = [note for note in ingest_notes(files) if note.path in begun - claimed]
    if not dry_run and REMOVING not in claimed:
        finish_committed(files)
    folders = [f"{DATA}/recording/{name}" for name in files.names(f"{DATA}/recording")]
    for note in (each for each in killed if not each.manifests):
        for folder in (each for each in folders if token_of(each) == note.token):
            yield _collected(files, "unfinished ingest", folder, dry_run)
        if size := Files(note.scratch).usage("")[0]:
            yield Garbage("unpacked archive", str(note.scratch), size)
        if not dry_run:
            note.remove(files)
    for folder in (each for each in folders if not token_of(each)):
        sealed = files.exists(f"{folder}/emg/.zarray") or files.exists(f"{folder}/.zmetadata")
        if not sealed and time.time() - files.usage(folder)[1] > _UNFINISHED_INGEST_S:
            yield _collected(files, "unfinished ingest", folder, dry_run)


def _spare_copies(files: Files, dry_run: bool) -> Iterator[Garbage]:
    """Unpublished groups of recordings whose published copy is whole."""
    unlisted = list(unlisted_groups(files, "recording"))
    tokens = {note.token for note in ingest_notes(files)}
    for folder, attributes in unlisted:
        manifest = files.read_note(path_for(attributes))
        spare = manifest and manifest["path"] != folder and token_of(folder) not in tokens
        if spare and not Artifact(files, manifest).damage():
            yield _collected(files, "spare copy", folder, dry_run)


def _collected(files: Files, kind: str, folder: str, dry_run: bool) -> Garbage:
    garbage = Garbage(kind, folder, files.usage(folder)[0])
    if not dry_run:
        files.remove(folder)
    return garbage


def _forget_superseded(files: Files) -> None:
    folders = {path.rpartition("/")[0] for path in files.documents(STUDIES) if path.count("/") == 4}
    claimed, expired = claims(files)
    for path in [*expired, *(folders - claimed - {study.folder for study in find_studies(files)})]:
        files.remove(path)
