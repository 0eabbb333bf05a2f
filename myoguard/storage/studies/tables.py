"""Scores, timings and artifacts as long tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from myoguard.core.ordering import natural
from myoguard.storage.artifacts.artifact import Artifact, load, published_keys
from myoguard.storage.artifacts.receipts import RECEIPT
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.backend.files import Files
from myoguard.storage.studies.records import StudyRecord

SCORE_LABELS = [
    "study",
    "dataset",
    "subject",
    "method",
    "contaminant",
    "snr",
    "case",
    "fold",
    "metric",
]
_SCORE_COLUMNS = [*SCORE_LABELS, "value", "faulty_channels", "group", "simulated"]
_TIMING_LABELS = ["study", "dataset", "subject", "method", "fold"]
_STEP_LABELS = ["contaminant", "snr", "case", "fold", "side", "probe"]

Finished = tuple[dict[str, Any], Mapping[str, Any], Mapping[str, Any], Artifact]


def _finished(
    files: Files,
    records: Sequence[StudyRecord],
    stage: str | None = None,
    *,
    receipts: bool = False,
) -> Iterator[Finished]:
    """Labels, subject record, step and artifact of each step that is published.

    With `receipts`, a dropped artifact's receipt stands in for it.
    """
    held = cache(partial(published_keys, files))
    for record in records:
        for subject, step in record.steps(stage):
            kinds = [step["stage"], RECEIPT] if receipts else [step["stage"]]
            if kind := next((kind for kind in kinds if step["key"] in held(kind)), None):
                labels = {
                    "study": record.name,
                    "dataset": record.dataset,
                    "subject": subject["subject"],
                }
                yield labels, subject, step, load(files, kind, step["key"])


def _sorted(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    subjects = {name: i for i, name in enumerate(sorted(set(table["subject"]), key=natural))}
    return table.sort_values(
        labels,
        key=lambda column: column.map(subjects) if column.name == "subject" else column,
        ignore_index=True,
    )


def score_table(files: Files, records: Sequence[StudyRecord]) -> pd.DataFrame:
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for labels, subject, step, artifact in _finished(files, records, "score"):
        values = artifact.read("value")
        scenario, metric = np.nonzero(~np.isnan(values))
        varying = {"metric": artifact.read("metric")[metric], "value": values[scenario, metric]}
        for name, dtype in (
            ("contaminant", str),
            ("snr", float),
            ("case", int),
            ("faulty_channels", float),
        ):
            varying[name] = np.array([each[name] for each in subject["scenarios"]], dtype)[scenario]
        fixed = {
            **labels,
            "fold": step["fold"],
            "group": subject["group"],
            "simulated": subject["simulated"],
        }
        for method in step["methods"]:
            for name, value in {**fixed, **varying, "method": method}.items():
                columns[name].append(np.broadcast_to(value, len(metric)))
    if not columns:
        return pd.DataFrame(columns=_SCORE_COLUMNS)
    table = pd.DataFrame({name: np.concatenate(columns[name]) for name in _SCORE_COLUMNS})
    return _sorted(table, SCORE_LABELS)


def timing_table(files: Files, records: Sequence[StudyRecord]) -> pd.DataFrame:
    """A decision costs its share of every stage from the filter to the classifier."""
    front: dict[tuple[Any, ...], float] = defaultdict(float)
    totals: dict[tuple[Any, ...], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for labels, _, step, artifact in _finished(files, records, receipts=True):
        fit, window = (
            artifact.attributes.get(n, 0.0) for n in ("fit_seconds", "seconds_per_window")
        )
        for method in () if "probe" in step else step["methods"]:
            if step.get("contaminant") == "none":
                front[*labels.values(), method] += window
            elif step.get("side") == "test":
                totals[*labels.values(), method, step["fold"]] += (fit, window)
    rows = [(*key, fit, 1000 * (window + front[key[:-1]])) for key, (fit, window) in totals.items()]
    return _sorted(
        pd.DataFrame(rows, columns=[*_TIMING_LABELS, "fit_s", "decision_ms"]), _TIMING_LABELS
    )


def artifact_table(files: Files, records: Sequence[StudyRecord]) -> pd.DataFrame:
    rows = [
        (
            *labels.values(),
            step["stage"],
            tuple(step["methods"]),
            *(step.get(name) for name in _STEP_LABELS),
            artifact.key,
            artifact.attributes["cpu_seconds"],
            artifact.location,
        )
        for labels, _, step, artifact in _finished(files, records)
    ]
    names = [
        "study",
        "dataset",
        "subject",
        "stage",
        "methods",
        *_STEP_LABELS,
        "key",
        "cpu_seconds",
        "path",
    ]
    table = pd.DataFrame(rows, columns=names).astype(
        {"case": "Int64", "fold": "Int64", "snr": float}
    )
    table["probe"] = table.pop("probe")  # last, so that the released columns keep their places
    return table


def software_table(files: Files, record: StudyRecord) -> pd.DataFrame:
    """The versions that made a study's artifacts: a row per package and version, with the stages.

    Of an artifact from the first release, only myoguard's own version is known.
    """
    stages: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for _, _, step, artifact in _finished(files, [record], receipts=True):
        own = {"myoguard": artifact.manifest["myoguard_version"]}
        for package, version in {**own, **artifact.attributes.get("software", {})}.items():
            stages[package, version][step["stage"]] = None
    rows = [(*pair, ", ".join(sorted(made, key=DERIVED.index))) for pair, made in stages.items()]
    return pd.DataFrame(sorted(rows), columns=["package", "version", "stages"])
