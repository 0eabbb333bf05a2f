"""`Sheet`: a file's columns and metadata, as a reader returns them. Also the reading options."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture, Samples
from myoguard.datasets.limits import MAX_COLUMNS, MAX_RATE_HZ
from myoguard.datasets.spool import Scaled, View

SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0}
"""Each unit that a column of times can have, in seconds."""

Role = Literal["emg", "mmg", "time", "counter", "label", "repetition", "other", "unknown"]
_MOST_NAMED = 8
_SAMPLE_TYPE = re.compile(r"(u?int(?:8|16|24|32)|float(?:32|64))(le|be)?")


class NotARecordingError(InputError):
    """The file holds no signal at all, as opposed to a damaged one."""


class CompanionFileError(NotARecordingError):
    """The file describes a recording that is in another file."""


class UnequalLengthsError(ValueError):
    """Columns of different lengths were asked for together. Its text lists the lengths."""


class InputFile(NamedTuple):
    """A file on disk, and how messages call it: a member of an archive has no path of its own."""

    path: Path
    place: str

    def beside(self, name: str) -> "InputFile":
        return InputFile(self.path.with_name(name), self.place.removesuffix(self.path.name) + name)


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows and the file does not say. Columns go by name or by number from 1."""

    rate_hz: float | None = None
    channels: str | Sequence[str | int] | None = None
    label_column: str | None = None
    repetition_column: str | None = None
    events: Path | None = None
    variable: str | None = None
    """The array of a MATLAB, NumPy or HDF5 file, the stream of an XDF file, or a worksheet."""
    unit: str | None = None
    modalities: str | Sequence[str] | None = None
    envelope: bool = False
    encoding: str | None = None
    decimal: str | None = None
    raw: bool = False
    rest: str | int | None = None
    """The label that means rest."""
    axes: str | None = None
    """What each axis of an array is, as in `trial,channel,sample`."""
    bad_lines_as_gaps: bool = False
    samples_per_row: int | None = None
    sample_type: str | None = None
    """With `channel_count`: the file is bare binary samples of this type."""
    channel_count: int | None = None
    without_doubtful: bool = False
    """Leave out the channels that are only likely to be EMG, as a check of electrodes must."""

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"--rate is {self.rate_hz:g}. Give the samples per second, "
                f"above 0 and at most {MAX_RATE_HZ:.0f}."
            )
        if self.envelope and self.raw:
            raise InputError("--envelope and --raw contradict each other. Give one.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")
        if self.rest is not None and not str(self.rest).strip():
            raise InputError("--rest is empty. Give the label that means rest.")
        if (self.sample_type is None) != (self.channel_count is None):
            raise InputError("A binary file needs both --sample-type and --channel-count.")
        if self.sample_type is not None and not _SAMPLE_TYPE.fullmatch(self.sample_type):
            raise InputError(
                f"Unknown --sample-type {self.sample_type!r}. Give int8 to int32, uint8 to uint32, "
                "float32 or float64; add `be` for big-endian, as in int16be."
            )
        counts = {"--channel-count": self.channel_count, "--samples-per-row": self.samples_per_row}
        for flag, count in counts.items():
            if count is not None and not 1 <= count <= MAX_COLUMNS:
                raise InputError(f"{flag} is {count}. Give a number from 1 to {MAX_COLUMNS}.")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"Unknown --encoding {self.encoding!r}. Give a name such as utf-8 or cp1250."
            ) from None


@dataclass
class Column:
    name: str = ""
    """Empty where the file gives none."""
    unit: str = ""
    role: Role = "unknown"
    rate_hz: float | None = None
    """Only where the columns of a file differ in rate."""
    words: Sequence[str] | None = None
    """For a column of text: its values are indices into these."""
    doubtful: bool = False
    """The file's own words leave it open whether this is EMG."""


def title(columns: Sequence[Column], index: int) -> str:
    """What messages call a column."""
    return columns[index].name or f"column {index + 1}"


def list_titles(columns: Sequence[Column], indices: Sequence[int]) -> str:
    """What messages call several columns."""
    unbroken = indices[-1] - indices[0] == len(indices) - 1 > 0
    if unbroken and not any(columns[index].name for index in indices):
        return f"columns {indices[0] + 1}-{indices[-1] + 1}"
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return ", ".join(title(columns, index) for index in indices[:_MOST_NAMED]) + more


class Event(NamedTuple):
    """A label from `onset_s` on; without a duration it lasts until the next event."""

    onset_s: float
    duration_s: float | None
    label: str
    """Empty for an event that only ends the one before."""
    repetition: int | None = None


class LabelRun(NamedTuple):
    """A trial whose repetition may be open."""

    start: int
    end: int
    gesture: Gesture
    repetition: int | None = None


@dataclass
class Sheet:
    format: str
    columns: list[Column]
    take: Callable[[Sequence[int]], Samples]
    """The samples of some columns that share a rate."""
    rate_hz: float | None = None
    events: Sequence[Event] = ()
    runs: Sequence[LabelRun] = ()
    runs_as_asked: bool = False
    """The reader has made `runs` from the labels that `ReadOptions.label_column` names."""
    parts: Sequence[int] = ()
    """The first rows of trials that were recorded apart and are laid end to end."""
    bad_rows: Sequence[int] = ()
    """The rows of gaps that stand for lines that could not be read."""
    line_of: Callable[[int], int] | None = None
    """For a text file: the number of the line that holds a row."""
    unread: Sequence[str] = ()
    """The names of the file's other arrays, streams or worksheets."""
    started: datetime | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the `Recording` that the file states, such as `subject`."""
    warnings: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    """What the file left open, each with the option that settles it."""

    def guess(self, text: str, warn: bool = False) -> None:
        """`warn` is for a guess that commands which do not list guesses must still show."""
        self.guesses.append(text)
        if warn:
            self.warnings.append(text)

    def compare_length(self, promised: int) -> None:
        """Warns if the header promises another number of samples than there are."""
        if promised != (length := self.take([0]).shape[0]):
            self.warnings.append(f"the header promises {promised} samples; {length} are there")

    def scale(self, starts: Sequence[int], factors: np.ndarray) -> None:
        """Multiply by (block, column) `factors`. Each block of rows begins at one of `starts`."""
        take = self.take
        self.take = lambda columns: Scaled(take(columns), starts, factors[:, list(columns)])

    def warn_of_blocks(self, count: int) -> None:
        if count > 1:
            self.warnings.append(
                f"uneven time steps: the file holds {count} blocks, recorded apart; they are joined"
            )


def columns_of(samples: Samples) -> Callable[[Sequence[int]], Samples]:
    """`Sheet.take` for a file that is one table."""
    return lambda columns: View(samples, columns)


def stack_vectors(vector: Callable[[int], np.ndarray]) -> Callable[[Sequence[int]], Samples]:
    """`Sheet.take` for a file that keeps each column by itself."""

    def take(columns: Sequence[int]) -> Samples:
        vectors = [vector(index) for index in columns]
        if len(lengths := dict.fromkeys(map(len, vectors))) > 1:
            raise UnequalLengthsError(" and ".join(map(str, lengths)))
        return View(np.column_stack(vectors))

    return take
