"""What a reader of a study's scores must be told: who is missing, outdated or not comparable."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from myoguard.core.ordering import natural
from myoguard.storage.artifacts.artifact import published_keys
from myoguard.storage.artifacts.receipts import RECEIPT
from myoguard.storage.backend.files import Files
from myoguard.storage.recordings import catalogue
from myoguard.storage.studies.records import StudyRecord

_MOST_NAMED = 12
_MISSED = {"test": "Not tested on", "train": "Tested, but not trained on"}


def caveats(files: Files, record: StudyRecord) -> list[str]:
    """The sentences that go with a stored study's scores, wherever they are shown."""
    by_cause = defaultdict(list)
    for subject, cause in record.failures.items():
        by_cause[cause].append(subject)
    found = [
        f"The study is incomplete. It failed for {_named('subject', names)}: {cause}"
        for cause, names in by_cause.items()
    ]
    if unscored := [name for name in _unscored(files, record) if name not in record.failures]:
        found.append(f"The study is incomplete. These subjects lack scores: {', '.join(unscored)}.")
    if outdated := _outdated(files, record):
        found.append(
            f"These subjects' recordings have changed since the study ran: {', '.join(outdated)}."
        )
    return found + gesture_caveats(record)


def gesture_caveats(record: StudyRecord) -> list[str]:
    """A sentence for each way in which some subjects' scores are of other gestures than the rest.

    The records of the first release name no gestures, and give none.
    """
    known = [each for each in record.subjects if "gestures" in each]
    everyones = {gesture for each in known for gesture in each["gestures"]}
    subjects = defaultdict(list)
    for each in known:
        for gap in _gaps(each, everyones):
            subjects[gap].append(each["subject"])
    return [
        f"{gap}: {_named('subject', names)}. Such scores still count in every mean."
        for gap, names in subjects.items()
    ]


def _gaps(subject: Mapping[str, Any], everyones: set[str]) -> Iterator[str]:
    if lacking := everyones.difference(subject["gestures"]):
        yield f"No trial of {_named('gesture', lacking)}, which others have"
    folds = len({step["fold"] for step in subject["steps"] if step["stage"] == "score"})
    for side, words in _MISSED.items():
        counts = Counter(gesture for fold in subject["missed"].values() for gesture in fold[side])
        for count in sorted(set(counts.values())):
            gestures = _named("gesture", (name for name in counts if counts[name] == count))
            yield f"{words} {gestures}" + (f" in {count} of {folds} folds" if count < folds else "")


def _named(noun: str, names: Iterable[str]) -> str:
    """`gesture 3`, `gestures 3, 4`."""
    ordered = sorted(names, key=natural)
    more = f" and {len(ordered) - _MOST_NAMED} more" if len(ordered) > _MOST_NAMED else ""
    return f"{noun}{'s' * (len(ordered) > 1)} {', '.join(ordered[:_MOST_NAMED])}{more}"


def is_complete(files: Files, record: StudyRecord) -> bool:
    """Whether no subject has failed, and every step has its artifact or receipt."""
    stages = {step["stage"] for _, step in record.steps()}
    held = set().union(*(published_keys(files, stage) for stage in (*stages, RECEIPT)))
    return not record.failures and all(step["key"] in held for _, step in record.steps())


def _unscored(files: Files, record: StudyRecord) -> list[str]:
    """The subjects for which some score has not been computed."""
    keys = published_keys(files, "score")
    missing = (
        subject["subject"] for subject, step in record.steps("score") if step["key"] not in keys
    )
    return list(dict.fromkeys(missing))


def _outdated(files: Files, record: StudyRecord) -> list[str]:
    """The subjects whose recordings have changed since the study ran on them."""
    settings, now = record.head["settings"], defaultdict(list)
    for entry in catalogue.find(files, record.dataset, None, lambda damaged: None):
        if entry.trials and not entry.notes.get("in_progress"):
            now[entry.subject].append(entry)
    names_its_sessions = settings.get("sessions") or settings["split"].get("test")

    def changed(subject: Mapping[str, Any]) -> bool:
        keys = {
            entry.key
            for entry in now[subject["subject"]]
            if not names_its_sessions or entry.session in subject.get("sessions", [entry.session])
        }
        return keys != set(subject["recordings"])

    return [subject["subject"] for subject in record.subjects if changed(subject)]
