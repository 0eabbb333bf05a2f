"""One subject's labelled recordings, laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.errors import InputError
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.storage.chunks import as_labels
from myoguard.storage.recordings import Entry

_ROWS = 1 << 20


@dataclass(frozen=True, eq=False)
class Windows:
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

    def where(self, kept: np.ndarray) -> "Windows":
        after_break = np.diff(self.index[kept], prepend=-2) != 1
        first = self.first[kept] | after_break
        return Windows(self.start[kept], self.end[kept], self.trial[kept], first, self.index[kept])


class Subject:
    """Sample positions count from the start of the first recording."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = [entry for entry in entries if entry.trials]
        if not self.entries:
            raise InputError(
                "no recording has gesture labels. Ingest with {gesture} in the --pattern, or "
                "with a label column or events."
            )
        first = self.entries[0]
        for entry in self.entries:
            _check_alike(first, entry)
        self.name, self.group = first.subject, first.group
        self.rate_hz, self.channels = first.rate_hz, first.channels
        self.envelope, self.unit = first.envelope, first.unit
        self.simulated = any(entry.simulated for entry in self.entries)
        self.keys = tuple(entry.key for entry in self.entries)
        self.edges = np.cumsum([0, *(entry.samples for entry in self.entries)])

        trials = [trial for entry in self.entries for trial in entry.trials]
        recording = np.repeat(np.arange(len(self.entries)), [len(e.trials) for e in self.entries])
        self.start = np.array([trial.start for trial in trials]) + self.edges[recording]
        self.end = np.array([trial.end for trial in trials]) + self.edges[recording]
        self.repetition = np.array([trial.repetition for trial in trials])
        labels = as_labels([trial.gesture for trial in trials])
        self.labels, self.gesture = np.unique(labels, return_inverse=True)
        self.sessions = list(dict.fromkeys(entry.session for entry in self.entries))
        self.session = np.array([self.sessions.index(e.session) for e in self.entries])[recording]
        # Unlabelled samples go with the trial before them, or with their recording's first.
        leads = np.diff(recording, prepend=-1) > 0
        self._territory = np.where(leads, self.edges[recording], self.start)

    def read(self) -> np.ndarray:
        """The raw signal (channel, sample) in float32; what is not finite is NaN."""
        signal = np.empty((len(self.channels), self.edges[-1]), np.float32)
        for entry, offset in zip(self.entries, self.edges, strict=False):
            samples = entry.read().samples
            order = [entry.channels.index(name) for name in self.channels]
            for start in range(0, entry.samples, _ROWS):
                block = samples[start : min(start + _ROWS, entry.samples)].T[order]
                signal[:, offset + start : offset + start + block.shape[1]] = block
        signal[np.isinf(signal)] = np.nan
        return signal

    def trials_of(
        self, signal: np.ndarray, kept: np.ndarray | slice = slice(None)
    ) -> list[np.ndarray]:
        return [signal[:, a:b] for a, b in zip(self.start[kept], self.end[kept], strict=True)]

    def trial_holding(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        trial = np.searchsorted(self.start, start, side="right") - 1
        return np.where((trial >= 0) & (end <= self.end[trial]), trial, -1)

    def windows(self, preprocessor: Preprocessor) -> Windows:
        if not preprocessor.width:
            index = np.arange(len(self.start))
            return Windows(self.start, self.end, index, np.ones(len(index), bool), index)
        starts = [preprocessor.window_starts(length) for length in np.diff(self.edges)]
        start = np.concatenate([s + edge for s, edge in zip(starts, self.edges, strict=False)])
        end = start + preprocessor.width
        trial = self.trial_holding(start, end)
        return Windows(start, end, trial, np.concatenate(starts) == 0, np.arange(len(start)))

    def side(self, windows: Windows, trials: np.ndarray, *, wholly: bool) -> Windows:
        """The windows that end in the given (trial,) mask or, with `wholly`, lie all in it."""
        last = np.searchsorted(self._territory, windows.end - 1, side="right") - 1
        if not wholly:
            return windows.where(trials[last])
        first = np.searchsorted(self._territory, windows.start, side="right") - 1
        outside = np.concatenate([[0], np.cumsum(~trials)])
        return windows.where(outside[last + 1] == outside[first])

    def truth(self, windows: Windows) -> np.ndarray:
        """Each window's gesture code, or -1."""
        return np.where(windows.trial >= 0, self.gesture[windows.trial], -1)

    def window_coordinates(self, windows: Windows) -> dict[str, Any]:
        labelled = windows.trial >= 0
        blank = -1 if self.labels.dtype.kind == "i" else ""
        return {
            "start": windows.start,
            "end": windows.end,
            "trial": windows.trial,
            "gesture": np.where(labelled, self.labels[self.gesture[windows.trial]], blank),
            "repetition": np.where(labelled, self.repetition[windows.trial], -1),
        }


def _check_alike(first: Entry, other: Entry) -> None:
    def facts(entry: Entry) -> dict[str, Any]:
        return {
            "rate": entry.rate_hz,
            "channels": sorted(entry.channels),
            "unit": entry.unit,
            "being an envelope": entry.envelope,
        }

    for name, value in facts(other).items():
        if value != facts(first)[name]:
            raise InputError(
                f"{first.name} and {other.name} differ in {name}: {facts(first)[name]!r} and "
                f"{value!r}. Ingest them as different subjects or, if a label column was read as a "
                "channel, again with --label-column under a new --dataset."
            )
