"""Finding one artifact by its labels."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from myoguard.core.errors import InputError, unknown
from myoguard.storage.artifacts.artifact import load, published
from myoguard.storage.artifacts.receipts import RECEIPT
from myoguard.storage.backend.files import Files
from myoguard.storage.recordings import catalogue
from myoguard.storage.recordings.joining import lazy_samples
from myoguard.storage.studies.records import StudyRecord, find_studies

PROBES = ("changes", "untaught")
"""Given as `side`, they stand for the test side of that probe."""


class Labels(NamedTuple):
    dataset: str | None
    subject: str | None
    study: str | None
    method: str | None
    contaminant: str | None
    snr: float | None
    case: int | None
    fold: int | None
    side: str


class _Match(NamedTuple):
    study: StudyRecord
    subject: Mapping[str, Any]
    step: Mapping[str, Any]


_VALUES: dict[str, Callable[[_Match], list[Any]]] = {
    "dataset": lambda match: [match.study.dataset],
    "subject": lambda match: [match.subject["subject"]],
    "study": lambda match: [match.study.name],
    "stage": lambda match: [match.step["stage"]],
    "method": lambda match: match.step["methods"],
    **{
        name: lambda match, name=name: [match.step.get(name)]  # type: ignore[misc]
        for name in ("fold", "side", "probe", "contaminant", "snr", "case")
    },
}


def _narrow(matches: list[_Match], label: str, wanted: object) -> list[_Match]:
    if wanted is None:
        return matches
    kept = [match for match in matches if wanted in _VALUES[label](match)]
    if not kept:
        known = (value for match in matches for value in _VALUES[label](match) if value is not None)
        raise unknown(
            "stage for these labels:" if label == "stage" else label, wanted, dict.fromkeys(known)
        )
    return kept


def _only(matches: list[_Match], stage: str) -> _Match:
    if len({match.step["key"] for match in matches}) > 1:
        for label, values in _VALUES.items():
            if len({tuple(values(match)) for match in matches}) > 1:
                known = dict.fromkeys(str(value) for match in matches for value in values(match))
                raise InputError(
                    f"Several {stage} artifacts match. Add {label}=, one of: {', '.join(known)}."
                )
    return matches[0]


def _open(files: Files, step: Mapping[str, Any]) -> xr.Dataset:
    if not published(files, step["stage"], step["key"]):
        if published(files, RECEIPT, step["key"]):
            raise InputError(
                f"This {step['stage']} artifact was not kept. Run the study again with --keep all; "
                "--subjects and --folds limit that to what you need."
            )
        raise InputError(
            f"This {step['stage']} artifact is not computed yet. Run the study to its end."
        )
    return load(files, step["stage"], step["key"]).open()


def _scenarios(subject: Mapping[str, Any], labels: Labels, count: int | None = None) -> list[int]:
    """The positions of the subject's scenarios that have the given labels."""
    kept = dict(enumerate(subject["scenarios"][:count]))
    for name in ("contaminant", "snr", "case"):
        if (wanted := getattr(labels, name)) is not None:
            known = dict.fromkeys(each[name] for each in kept.values() if each[name] is not None)
            if wanted not in known:
                raise unknown(name, wanted, known)
            kept = {index: each for index, each in kept.items() if each[name] == wanted}
    return list(kept)


def find_artifact(files: Files, stage: str, labels: Labels) -> xr.Dataset:
    studies = find_studies(files, labels.study, labels.dataset)
    every = [_Match(study, *pair) for study in studies for pair in study.steps()]
    every = _narrow(every, "subject", None if labels.subject is None else str(labels.subject))
    if labels.side in PROBES:
        return _probe_artifact(files, stage, every, labels)
    every = [match for match in every if "probe" not in match.step]
    matches = _narrow(_narrow(every, "method", labels.method), "stage", stage)
    if "fold" not in matches[0].step:
        return _signal_artifact(files, stage, matches, labels)
    match = _only(_narrow(_narrow(matches, "fold", labels.fold or 0), "side", labels.side), stage)
    opened = _open(files, match.step)
    kept = _scenarios(match.subject, labels, opened.sizes["scenario"])
    if labels.contaminant is None and labels.snr is None and labels.case is None:
        return opened
    return opened.isel(scenario=kept[0] if len(kept) == 1 else kept)


def _probe_artifact(files: Files, stage: str, every: list[_Match], labels: Labels) -> xr.Dataset:
    """An artifact of one of the probes for the wearer's metrics, with all that it holds."""
    tested = [match for match in every if match.step.get("side") != "train"]
    matches = _narrow(_narrow(tested, "probe", labels.side), "method", labels.method)
    matches = _narrow(_narrow(matches, "stage", stage), "fold", labels.fold or 0)
    if "side" not in matches[0].step:  # a signal or its features
        contaminant = labels.contaminant or (None if stage == "contaminate" else "none")
        matches = _narrow(_narrow(matches, "contaminant", contaminant), "snr", labels.snr)
        matches = [each for each in matches if each.step["case"] is None] or _narrow(
            matches, "case", labels.case
        )
        return _open(files, _only(matches, stage).step)
    opened = _open(files, _only(matches, stage).step)
    for name in ("contaminant", "snr", "case"):
        if (wanted := getattr(labels, name)) is not None:
            if wanted not in opened[name].values:
                raise unknown(name, wanted, dict.fromkeys(opened[name].values.tolist()))
            opened = opened.isel(scenario=opened[name].values == wanted)
    return opened


def _signal_artifact(files: Files, stage: str, matches: list[_Match], labels: Labels) -> xr.Dataset:
    """With a case, its channels are contaminated and the others clean, as a method meets them."""
    contaminant = labels.contaminant
    if contaminant is None and stage != "contaminate" and labels.snr is None and not labels.case:
        contaminant = "none"
    chosen = _narrow(_narrow(matches, "contaminant", contaminant), "snr", labels.snr)
    of_case = [match for match in chosen if match.step["case"] in (None, labels.case)]
    match = _only(of_case or _narrow(chosen, "case", labels.case), stage)
    opened = _open(files, match.step)
    if labels.case is None:
        return opened
    labels = labels._replace(contaminant=match.step["contaminant"], snr=match.step["snr"])
    channels = match.subject["scenarios"][_scenarios(match.subject, labels)[0]]["channels"]
    opened = opened.assign_coords(
        contaminated=("channel", np.isin(range(opened.sizes["channel"]), channels))
    )
    if match.step["case"] is not None or not channels:
        return opened
    name = "emg" if "emg" in opened else "features"
    if stage == "contaminate":
        clean = xr.DataArray(_raw(files, match), dims=opened[name].dims).chunk(
            opened[name].chunksizes
        )
        opened["spoiled"] = opened["spoiled"] & opened["contaminated"]
    else:
        twin = next(
            each
            for each in _narrow(matches, "contaminant", "none")
            if each.subject is match.subject and match.step["methods"][0] in each.step["methods"]
        )
        clean = _open(files, twin.step)[name]
    return opened.assign({name: opened[name].where(opened["contaminated"], clean.variable)})


def _raw(files: Files, match: _Match) -> da.Array:
    """The subject's recordings joined, (channel, sample)."""
    subject = match.subject
    entries = {e.key: e for e in catalogue.find(files, match.study.dataset, subject["subject"])}
    parts = [
        lazy_samples(entries[key]).T[
            [entries[key].channels.index(name) for name in subject["channels"]]
        ]
        for key in subject["recordings"]
    ]
    return da.concatenate(parts, axis=1).astype(np.float32)
