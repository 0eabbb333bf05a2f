"""Loading one study's results on one data set from the store."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from myoguard.core.errors import InputError
from myoguard.core.settings import Method
from myoguard.methods.parts import new_classifier
from myoguard.report.headline import Headline
from myoguard.report.statistics import subjects
from myoguard.report.statistics.comparison import Comparison, compare, require_scored
from myoguard.report.statistics.subjects import DEFAULT_METRIC
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.detect.base import ORACLE
from myoguard.storage.artifacts.artifact import Artifact, load, published_keys
from myoguard.storage.backend.files import Files
from myoguard.storage.studies.records import StudyRecord
from myoguard.storage.studies.tables import score_table

SubjectRecord = Mapping[str, Any]

FEWEST_FOR_INTERVALS = 3  # subjects; that of two is 13 times as wide as the gap between them
_MOST_OPENED = 200  # score artifacts read for matrices and curves, which keeps a report quick


class Results:
    """One study's scores, and what the report derives from them more than once.

    Tables of means have the columns `subject`, `group`, `method`, `contaminant`, `snr`, `case`,
    `faulty_channels` and `value`, which is the mean over the folds.
    """

    def __init__(self, files: Files, record: StudyRecord, metric: str = DEFAULT_METRIC) -> None:
        self.files = files
        self.record = record
        self.headline = Headline(metric)
        self.settings = record.head["settings"]
        self.scores = score_table(files, [record])
        scored, scored_subjects = set(self.scores["method"]), set(self.scores["subject"])
        self.methods = [name for name in self.settings["methods"] if name in scored]
        self.subjects = [each for each in record.subjects if each["subject"] in scored_subjects]
        self.folds = int(self.scores["fold"].nunique())
        self.folds_opened = max(1, _MOST_OPENED // max(1, len(self.subjects) * len(self.methods)))
        self._means: dict[str, pd.DataFrame] = {}

    def require_headline(self) -> None:
        """Raise `InputError` unless the headline metric has a value wherever there are scores.

        Otherwise the methods would be ranked by their means over different scenarios.
        """
        metric = self.headline.metric
        require_scored(self.scores, metric)
        scored = self.means(DEFAULT_METRIC)["method"].value_counts()
        defined = self.means()["method"].value_counts()
        lacking = [name for name in self.methods if defined.get(name, 0) < scored[name]]
        if lacking:
            raise InputError(
                f"In the study {self.record.name!r}, {metric} is undefined in some scenarios for "
                f"{', '.join(lacking)}, so it cannot rank the methods. `myoguard stats --metric "
                f"{metric}` compares them on the scenarios in which all have it."
            )

    def means(self, metric: str | None = None) -> pd.DataFrame:
        """A metric, by default the headline, with a row per subject, method and scenario."""
        metric = metric or self.headline.metric
        if metric not in self._means:
            self._means[metric] = subjects.scenario_means(self.scores, metric)
        return self._means[metric]

    @cached_property
    def clean(self) -> pd.DataFrame:
        """The rows of `means()` with no fault."""
        return subjects.clean(self.means())

    @cached_property
    def faulty(self) -> pd.DataFrame:
        """The rows of `means()` under a fault."""
        return self.means().drop(self.clean.index)

    @cached_property
    def comparison(self) -> Comparison:
        return compare(self.scores, self.headline.metric)

    @cached_property
    def references(self) -> list[str]:
        """The methods that are scored on clean signals alone."""
        return subjects.references(self.means())

    @cached_property
    def contaminants(self) -> list[str]:
        """The contaminants that have scores, in the study's order."""
        planned = (each["contaminant"] for one in self.subjects for each in one["scenarios"])
        scored = set(self.faulty["contaminant"])
        return [name for name in dict.fromkeys(planned) if name in scored]

    @cached_property
    def privileged(self) -> dict[str, str]:
        """The methods that are told what no prosthesis knows, and what that is."""
        told = {}
        for name in self.methods:
            method = self.method(name)
            if method.detector and method.detector.name == ORACLE:
                told[name] = "which channels are faulty"
            built_in = method.classifier.name in CLASSIFIERS
            if built_in and getattr(new_classifier(method, 1, 0), "needs_truth", False):
                told[name] = "the true gesture"
        return told

    def method(self, name: str) -> Method:
        return Method.model_validate(self.settings["method"][name])

    @cached_property
    def ranking(self) -> list[str]:
        """The methods that could be used in practice, the best first."""
        rows = self.clean if self.faulty.empty else self.faulty
        means = subjects.intervals(rows, ["method"]).set_index("method")["mean"]
        order = self.best_first(means)
        return [name for name in order if name not in self.privileged] or order

    def best_first(self, values: pd.Series) -> list[str]:
        """The index of some values of the headline metric, from the best to the worst."""
        ascending = not self.headline.higher_is_better
        return list(values.sort_values(ascending=ascending, kind="stable").index)

    @cached_property
    def baseline(self) -> str:
        """The method that shows what a fault costs: the study's first with no defence."""

        def defended(name: str) -> bool:
            class_models = any(self.details("sensitivity_specificity", name))
            return class_models or self.method(name).detector is not None

        return min((name for name in self.methods if name in self.ranking), key=defended)

    @cached_property
    def losses(self) -> pd.DataFrame:
        """As `faulty`, but the value is by how much the score is worse than the clean one."""
        pairs = self.faulty.join(
            self.clean.set_index(["subject", "method"])["value"].rename("clean"),
            on=["subject", "method"],
        )
        fall = pairs["clean"] - pairs["value"]
        return pairs.assign(value=fall if self.headline.higher_is_better else -fall)

    @cached_property
    def _opened(self) -> list[tuple[SubjectRecord, Mapping[str, Any], Artifact]]:
        held = published_keys(self.files, "score")
        return [
            (subject, step, load(self.files, "score", step["key"]))
            for subject, step in self.record.steps("score")
            if step["key"] in held and step["fold"] < self.folds_opened
        ]

    def details(self, variable: str, method: str) -> Iterator[tuple[SubjectRecord, Artifact]]:
        """A method's score artifacts of the first folds, if they hold `variable`."""
        for subject, step, artifact in self._opened:
            if method in step["methods"] and variable in artifact:
                yield subject, artifact

    @property
    def spread_note(self) -> str:
        """A caption's sentence on what the intervals are."""
        if len(self.subjects) < FEWEST_FOR_INTERVALS:
            return "There are too few subjects for intervals."
        return "Means with 95% intervals across subjects."

    @property
    def details_note(self) -> str:
        """A caption's sentence on the folds that `details` read, if it did not read all."""
        limited = self.folds_opened < self.folds
        return f" From the first {self.folds_opened} of {self.folds} folds." if limited else ""


def conditions(values: np.ndarray) -> dict[str, np.ndarray]:
    """A (scenario, ...) array as its clean scenario, which is the first, and its faulty ones."""
    parts = {"no fault": values[:1], "under faults": values[1:]}
    return {name: part for name, part in parts.items() if len(part)}
