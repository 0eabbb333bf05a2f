"""How a calibration's trials are decided by decoders that never saw their repetition."""

from collections.abc import Iterator

import numpy as np

from myoguard.core.rest import named_rest
from myoguard.decoder.model import Decoder
from myoguard.storage.recordings.subject import Subject

_MOST_FOLDS = 5


def folds_of(person: Subject) -> list[np.ndarray]:
    """For each fold, (trial,) which trials it holds out: one repetition, or every fifth.

    A trial whose gesture the others would not teach is not held out.
    """
    fold = np.unique(person.repetition, return_inverse=True)[1] % _MOST_FOLDS
    folds = [
        (fold == each) & np.isin(person.gesture, person.gesture[fold != each])
        for each in np.unique(fold)
    ]
    return [held for held in folds if held.any()]


def held_out_counts(person: Subject, method: str, layout: str) -> Iterator[np.ndarray]:
    """For each fold, (trial, gesture) how many of a trial's windows were taken for each gesture.

    Trials that the fold trains on have no count. Every best guess counts, accepted or not.
    """
    signal = person.read()
    trials = [trial.T for trial in person.trials_of(signal)]
    rest = named_rest(person.labels.tolist(), person.stated_rest, "rest")
    for held in folds_of(person):
        decoder = Decoder(
            method, person.rate_hz, envelope=person.envelope, layout=layout, rest=rest
        )
        decoder.fit(
            [trials[index] for index in np.flatnonzero(~held)],
            person.gesture[~held],
            repetitions=person.repetition[~held],
        )
        counts = np.zeros((len(trials), len(person.labels)), int)
        for index in np.flatnonzero(held):
            guesses = decoder.stream().push(trials[index])["gesture"]
            counts[index] = np.bincount(guesses, minlength=len(person.labels))
        yield counts
