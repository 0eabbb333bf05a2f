"""Training on other subjects' trials too, as the split `subjects` does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoguard.core.errors import InputError
from myoguard.storage.recordings.subject import Subject, difference
from myoguard.study.splits.base import Donation
from myoguard.study.steps.step import Reads
from myoguard.study.steps.training import Labelled, Training


@dataclass(frozen=True, eq=False)
class Donor:
    """Another subject's trials, with the code that each one's gesture has in the tested subject."""

    subject: Subject
    trials: tuple[int, ...]
    gestures: tuple[int, ...]

    @property
    def lengths(self) -> np.ndarray:
        return (self.subject.end - self.subject.start)[list(self.trials)]

    def read(self, channels: Sequence[str]) -> list[np.ndarray]:
        """Copies of the (channel, sample) trials, so that the rest of the signal is let go."""
        order = [self.subject.channels.index(name) for name in channels]
        trials = self.subject.trials_of(self.subject.read(), np.array(self.trials))
        return [trial[order] for trial in trials]


def donors_for(
    subject: Subject, others: Sequence[Subject], donation: Donation, rng: np.random.Generator
) -> tuple[Donor, ...]:
    """Of the `others`, all or a drawn few. Gestures that the subject lacks are left out."""
    if not others:
        raise InputError('split = "subjects" needs a second subject in the data set.')
    codes = {label: code for code, label in enumerate(subject.labels.astype(str))}
    donors = []
    for place in sorted(rng.permutation(len(others))[: donation.subjects]):
        other = others[place]
        if unlike := difference(subject, other):
            raise InputError(
                f"subject {other.name} cannot train for this one, as they differ in {unlike}. "
                "Ingest them as different data sets."
            )
        gestures = np.array([codes.get(label, -1) for label in other.labels.astype(str)])
        early = np.isin(other.repetition, np.unique(other.repetition)[: donation.repetitions])
        trials = np.flatnonzero(early & (gestures[other.gesture] >= 0))
        if not len(trials):
            raise InputError(f"subject {other.name} shares no gesture's label with this one.")
        own_codes = gestures[other.gesture[trials]]
        donors.append(Donor(other, tuple(trials.tolist()), tuple(own_codes.tolist())))
    return tuple(donors)


@dataclass(frozen=True, eq=False)
class PooledTraining(Training):
    """The donors' trials come first. Each of their repetitions is a group of its own."""

    donors: tuple[Donor, ...]

    @property
    def lengths(self) -> np.ndarray:
        return np.concatenate([*(each.lengths for each in self.donors), super().lengths])

    @property
    def gestures(self) -> np.ndarray:
        return np.concatenate([*(each.gestures for each in self.donors), super().gestures])

    def labelled(self, reader: Reads) -> Labelled:
        raw, repetitions = super().labelled(reader)
        given: list[np.ndarray] = []
        groups, free = [], self.subject.repetition.max() + 1
        for donor in self.donors:
            given += donor.read(self.subject.channels)
            numbers = donor.subject.repetition[list(donor.trials)]
            groups.append(free + np.unique(numbers, return_inverse=True)[1])
            free = groups[-1].max() + 1
        return Labelled(given + raw, np.concatenate([*groups, repetitions]))
