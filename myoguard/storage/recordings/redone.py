"""Trials that were recorded again.

A recording never changes. So a *redo* is a recording of its own, whose note `redoes` names the
capture that it mends. Listings then show each trial once: the older one loses its label.
"""

from collections import defaultdict
from dataclasses import replace

from myoguard.core.recording import Gesture, Trial
from myoguard.core.rest import is_rest
from myoguard.storage.recordings.entry import Entry

REDOES = "redoes"
MARKED = "marked"
"""The note that lists the [gesture, repetition] pairs which the user has marked to be redone."""


def family_of(entry: Entry) -> tuple[str, ...]:
    """What a capture and all its redos have in common."""
    return entry.dataset, entry.subject, entry.session, entry.notes.get(REDOES, entry.name)


def without_redone(entries: list[Entry]) -> list[Entry]:
    """The entries, which are in time order, without the trials that a later redo replaces."""
    replaced: dict[tuple[str, ...], set[tuple[Gesture, int]]] = defaultdict(set)
    shown = []
    for entry in reversed(entries):
        later, is_redo = replaced[family_of(entry)], REDOES in entry.notes
        if later or is_redo:
            entry = replace(entry, trials=_kept(entry, later))
        if is_redo and not entry.notes.get("in_progress"):
            later.update((t.gesture, t.repetition) for t in entry.trials if not is_rest(t.gesture))
        shown.append(entry)
    return shown[::-1]


def is_marked(entry: Entry, trial: Trial) -> bool:
    return [trial.gesture, trial.repetition] in entry.notes.get(MARKED, [])


def is_cut_short(entry: Entry, trial: Trial) -> bool:
    """Whether a guided capture was stopped in the middle of this trial."""
    return trial.end == entry.samples and not entry.notes.get("cued", {}).get("done")


def _kept(entry: Entry, replaced: set[tuple[Gesture, int]]) -> tuple[Trial, ...]:
    """A movement goes with the rest after it. One that a redo cut short replaces nothing."""
    kept, follows_dropped = [], False
    for trial in entry.trials:
        if is_rest(trial.gesture):
            dropped, follows_dropped = follows_dropped, False
        else:
            cut_short = REDOES in entry.notes and is_cut_short(entry, trial)
            dropped = follows_dropped = cut_short or (trial.gesture, trial.repetition) in replaced
        if not dropped:
            kept.append(trial)
    return tuple(kept)
