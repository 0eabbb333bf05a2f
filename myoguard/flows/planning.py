"""A run of a study, planned against the store. Planning writes nothing and starts nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import groupby

import pandas as pd

from myoguard.core.errors import DamagedStoreError, InputError, unknown
from myoguard.flows.study_files import load_study
from myoguard.storage.artifacts.artifact import published_keys
from myoguard.storage.artifacts.receipts import dropped_stages
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject
from myoguard.storage.store import Store
from myoguard.storage.studies.records import StudyRecord
from myoguard.storage.studies.tables import score_table
from myoguard.study.definition import Study
from myoguard.study.plan import PlannedStep, SubjectPlan
from myoguard.study.reasons import hidden_scores, reasons


@dataclass(eq=False)
class Run:
    """One study on one data set: what it needs, and later how it went."""

    store: Store
    dataset: str
    study: Study
    keep: str = "all"
    until: str = "score"
    steps: dict[SubjectPlan, list[PlannedStep]] = field(default_factory=dict)
    """The steps whose artifacts are asked for and kept, by subject."""
    failures: dict[str, BaseException] = field(default_factory=dict)
    """Why a subject could not be planned or computed."""
    remarks: list[str] = field(default_factory=list)
    shown: bool = True
    """False if the store goes on showing the earlier run, as this one failed or stopped early."""

    @property
    def name(self) -> str:
        return f"{self.study.settings.name} on {self.dataset}"

    def keys(self) -> set[str]:
        return {step.key for steps in self.steps.values() for step in steps}

    def missing(self) -> dict[SubjectPlan, list[PlannedStep]]:
        """The steps that the store does not hold yet, each artifact once."""
        held = {stage: published_keys(self.store.files, stage) for stage in DERIVED}
        missing = {}
        for plan, steps in self.steps.items():
            lacking: dict[str, PlannedStep] = {}
            for step in steps:
                if step.key not in held[step.stage]:
                    lacking.setdefault(step.key, step)
            if lacking:
                missing[plan] = list(lacking.values())
        return missing

    @cached_property
    def to_make(self) -> dict[SubjectPlan, list[PlannedStep]]:
        """The missing steps, and those of dropped stages that making them will take.

        For what is said before a run: it is worked out once, and does not follow the store.
        """
        dropped = dropped_stages(self.keep)
        held = set().union(*(published_keys(self.store.files, stage) for stage in dropped))
        to_make = {}
        for plan, missing in self.missing().items():
            needed, steps = {step.key for step in missing}, {}
            for each in reversed(plan.steps):
                if each.key in needed:
                    steps[each.key] = each
                    read = (step for step in each.step.inputs if step.stage in dropped)
                    needed.update(step.key for step in read if step.key not in held)
            to_make[plan] = list(reversed(steps.values()))
        return to_make

    def reasons(self) -> list[str]:
        """If the study has run on this data set before: why it computes, and what it will hide."""
        files = self.store.files
        earlier = self.record.shown(files)
        if earlier is None:
            return []
        return reasons(files, earlier, self.to_make) + hidden_scores(files, earlier, self.record)

    @cached_property
    def record(self) -> StudyRecord:
        settings = self.study.spelled_out()
        head = {"settings": settings, "digest": self.study.digest(), "remarks": self.remarks}
        subjects = [plan.record() for plan in self.steps]
        early = self.until != "score"
        return StudyRecord(settings["name"], self.dataset, head, subjects, stops_early=early)

    def finish(self) -> None:
        """Record in the store how the run went."""
        causes = {subject: _cause(error) for subject, error in self.failures.items()}
        self.shown = self.record.finish(self.store.files, causes)

    def scores(self) -> pd.DataFrame:
        return score_table(self.store.files, [self.record])

    def failure_lines(self) -> list[str]:
        """One line per cause, naming the subjects that it struck."""
        causes: dict[str, list[str]] = {}
        for subject, error in self.failures.items():
            causes.setdefault(_cause(error), []).append(subject)
        return [
            f"{self.name}, subject{'s' * (len(names) > 1)} {', '.join(names)}: {cause}"
            for cause, names in causes.items()
        ]


def _cause(error: BaseException) -> str:
    plain = isinstance(error, InputError | DamagedStoreError | OSError)
    cause = str(error) if plain else f"{type(error).__name__}: {error}"
    return " ".join([cause, *getattr(error, "__notes__", ())])


def _noise_sources(store: Store, study: Study) -> dict[str, Entry]:
    sources = {}
    for choice in study.settings.contamination.contaminants:
        if choice.source is not None:
            entries = store.entries(choice.source)
            if len(entries) > 1 or choice.source_channel > len(entries[0].channels):
                raise InputError(
                    f"The source of {choice.name} must be one recording with a channel "
                    f"{choice.source_channel}, but {choice.source!r} has {len(entries)} of "
                    f"{len(entries[0].channels)} channels. Ingest the noise as its own data set."
                )
            sources[choice.source] = entries[0]
    return sources


def plan_run(
    study: str,
    store: str,
    dataset: str,
    *,
    subjects: Sequence[str] = (),
    folds: int | None = None,
    overrides: Sequence[str] = (),
    until: str = "score",
    keep: str = "all",
) -> Run:
    """Raises InputError for a wrong setting, or if no subject at all can be run."""
    if until not in DERIVED:
        raise unknown("stage", until, DERIVED)
    if until in dropped_stages(keep):
        raise InputError(f"--keep {keep} would drop what --until {until} makes. Give only one.")
    checked = load_study(study, overrides)
    run = Run(Store(store), dataset, checked, keep, until)
    entries = [entry for entry in run.store.entries(dataset) if not entry.notes.get("in_progress")]
    by_subject = {
        name: list(group) for name, group in groupby(entries, lambda entry: entry.subject)
    }
    if not by_subject:
        raise InputError(f"Data set {dataset!r} is still being captured. Run when that has ended.")
    for name in subjects:
        if name not in by_subject:
            raise unknown(f"subject of data set {dataset!r}:", name, by_subject)
    sources = _noise_sources(run.store, checked)

    @cache
    def whole_subject(name: str) -> Subject:
        run.store.require_whole(dataset, name)
        try:
            return checked.subject(by_subject[name])
        except InputError as error:
            raise InputError(f"subject {name} cannot train for others: {error}") from None

    def others_than(name: str) -> list[Subject]:
        labelled = (each for each, own in by_subject.items() if any(e.trials for e in own))
        return [whole_subject(each) for each in labelled if each != name]

    for name, recordings in by_subject.items():
        if subjects and name not in subjects:
            continue
        try:
            run.store.require_whole(dataset, name)
            plan = SubjectPlan(checked, recordings, sources, folds, partial(others_than, name))
        except (InputError, DamagedStoreError) as error:
            run.failures[name] = error
            continue
        run.steps[plan] = [
            each for each in plan.steps_until(until) if each.stage not in dropped_stages(keep)
        ]
        run.remarks = list(dict.fromkeys(run.remarks + plan.remarks))
    if not run.steps:
        kind = type(next(iter(run.failures.values())))
        raise (DamagedStoreError if kind is DamagedStoreError else InputError)(
            "\n".join(run.failure_lines())
        )
    return run
