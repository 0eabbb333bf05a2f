"""Comparing a rerun with the stored run: why steps are recomputed, and which scores it hides."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from myoguard.core.text import counted
from myoguard.storage.artifacts.artifact import published_keys
from myoguard.storage.artifacts.keys import canonical
from myoguard.storage.artifacts.receipts import artifact_or_receipt
from myoguard.storage.artifacts.schema import DERIVED
from myoguard.storage.backend.files import Files
from myoguard.storage.studies.records import StudyRecord
from myoguard.study.plan import PlannedStep, SubjectPlan

_MOST_SETTINGS = 3
_LONGEST_VALUE = 30
_NEW_INPUT = "an input changed"


def reasons(
    files: Files, earlier: StudyRecord, missing: Mapping[SubjectPlan, Sequence[PlannedStep]]
) -> list[str]:
    """A line for each stage and cause, such as `classify (4): classifier.c changed to 3`."""
    records = {subject["subject"]: subject for subject in earlier.subjects}
    causes: Counter[tuple[str, str]] = Counter()
    for plan, steps in missing.items():
        record = records.get(plan.subject.name)
        for planned, cause in zip(steps, _causes(files, plan, steps, record), strict=True):
            causes[planned.stage, cause] += 1
    stages_by_cause: dict[str, list[str]] = {}
    for stage, cause in sorted(causes, key=lambda pair: DERIVED.index(pair[0])):
        stages_by_cause.setdefault(cause, []).append(stage)
    return [
        f"Computing {counted(sum(causes[stage, cause] for stage in stages), 'artifact')} "
        f"({', '.join(stages)}): {cause}."
        for cause, stages in stages_by_cause.items()
    ]


def hidden_scores(files: Files, earlier: StudyRecord, new: StudyRecord) -> list[str]:
    """A line if `new` has other settings, and will not score all that `earlier` has scored."""
    if earlier.folder == new.folder:
        return []
    held = published_keys(files, "score")
    before = [(subject, step) for subject, step in earlier.steps("score") if step["key"] in held]
    if before and new.stops_early:
        return [
            "This run stops before its scores, so the store goes on showing the earlier one, which "
            "has other settings or code. To look at this one's artifacts, add --set name=NEW."
        ]
    old, kept = _scored(before), _scored(list(new.steps("score")))
    lost = [
        f"{noun} {', '.join(names)}"
        for noun in old
        if (names := [name for name in old[noun] if name not in kept[noun]])
    ]
    if not lost:
        return []
    return [
        "This run has other settings or code than the earlier one, and replaces it. The store "
        f"will no longer show {'; '.join(lost)}, and `store gc` would remove that. To keep both, "
        "add --set name=NEW."
    ]


def _scored(steps: Sequence[tuple[Mapping[str, Any], Mapping[str, Any]]]) -> dict[str, list[str]]:
    """The subjects, folds and methods of some score steps, each with its subject's record."""
    return {
        "subject": list(dict.fromkeys(subject["subject"] for subject, _ in steps)),
        "fold": list(dict.fromkeys(str(step["fold"]) for _, step in steps)),
        "method": list(dict.fromkeys(name for _, step in steps for name in step["methods"])),
    }


def _place(step: Mapping[str, Any], method: str) -> tuple[Any, ...]:
    labels = {name: value for name, value in step.items() if name not in ("key", "methods")}
    return method, *canonical(labels).items()


def _causes(
    files: Files, plan: SubjectPlan, steps: Sequence[PlannedStep], record: Mapping[str, Any] | None
) -> Iterator[str]:
    if record is None:
        yield from ["the subject is new to this study"] * len(steps)
        return
    if sorted(record["recordings"]) != sorted(plan.subject.keys):
        yield from ["the subject's recordings changed"] * len(steps)
        return
    before = {_place(step, method): step for step in record["steps"] for method in step["methods"]}
    methods = {method for step in record["steps"] for method in step["methods"]}
    folds = {step.get("fold") for step in record["steps"]}
    for planned in steps:
        places = (_place(planned.record(), method) for method in planned.methods)
        old = next((before[place] for place in places if place in before), None)
        if old is not None:
            yield _change(files, planned, old["key"])
        elif not methods & set(planned.methods):
            yield "the method is new"
        elif planned.fold not in folds:
            yield "the fold is new"
        else:
            yield "the contaminant, case or part is new"


def _change(files: Files, planned: PlannedStep, old_key: str) -> str:
    """How a step differs from the one that stood in its place."""
    made = artifact_or_receipt(files, planned.stage, old_key)
    if made is None:
        return "the last run did not finish, or its artifact was removed"
    if old_key == planned.key:
        return "the last run did not keep it"
    old, new = made.manifest, planned.step.identity
    if old["stage_version"] != new.version:
        return "this version of myoguard computes it differently"
    changes = list(dict.fromkeys(_differences(old["settings"], canonical(new.settings), ())))
    more = ", and more" if len(changes) > _MOST_SETTINGS else ""
    return ", ".join(changes[:_MOST_SETTINGS]) + more or _NEW_INPUT


def _differences(old: Any, new: Any, path: tuple[str, ...]) -> Iterator[str]:
    if old == new:
        return
    if "version" in path:
        part = " ".join(path[: path.index("version")][-1:])
        yield f"the code of the {part.replace('choices', 'contaminant')} changed"
    elif isinstance(old, dict) and isinstance(new, dict):
        if old.get("name") != new.get("name") or old.get("names") != new.get("names"):
            yield f"{path[-1]} changed to {_shown(new.get('name') or new['names'])}"
            return
        for name in sorted({*old, *new}):
            yield from _differences(old.get(name), new.get(name), (*path, name))
    elif path[-1] == "choices" and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from _differences(*pair, ("contaminant",))
    elif path[-1] == "trials":
        yield "the split changed"
    elif path[-1] in ("spoiled", "cases"):
        yield "the scenarios changed"
    else:
        setting = ".".join(name for name in path[-2:] if name != "training")
        yield f"{setting} changed from {_shown(old)} to {_shown(new)}"


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
