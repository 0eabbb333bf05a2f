"""How a calibration's trials are decided by decoders that never saw their repetition."""

from collections.abc import Iterator

import numpy as np

from myoguard.core.rest import named_rest
from myoguard.decoder.model import Decoder
from myoguard.decoder.roles import NO_ROLES
from myoguard.storage.recordings.subject import Subject

_MOST_FOLDS = 5


def gesture_trials(person: Subject) -> np.ndarray:
    """(trial,) bool: not of the wake gesture, nor of activity to ignore. Only these are checked."""
    return NO_ROLES.with_cued(person).masks(person)[0]


def folds_of(person: Subject) -> list[np.ndarray]:
    """For each fold, (trial,) which trials it holds out: one repetition, or every fifth.

    A trial whose gesture the others would not teach is not held out.
    """
    fold = np.unique(person.repetition, return_inverse=True)[1] % _MOST_FOLDS
    checked = gesture_trials(person)
    folds = [
        checked & (fold == each) & np.isin(person.gesture, person.gesture[fold != each])
        for each in np.unique(fold)
    ]
    return [held for held in folds if held.any()]


def held_out_counts(person: Subject, method: str, layout: str) -> Iterator[np.ndarray]:
    """For each fold, (trial, gesture) how many of a trial's windows were taken for each gesture.

    Trials that the fold trains on have no count. Every best guess counts, accepted or not. Of short
    gestures only the triggers count, and a trial without one counts as rest.
    """
    signal = person.read()
    trials = [trial.T for trial in person.trials_of(signal)]
    rest = named_rest(person.labels.tolist(), person.stated_rest, "rest")
    brief, checked = NO_ROLES.with_cued(person).brief, gesture_trials(person)
    for held in folds_of(person):
        taught = checked & ~held
        decoder = Decoder(
            method, person.rate_hz, envelope=person.envelope, layout=layout, rest=rest, brief=brief
        )
        decoder.fit(
            [trials[index] for index in np.flatnonzero(taught)],
            person.gesture[taught],
            repetitions=person.repetition[taught],
        )
        counts = np.zeros((len(trials), len(person.labels)), int)
        for index in np.flatnonzero(held):
            decided = decoder.stream().push(trials[index])
            guesses = decided["gesture"][decided["trigger"]] if brief else decided["gesture"]
            if brief and not len(guesses) and decoder.rest is not None:
                guesses = np.array([decoder.rest])
            counts[index] = np.bincount(guesses, minlength=len(person.labels))
        yield counts
