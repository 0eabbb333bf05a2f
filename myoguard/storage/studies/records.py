"""Study records, which map labels to artifact keys and keep those artifacts from `store gc`.

A study's head names the settings whose results are shown. Each subject that was run with those
settings has a record, so runs over different subjects and folds add up and other settings never mix
in. A run changes what is shown only when it ends, and never hides a score by failing or stopping
early.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from myoguard.core.errors import InputError, unknown
from myoguard.core.ordering import natural
from myoguard.storage.artifacts.artifact import published_keys
from myoguard.storage.artifacts.keys import canonical
from myoguard.storage.backend.files import Files, slug
from myoguard.version import __version__

STUDIES = "studies"
_HEAD = "study.json"
_UNFINISHED = "unfinished.json"


def home_of(study: str, dataset: str) -> str:
    """The folder of a study's head, and of the records of all its runs on a data set."""
    return f"{STUDIES}/{slug(study)}/{slug(dataset)}"


def report_paths(study: str, dataset: str) -> tuple[str, str]:
    """The report that a run leaves, and the stamp that says which results it shows."""
    path = f"reports/{slug(f'{study} on {dataset}')}"
    return f"{path}.html", f"{path}.json"


@dataclass(frozen=True, eq=False)
class StudyRecord:
    name: str
    dataset: str
    head: Mapping[str, Any]
    """`settings`, their `digest`, and `remarks`."""
    subjects: Sequence[Mapping[str, Any]]
    """Each with `subject`, `group`, `simulated`, `fingerprint`, `scenarios` and `steps`."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """Of a stored study: the cause for each subject whose latest run failed."""
    stops_early: bool = False
    """Of a run: it was asked to stop before the scores."""

    def steps(
        self, stage: str | None = None
    ) -> Iterator[tuple[Mapping[str, Any], Mapping[str, Any]]]:
        """Each step with its subject's record."""
        for subject in self.subjects:
            for step in subject["steps"]:
                if stage in (None, step["stage"]):
                    yield subject, step

    @property
    def folder(self) -> str:
        return f"{self.home}/{self.head['digest']}"

    @property
    def home(self) -> str:
        return home_of(self.name, self.dataset)

    def shown(self, files: Files) -> "StudyRecord | None":
        """What the store shows now under this study's name and data set."""
        paths = files.documents(self.home)
        if f"{self.home}/{_HEAD}" not in paths:
            return None
        return _record(files, files.read_json(f"{self.home}/{_HEAD}"), paths)

    def begin(self, files: Files) -> None:
        """Keep this run's artifacts from being collected, even if it never ends.

        A study's first run hides nothing, so its results are shown as they come.
        """
        keys = [step["key"] for _, step in self.steps()]
        files.publish(f"{self.home}/{_UNFINISHED}", keys, replace=True)
        if not files.exists(f"{self.home}/{_HEAD}"):
            self._save(files, self.subjects)

    def finish(self, files: Files, failures: Mapping[str, str]) -> bool:
        """Show this run's results, unless that would hide scores and give none in their place.

        `failures` holds the cause for each subject that failed. Returns whether they are shown.
        """
        earlier = self.shown(files)
        scored = _scored_subjects(files, earlier) if earlier else set()
        at_stake = scored if self.stops_early else scored & failures.keys()
        if earlier and earlier.folder != self.folder:
            nothing_done = all(subject["subject"] in failures for subject in self.subjects)
            if at_stake or nothing_done:
                return False
        subjects = {each["subject"]: each for each in self.subjects}
        for name, cause in failures.items():
            unplanned = {"subject": name, "recordings": [], "steps": []}
            subjects[name] = {**subjects.get(name, unplanned), "failure": cause}
        self._save(files, [each for name, each in subjects.items() if name not in at_stake])
        if not failures and not at_stake:
            files.remove(f"{self.home}/{_UNFINISHED}")
        return True

    def _save(self, files: Files, subjects: Iterable[Mapping[str, Any]]) -> None:
        for subject in subjects:
            path = f"{self.folder}/{slug(subject['subject'])}.json"
            earlier = files.read_json(path) if subject["steps"] and files.exists(path) else None
            files.publish(path, _with_earlier_folds(canonical(subject), earlier), replace=True)
        head = {
            **self.head,
            "study": self.name,
            "dataset": self.dataset,
            "myoguard_version": __version__,
        }
        files.publish(f"{self.home}/{_HEAD}", canonical(head), replace=True)


def _with_earlier_folds(subject: dict[str, Any], earlier: dict[str, Any] | None) -> dict[str, Any]:
    """A run over the first folds keeps an earlier run's further ones, if it agrees on the first."""
    if earlier is None:
        return subject
    folds = {step.get("fold") for step in subject["steps"]}
    shared = [step for step in earlier["steps"] if step.get("fold") in folds]
    further = [step for step in earlier["steps"] if step.get("fold") not in folds]
    if {step["key"] for step in shared} != {step["key"] for step in subject["steps"]}:
        return subject
    missed = {**earlier.get("missed", {}), **subject.get("missed", {})}
    return {**subject, "steps": subject["steps"] + further, "missed": missed}


def _scored_subjects(files: Files, record: StudyRecord) -> set[str]:
    held = published_keys(files, "score")
    return {subject["subject"] for subject, step in record.steps("score") if step["key"] in held}


def _record(files: Files, head: Mapping[str, Any], paths: Sequence[str]) -> StudyRecord:
    bare = StudyRecord(head["study"], head["dataset"], head, [])
    subjects = [files.read_json(path) for path in paths if path.startswith(f"{bare.folder}/")]
    subjects.sort(key=lambda each: natural(each["subject"]))
    return replace(
        bare,
        subjects=[each for each in subjects if each["steps"]],
        failures={each["subject"]: each["failure"] for each in subjects if "failure" in each},
    )


def homes(files: Files, dataset: str | None = None, study: str | None = None) -> list[str]:
    """The studies' folders, with those whose first run was killed before it wrote its head."""
    found = {tuple(path.split("/")[1:3]) for path in files.below(STUDIES) if path.count("/") > 2}
    return [
        f"{STUDIES}/{of_study}/{of_dataset}"
        for of_study, of_dataset in sorted(found)
        if (study is None or of_study == slug(study))
        and (dataset is None or of_dataset == slug(dataset))
    ]


def subject_records(files: Files, home: str, subject: str | None = None) -> list[str]:
    """The paths of one subject's records, or of all, whatever settings they were run with."""
    paths = [path for path in files.documents(home) if path.rpartition("/")[0] != home]
    return [path for path in paths if subject is None or path.endswith(f"/{slug(subject)}.json")]


def unfinished_keys(files: Files, home: str) -> list[str]:
    """The keys that a study's latest run asked for, unless it has ended well."""
    try:
        return files.read_json(f"{home}/{_UNFINISHED}")
    except FileNotFoundError:
        return []


def wanted_keys(files: Files) -> set[str]:
    """The keys of the artifacts that a study shows, or that its unfinished latest run needs."""
    keys = {key for home in homes(files) for key in unfinished_keys(files, home)}
    # Read last, so that a run which ends in the meantime is found here.
    return keys | {step["key"] for study in find_studies(files) for _, step in study.steps()}


def find_studies(
    files: Files, study: str | None = None, dataset: str | None = None
) -> list[StudyRecord]:
    """The latest run of each study on each data set. An unknown name is an error."""
    paths = files.documents(STUDIES)
    heads = [files.read_json(path) for path in paths if path.endswith(f"/{_HEAD}")]
    for label, wanted, kind in (
        ("study", study, "study"),
        ("dataset", dataset, "studied data set"),
    ):
        if wanted is not None:
            known = sorted({head[label] for head in heads})
            if wanted not in known:
                raise InputError(f"{unknown(kind, wanted, known)} `myoguard run` makes one.")
            heads = [head for head in heads if head[label] == wanted]
    heads.sort(key=lambda head: (head["study"], head["dataset"]))
    return [_record(files, head, paths) for head in heads]
