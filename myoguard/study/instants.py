"""The instants at which a study scores decisions, and the epochs that they fall into."""

from typing import NamedTuple

import numpy as np

from myoguard.storage.recordings.subject import Subject
from myoguard.study.settings import ScoreSettings
from myoguard.study.windows import SubjectWindows


class Instants(NamedTuple):
    """Every array is (instant,)."""

    window: np.ndarray
    """The decision that is in force."""
    trial: np.ndarray
    sample: np.ndarray


def instants(
    subject: Subject, windows: SubjectWindows, test: np.ndarray, scoring: ScoreSettings
) -> Instants:
    """Each window that lies in one of the `test` trials or, with `every_ms`, a grid in each."""
    if scoring.every_ms is None:
        window = np.flatnonzero((windows.trial >= 0) & test[windows.trial])
        return Instants(window, windows.trial[window], windows.end[window])
    every, settle = (
        max(1, round(ms * subject.rate_hz / 1000)) for ms in (scoring.every_ms, scoring.settle_ms)
    )
    trials = np.flatnonzero(test)
    ends = [np.arange(subject.start[t] + settle, subject.end[t] + 1, every) for t in trials]
    sample, trial = np.concatenate(ends), np.repeat(trials, [len(each) for each in ends])
    return Instants(np.searchsorted(windows.end, sample, side="right") - 1, trial, sample)


def epochs(subject: Subject, at: Instants, test: np.ndarray, length: str | float) -> np.ndarray:
    """Each instant's epoch, counted from 0. Seconds count the test trials' time alone."""
    if length == "session":
        marks = subject.session[at.trial]
    elif isinstance(length, str):
        marks = (
            subject.session[at.trial] * (np.ptp(subject.repetition) + 1)
            + subject.repetition[at.trial]
        )
    else:
        durations = (subject.end - subject.start) * test
        elapsed = (np.cumsum(durations) - durations)[at.trial] + at.sample - subject.start[at.trial]
        marks = (elapsed - 1) // (length * subject.rate_hz)
    return np.unique(marks, return_inverse=True)[1]
