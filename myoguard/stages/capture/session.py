"""One capture, from connecting to the stored recording."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sources.base import Signal
from myoguard.datasets.sources.feed import Arrival, Feed
from myoguard.stages.capture.cues import Protocol
from myoguard.stages.capture.health import (
    CHECKED_S,
    ChannelHealth,
    complaints,
    judge,
    recheck_after,
)
from myoguard.stages.capture.recent import Recent
from myoguard.stages.capture.recorder import Destination, Take, recording
from myoguard.stages.capture.stopping import on_interrupt, time_limit
from myoguard.storage.recordings.entry import Entry

_MOST_TRIALS_NAMED = 5


@dataclass
class CaptureStatus:
    """A capture as it runs. Views read it; only the capture writes."""

    signal: Signal
    recent: Recent
    protocol: Protocol | None
    total_s: float
    samples: int = 0
    lost: int = 0
    trouble: str = ""
    health: list[ChannelHealth] = field(default_factory=list)
    """Of the last seconds; empty until the opening check is done."""
    warnings: list[str] = field(default_factory=list)
    rate_complaint: str = ""

    @property
    def seconds(self) -> float:
        return self.samples / self.signal.rate_hz


@dataclass(frozen=True)
class Captured:
    entry: Entry
    new: bool
    """False if the store had these very samples already, as after replaying a file twice."""
    warnings: list[str]

    def summary(self) -> str:
        entry = self.entry
        return (
            f"{'Stored' if self.new else 'Already stored as'} {entry.name}: "
            f"{entry.samples / entry.rate_hz:.1f} s of {len(entry.channels)} "
            f"{'simulated ' if entry.simulated else ''}channels at {entry.rate_hz:g} Hz, "
            f"{len(entry.trials)} trials, {entry.notes.get('lost_samples', 0)} samples lost."
        )


class Capture:
    """Takes a feed's arrivals into a journal, from whichever arrival it is handed first."""

    def __init__(
        self,
        feed: Feed,
        take: Take,
        protocol: Protocol | None,
        total_s: float,
        require_good: bool = False,
    ) -> None:
        signal = feed.signal
        self.status = CaptureStatus(signal, Recent(signal, CHECKED_S), protocol, total_s)
        self._feed, self._take, self._require_good = feed, take, require_good
        self._last = max(1, round(min(total_s * signal.rate_hz, 2**62)))
        self._opening = np.empty((0, len(signal.channels)), signal.dtype)
        self._opening_size = min(self._last, math.ceil(CHECKED_S * signal.rate_hz))
        self._recheck_at = 0.0
        if protocol:
            self._note_cues(protocol)
            take.journal.append(self._opening, protocol.marks(signal.rate_hz))

    @property
    def done(self) -> bool:
        return self.status.samples >= self._last

    def add(self, arrival: Arrival) -> None:
        status = self.status
        arrival = arrival.starting_at(status.samples)
        samples = arrival.samples[: self._last - arrival.start]
        self._take.journal.append(samples, () if status.protocol else arrival.marks)
        status.recent.add(samples)
        status.samples += len(samples)
        status.lost += int(np.isnan(samples).all(axis=1).sum())
        status.trouble, status.rate_complaint = arrival.trouble, self._feed.rate.complaint
        if missing := self._opening_size - len(self._opening):
            self._opening = np.concatenate([self._opening, samples[:missing]])
            if len(samples) >= missing:
                self._check_opening()

    def recheck(self) -> None:
        """Bring the status's health up to date, if that is due."""
        status, began = self.status, time.monotonic()
        if status.health and began >= self._recheck_at:
            status.health = judge(status.recent.last(CHECKED_S), status.signal, self._opening)
            self._recheck_at = began + recheck_after(time.monotonic() - began)

    def end(self) -> None:
        """To be called after the last arrival, while the journal is open."""
        if self.status.samples and not self.status.health:
            self._check_opening()
        if self.status.protocol and self.done:
            self._note_cues(self.status.protocol)

    def _note_cues(self, protocol: Protocol) -> None:
        cued = {"gestures": protocol.gestures, "repetitions": protocol.repetitions}
        self._take.journal.note(protocol=protocol.settings, cued={**cued, "done": self.done})
        if roles := protocol.roles():
            self._take.journal.note(roles=roles)

    def _check_opening(self) -> None:
        status, journal = self.status, self._take.journal
        status.health = judge(self._opening, status.signal, self._opening)
        self._recheck_at = time.monotonic() + recheck_after(0)
        named = dict(zip(status.signal.channels, status.health, strict=True))
        journal.note(opening_check={name: each.verdict for name, each in named.items()})
        poor = complaints(status.signal.channels, status.health)
        if poor and self._require_good:
            journal.discard()
            raise InputError(f"{' '.join(poor)} Nothing was stored, as --require-good asks.")
        status.warnings += poor

    def result(self) -> Captured:
        """What was stored, once the journal is published."""
        feed, status, entry = self._feed, self.status, self._take.entry
        if entry is None:
            raise InputError(
                f"{feed.source.address} gave no sample, so nothing was stored. Is it sending?"
            )
        warnings = [*feed.source.warnings, *status.warnings, feed.rate.complaint, *_losses(entry)]
        if status.protocol and not self.done:
            warnings.append(
                f"The capture ended after {status.seconds:.1f} s of {status.total_s:.1f} s of cues."
            )
        return Captured(entry, entry.name == self._take.name, list(filter(None, warnings)))


def capture(
    feed: Feed,
    to: Destination,
    *,
    seconds: float | None = None,
    protocol: Protocol | None = None,
    require_good: bool = False,
    watch: Callable[[CaptureStatus], None] | None = None,
) -> Captured:
    """Record until the protocol, `seconds` or the source ends, or until Ctrl-C."""
    if protocol and seconds is not None:
        raise InputError(
            "A guided capture lasts as long as its cues. Drop --seconds or --gestures."
        )
    if protocol:
        feed.source.follow(protocol.gestures, protocol.script())
    total_s = protocol.seconds if protocol else time_limit(seconds)
    with (
        feed,
        on_interrupt(feed.stop),
        recording(feed, to, "capture") as take,
    ):
        running = Capture(feed, take, protocol, total_s, require_good)
        for arrival in feed:
            running.add(arrival)
            if watch:
                running.recheck()
                watch(running.status)
            if running.done:
                break
        running.end()
        feed.finish()
    if feed.failure:
        raise feed.failure
    return running.result()


def _losses(entry: Entry) -> list[str]:
    lost, gaps = entry.notes.get("lost_samples"), entry.notes.get("gaps", [])
    if not lost:
        return []
    hit = [
        f"{trial.gesture} (repetition {trial.repetition})"
        for trial in entry.trials
        if any(start < trial.end and trial.start < end for start, end in gaps)
    ]
    more = ", ..." if len(hit) > _MOST_TRIALS_NAMED else "."
    return [
        f"{lost} samples ({lost / entry.rate_hz:.2f} s) were lost, in {entry.notes['gap_count']} "
        "gap(s) stored as NaN."
        + (f" Trials affected: {', '.join(hit[:_MOST_TRIALS_NAMED])}{more}" if hit else "")
    ]
