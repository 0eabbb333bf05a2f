"""A subject's windows: where they lie, which trial holds each, and which side of a fold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.storage.recordings.subject import Subject


@dataclass(frozen=True, eq=False)
class SubjectWindows:
    """Every array is (window,). No window crosses from one recording into the next."""

    start: np.ndarray
    end: np.ndarray
    trial: np.ndarray
    """The trial that holds the whole window, or -1."""
    first: np.ndarray
    """The window does not follow on from the one before it."""
    index: np.ndarray
    """Position among all of the subject's windows."""

    def __len__(self) -> int:
        return len(self.start)

    def where(self, kept: np.ndarray) -> "SubjectWindows":
        """The windows of a (window,) mask. One that follows a left-out window becomes `first`."""
        after_break = np.diff(self.index[kept], prepend=-2) != 1
        first = self.first[kept] | after_break
        return SubjectWindows(
            self.start[kept], self.end[kept], self.trial[kept], first, self.index[kept]
        )


def windows_of(subject: Subject, preprocessor: Preprocessor) -> SubjectWindows:
    """Every whole window of every recording; without a window length, one per trial."""
    if not preprocessor.width:
        index = np.arange(len(subject.start))
        return SubjectWindows(subject.start, subject.end, index, np.ones(len(index), bool), index)
    starts = [preprocessor.window_starts(length) for length in np.diff(subject.edges)]
    start = np.concatenate([s + edge for s, edge in zip(starts, subject.edges, strict=False)])
    end = start + preprocessor.width
    latest = np.searchsorted(subject.start, start, side="right") - 1
    trial = np.where((latest >= 0) & (end <= subject.end[latest]), latest, -1)
    return SubjectWindows(start, end, trial, np.concatenate(starts) == 0, np.arange(len(start)))


def windows_in(
    subject: Subject, windows: SubjectWindows, trials: np.ndarray, *, wholly: bool
) -> SubjectWindows:
    """The windows that end in the trials of a (trial,) mask or, with `wholly`, lie all in them."""
    begins = subject.claimed_from
    last = np.searchsorted(begins, windows.end - 1, side="right") - 1
    if not wholly:
        return windows.where(trials[last])
    first = np.searchsorted(begins, windows.start, side="right") - 1
    others_before = np.concatenate([[0], np.cumsum(~trials)])
    return windows.where(others_before[last + 1] == others_before[first])


def true_gestures(subject: Subject, windows: SubjectWindows) -> np.ndarray:
    """Each window's gesture code, or -1."""
    return np.where(windows.trial >= 0, subject.gesture[windows.trial], -1)


def window_coordinates(subject: Subject, windows: SubjectWindows) -> dict[str, Any]:
    """The coordinates along an artifact's dimension `window`."""
    labelled = windows.trial >= 0
    blank = -1 if subject.labels.dtype.kind == "i" else ""
    return {
        "start": windows.start,
        "end": windows.end,
        "trial": windows.trial,
        "gesture": np.where(labelled, subject.labels[subject.gesture[windows.trial]], blank),
        "repetition": np.where(labelled, subject.repetition[windows.trial], -1),
    }
