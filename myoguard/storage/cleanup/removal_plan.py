"""Listing what goes with a data set, subject, session or study. Nothing is changed."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from myoguard.core.errors import DamagedStoreError, InputError, unknown
from myoguard.storage.artifacts import artifact
from myoguard.storage.artifacts.artifact import DATA, manifest_path
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.artifacts.schema import DERIVED, SUMMARY_KINDS
from myoguard.storage.backend.files import Files
from myoguard.storage.backend.leases import claims
from myoguard.storage.cleanup.rebuilding import path_for, unlisted_groups
from myoguard.storage.cleanup.removal_notes import REMOVING, noted_groups
from myoguard.storage.journals.live_decisions import LIVE
from myoguard.storage.journals.reader import journals_of
from myoguard.storage.model_files import find_models, models_folder, note_of
from myoguard.storage.recordings import catalogue
from myoguard.storage.recordings.ingest_notes import manifests_below
from myoguard.storage.studies import records

_REMADE = (*DERIVED, *SUMMARY_KINDS)


class Scope(NamedTuple):
    """What is named for removal. With a `study`, only results go and the recordings stay."""

    dataset: str
    subject: str | None = None
    study: str | None = None
    session: str | None = None
    """Of the subject. All of the subject's results go with it, as they may rest on it."""

    def __str__(self) -> str:
        kinds = {"study": self.study, "session": self.session, "subject": self.subject}
        kinds["data set"] = self.dataset
        return " of ".join(f"{kind} {name!r}" for kind, name in kinds.items() if name is not None)

    @property
    def note(self) -> str:
        return f"{REMOVING}/{digest(self[:3] if self.session is None else self)}.json"

    def covers(self, dataset: str, subject: str) -> bool:
        return dataset == self.dataset and self.subject in (None, subject)

    def holds(self, labels: Mapping[str, Any]) -> bool:
        """Whether it names the recording or live run with these labels."""
        in_session = self.session in (None, labels["session"])
        return in_session and self.covers(labels["dataset"], labels["subject"])


@dataclass
class Removal:
    """All that goes with a scope. Paths are relative to the store, except the journals'."""

    scope: Scope
    studies: list[str] = field(default_factory=list)
    """The names of the studies that lose results."""
    reports: list[str] = field(default_factory=list)
    records: list[str] = field(default_factory=list)
    """Studies' folders, or one subject's files in them."""
    journals: list[Path] = field(default_factory=list)
    """Captures that were interrupted, or are running."""
    index: list[str] = field(default_factory=list)
    """The folder of the recordings' manifests if they go, or those of a session."""
    models: list[str] = field(default_factory=list)
    """The folder of the model files, or a session's notes and files."""
    groups: dict[str, str] = field(default_factory=dict)
    """Each Zarr group's folder, with the path of its manifest."""

    def paths(self) -> set[str | Path]:
        listings = *self.reports, *self.records, *self.index
        return {*listings, *self.journals, *self.models, *self.groups}


def stage_of(folder: str) -> str:
    return folder.split("/")[1]


def _key_of(folder: str) -> str:
    return folder.rpartition("/")[2].partition(".")[0]


def plan_removal(files: Files, scope: Scope) -> Removal:
    """Raises InputError for a name that the store does not know."""
    if scope.session is not None and (scope.subject is None or scope.study is not None):
        raise InputError("--session goes with --subject, and not with --study.")
    removal = Removal(scope)
    originals = dict(_originals(files, scope))
    if scope.study is None:
        removal.groups.update(originals)
        removal.journals = journals_of(files, scope.dataset, scope.subject, scope.session)
        removal.models = _models(files, scope)
        index = catalogue.index_folder(scope.dataset, scope.subject)
        if scope.session is not None:
            removal.index = [path for path in originals.values() if path.startswith(index)]
        elif manifests_below(files, index):
            removal.index = [index]
    if scope.session is not None and not (removal.paths() or files.exists(scope.note)):
        raise _unknown(files, scope)
    keys = _plan_records(files, removal)
    if removal.paths() or files.exists(scope.note):
        _plan_derived(files, removal, keys, {_key_of(folder) for folder in originals})
        return removal
    raise _unknown(files, scope)


def _models(files: Files, scope: Scope) -> list[str]:
    folder = models_folder(scope.dataset, scope.subject)
    if scope.session is None:
        return [folder] if files.below(folder) else []
    found = find_models(files, scope.dataset, scope.subject)
    own = [each.path for each in found if each.session == scope.session]
    return [*own, *map(note_of, own)]  # the notes last: by them a second try finds the files


def _originals(files: Files, scope: Scope) -> Iterator[tuple[str, str]]:
    """The folder and manifest of each recording and live run, be it published or not."""
    for entry in catalogue.find_published(files, scope.dataset, scope.subject):
        path = catalogue.recording_path(entry.dataset, entry.subject, entry.key)
        if scope.session in (None, entry.session):
            yield entry.artifact.manifest["path"], path
    for key in artifact.published_keys(files, LIVE):
        with suppress(DamagedStoreError):  # then its group is among the unlisted
            live = artifact.load(files, LIVE, key)
            if scope.holds(live.attributes):
                yield live.manifest["path"], manifest_path(LIVE, key)
    for stage in ("recording", LIVE):
        for folder, attributes in unlisted_groups(files, stage):
            if scope.holds(attributes):
                yield folder, path_for(attributes)


def _plan_records(files: Files, removal: Removal) -> set[str]:
    """Add the studies' records and reports, and return the keys that those records name."""
    scope, keys = removal.scope, set()
    shown = {study.home: study for study in records.find_studies(files)}
    for home in records.homes(files, scope.dataset, scope.study):
        paths, study = records.subject_records(files, home, scope.subject), shown.get(home)
        others = study and any(each["subject"] != scope.subject for each in study.subjects)
        if scope.subject is None or (paths and not others):
            removal.records.append(home)
            paths = records.subject_records(files, home)
            keys.update(records.unfinished_keys(files, home))
        elif paths:
            removal.records += paths
        else:
            continue
        keys.update(step["key"] for path in paths for step in files.read_json(path)["steps"])
        if study:
            removal.studies.append(study.name)
            removal.reports += filter(files.exists, records.report_paths(study.name, study.dataset))
    return keys


def _plan_derived(files: Files, removal: Removal, keys: set[str], recorded: set[str]) -> None:
    """Add the artifacts of `keys` and those made from `recorded`, unless others need them."""
    scope = removal.scope
    needed = _needed_by_others(files, scope)
    spare = {
        f"{DATA}/{stage}/{name}": manifest_path(stage, _key_of(name))
        for stage in _REMADE
        for name in files.names(f"{DATA}/{stage}")
        if _key_of(name) not in needed
    }
    descendants = _descendants(files, recorded, set(spare.values()))
    if scope.study is not None:  # other studies' earlier runs are left to `store gc`
        home = records.home_of(scope.study, scope.dataset)
        descendants.intersection_update(records.unfinished_keys(files, home))
    doomed, noted = keys | descendants, noted_groups(files, scope.note)
    removal.groups.update({f: m for f, m in spare.items() if _key_of(f) in doomed or f in noted})
    # What a killed removal left of a recording may no longer say whose it is.
    removal.groups.update(
        {f: m for f, m in noted.items() if stage_of(f) not in _REMADE and files.exists(f)}
    )


def _needed_by_others(files: Files, scope: Scope) -> set[str]:
    """The keys that a running study claims, or that stay in a study's results."""
    affected = records.homes(files, scope.dataset, scope.study)
    needed = claims(files)[0]
    for home in set(records.homes(files)).difference(affected):
        needed.update(records.unfinished_keys(files, home))
    for study in records.find_studies(files):
        needed.update(
            step["key"]
            for subject, step in study.steps()
            if not (study.home in affected and scope.covers(study.dataset, subject["subject"]))
        )
    return needed


def _descendants(files: Files, keys: set[str], manifests: Collection[str]) -> set[str]:
    """The keys of the artifacts among `manifests` that were made from `keys`, at any remove."""
    made_from = defaultdict(list)
    for path in manifests:
        with suppress(FileNotFoundError, DamagedStoreError):
            manifest = files.read_json(path)
            for key in manifest["inputs"]:
                made_from[key].append(manifest["key"])
    found: set[str] = set()
    while keys := {child for key in keys for child in made_from[key]} - found:
        found |= keys
    return found


def _unknown(files: Files, scope: Scope) -> InputError:
    entries, shown = catalogue.find(files), records.find_studies(files)
    datasets = dict.fromkeys([*(e.dataset for e in entries), *(study.dataset for study in shown)])
    if scope.dataset not in datasets:
        return unknown("data set", scope.dataset, datasets)
    if scope.study is None:
        subjects = dict.fromkeys(e.subject for e in entries if e.dataset == scope.dataset)
        if scope.subject not in subjects:
            return unknown(f"subject of data set {scope.dataset!r}:", scope.subject, subjects)
        sessions = dict.fromkeys(e.session for e in entries if scope.covers(e.dataset, e.subject))
        return unknown(f"session of subject {scope.subject!r}:", scope.session, sessions)
    by_name = {study.name: study for study in shown if study.dataset == scope.dataset}
    if scope.study not in by_name:
        return unknown(f"study of data set {scope.dataset!r}:", scope.study, by_name)
    studied = [each["subject"] for each in by_name[scope.study].subjects]
    return unknown(f"subject of study {scope.study!r}:", scope.subject, studied)
