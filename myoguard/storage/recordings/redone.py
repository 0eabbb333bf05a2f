"""Trials that were recorded again.

A recording never changes. So a *redo* is a recording of its own, whose note `redoes` names the
capture that it mends. Listings then show each trial once: its other takes lose their label.
"""

from dataclasses import replace
from typing import Literal

from myoguard.core.recording import Trial
from myoguard.core.rest import is_rest
from myoguard.storage.recordings.entry import Entry

REDOES = "redoes"
MARKED = "marked"
"""The note that lists the [gesture, repetition] pairs which the user has marked to be redone."""
HARMLESS_LOSS = 0.1
"""The share of a trial that may be lost, as over a radio link, before it counts as a gap."""

Flaw = Literal["marked", "gap", "short"]


def family_of(entry: Entry) -> tuple[str, ...]:
    """What a capture and all its redos have in common."""
    return entry.dataset, entry.subject, entry.session, entry.notes.get(REDOES, entry.name)


def without_redone(entries: list[Entry]) -> list[Entry]:
    """The entries, which are in time order, with each trial of a capture only once.

    Of its takes the latest sound one counts, or the latest if none is sound.
    """
    captures = {family_of(entry): entry for entry in entries if REDOES not in entry.notes}
    mended = {family_of(entry) for entry in entries if REDOES in entry.notes}
    best: dict[tuple[object, ...], tuple[bool, Entry]] = {}
    for entry in (each for each in entries if family_of(each) in mended):
        for trial in entry.trials:
            if _may_count(entry, trial, captures.get(family_of(entry), entry)):
                slot, sound = _slot(entry, trial), flaw_of(entry, trial) is None
                if slot not in best or sound >= best[slot][0]:
                    best[slot] = sound, entry
    counting = {(slot, entry) for slot, (_, entry) in best.items()}
    return [
        replace(entry, trials=_kept(entry, counting)) if family_of(entry) in mended else entry
        for entry in entries
    ]


def is_marked(entry: Entry, trial: Trial) -> bool:
    return [trial.gesture, trial.repetition] in entry.notes.get(MARKED, [])


def flaw_of(entry: Entry, trial: Trial) -> Flaw | None:
    """Why a trial of a guided capture should be recorded again, if it should."""
    if is_marked(entry, trial):
        return "marked"
    gaps = entry.notes.get("gaps", ())
    lost = sum(max(0, min(end, trial.end) - max(start, trial.start)) for start, end in gaps)
    if lost > HARMLESS_LOSS * (trial.end - trial.start):
        return "gap"
    return "short" if _is_cut_short(entry, trial) else None


def _is_cut_short(entry: Entry, trial: Trial) -> bool:
    """Whether a guided capture was stopped in the middle of this trial."""
    return trial.end == entry.samples and not entry.notes.get("cued", {}).get("done")


def _slot(entry: Entry, trial: Trial) -> tuple[object, ...]:
    return family_of(entry), trial.gesture, trial.repetition


def _may_count(entry: Entry, trial: Trial, capture: Entry) -> bool:
    """A redo's trial does not if it is unfinished, or is simulated while the capture is real."""
    if REDOES not in entry.notes:
        return True
    unfinished = entry.notes.get("in_progress") or _is_cut_short(entry, trial)
    return not unfinished and (capture.simulated or not entry.simulated)


def _kept(entry: Entry, counting: set[tuple[tuple[object, ...], Entry]]) -> tuple[Trial, ...]:
    """A movement goes with the rest after it."""
    kept, follows_dropped = [], False
    for trial in entry.trials:
        if is_rest(trial.gesture):
            dropped, follows_dropped = follows_dropped, False
        else:
            dropped = follows_dropped = (_slot(entry, trial), entry) not in counting
        if not dropped:
            kept.append(trial)
    return tuple(kept)
