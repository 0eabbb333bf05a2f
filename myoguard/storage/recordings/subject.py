"""One subject's labelled recordings, laid end to end."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.core.rest import is_rest
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.recordings.catalogue import in_time_order, sessions_of
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.envelopes import guess_remark, signal_kind
from myoguard.storage.recordings.redone import is_marked
from myoguard.storage.recordings.sessions import TIMES_AGAINST_NAMES

_ROWS = 1 << 20


class Subject:
    """The trials' arrays are (trial,), and sample positions count from the first recording.

    `start` and `end` bound each trial. `gesture` indexes `labels`, `session` indexes `sessions`,
    and `recording` indexes `entries`, whose first samples are at `edges`.
    """

    def __init__(self, entries: Sequence[Entry], sessions: Sequence[str] = ()) -> None:
        """Takes the labelled recordings; with `sessions`, only those of these, in this order."""
        self.entries = in_time_order(entry for entry in entries if entry.trials)
        self.sessions, self.order_from = sessions_of(self.entries)
        """The sessions' names, and what told their order in time; None if nothing did."""
        if sessions and self.entries:
            for name in sessions:
                if name not in self.sessions:
                    raise unknown("session", name, self.sessions)
            self.sessions, self.order_from = list(dict.fromkeys(sessions)), "the study"
            self.entries = [e for name in self.sessions for e in self.entries if e.session == name]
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
        self.unit = first.unit
        self.rest = next((entry.rest for entry in self.entries if entry.rest), "")
        """The label that `ingest --rest` named, if any."""
        self.envelope, guessed = signal_kind(self.entries)
        self.remarks: list[str] = []
        """What was guessed or is doubtful about the recordings, for the user."""
        if self.envelope and guessed:
            self.remarks.append(guess_remark(f"subject {self.name}"))
        if self.order_from == TIMES_AGAINST_NAMES:
            self.remarks.append(
                f"Subject {self.name}: by their recorded times the sessions run "
                f"{', '.join(self.sessions)}, against their names. If a clock was wrong, list "
                "them under `sessions`."
            )
        if marked := [t for entry in self.entries for t in entry.trials if is_marked(entry, t)]:
            named = ", ".join(f"{trial.gesture} {trial.repetition}" for trial in marked)
            self.remarks.append(
                f"Subject {self.name}: trials that were marked to be redone are used as they are "
                f"({named}). Record them again in `myoguard ui`."
            )
        self.simulated = any(entry.simulated for entry in self.entries)
        self.keys = tuple(entry.key for entry in self.entries)
        self.edges = np.cumsum([0, *(entry.samples for entry in self.entries)])

        trials = [trial for entry in self.entries for trial in entry.trials]
        self.recording = recording = np.repeat(
            np.arange(len(self.entries)), [len(e.trials) for e in self.entries]
        )
        self.start = np.array([trial.start for trial in trials]) + self.edges[recording]
        self.end = np.array([trial.end for trial in trials]) + self.edges[recording]
        self.repetition = np.array([trial.repetition for trial in trials])
        labels = as_labels([trial.gesture for trial in trials])
        self.labels, self.gesture = np.unique(labels, return_inverse=True)
        self.session = np.array([self.sessions.index(e.session) for e in self.entries])[recording]

    @property
    def description(self) -> dict[str, Any]:
        """What shapes results besides the recordings' keys."""
        return {"envelope": self.envelope}

    @property
    def stated_rest(self) -> str | None:
        """`rest`, if any trial has that label."""
        has_trials = self.rest and any(is_rest(label, self.rest) for label in self.labels)
        return self.rest if has_trials else None

    @property
    def claimed_from(self) -> np.ndarray:
        """(trial,) the sample from which the signal goes with each trial when trials are split.

        Unlabelled samples go with the trial before them, or with their recording's first.
        """
        leads = np.diff(self.recording, prepend=-1) > 0
        return np.where(leads, self.edges[self.recording], self.start)

    def trial_mask(self, trials: Sequence[int] | np.ndarray) -> np.ndarray:
        """(trial,) whether each is among these numbers."""
        return np.isin(np.arange(len(self.start)), trials)

    def require_order(self, needed_by: str) -> None:
        """Raise `InputError` unless it is known which session came first."""
        if self.order_from is None:
            names = ", ".join(self.sessions)
            raise InputError(
                f"{needed_by} needs the sessions in order of time, but neither their names "
                f"({names}) nor recorded times give one. List them, earliest first, under "
                "`sessions` in the study, or with --set sessions=FIRST,SECOND."
            )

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


def difference(one: Entry | Subject, other: Entry | Subject) -> str:
    """Why two signals cannot be pooled, as in "rate: 200.0 and 1000.0". Empty if they can."""
    first, second = (
        {
            "rate": each.rate_hz,
            "channels": sorted(each.channels),
            "unit": each.unit,
            "being an envelope": each.envelope,
        }
        for each in (one, other)
    )
    for name, value in first.items():
        if value != second[name]:
            return f"{name}: {value!r} and {second[name]!r}"
    return ""


def _check_alike(first: Entry, other: Entry) -> None:
    if unlike := difference(first, other):
        raise InputError(
            f"{first.name} and {other.name} differ in {unlike}. Ingest them as different subjects "
            "or, if a label column was read as a channel, remove them with `myoguard store rm` and "
            "ingest with --label-column."
        )
