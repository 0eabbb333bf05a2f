"""`Feed`: a source's samples on one continuous timeline, across stalls and reconnections."""

import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.sources.base import Disconnected, Ended, Mark, SampleBlock, Signal, Source
from myoguard.datasets.sources.priority import end_favour, favour_reading
from myoguard.datasets.sources.rate_meter import RateMeter

_POLL_S = 0.02
_SILENT_S = 0.2
"""Silence after which the signal counts as stopped."""
_PAUSE_S = 0.5
"""Silence that is taken for a loss, where a source cannot count its losses."""
_GONE_S = 3.0
"""Silence after which the source is opened anew."""
_RETRY_S = 0.25
_READ_AHEAD = 8
_RELEASE_S = 20.0


class Arrival(NamedTuple):
    start: int
    samples: np.ndarray
    """(sample, channel), possibly no sample. Lost samples are rows of NaN."""
    at: float
    """`time.perf_counter()` when the source handed them over."""
    marks: tuple[Mark, ...] = ()
    """Counted from the feed's first sample."""
    trouble: str = ""
    """Why there is no signal; empty while there is."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)

    def starting_at(self, start: int) -> "Arrival":
        """The same, as counted by a reader who joined late and has had `start` samples so far."""
        shift = start - self.start
        marks = tuple(mark._replace(sample=mark.sample + shift) for mark in self.marks)
        return self._replace(start=start, marks=marks)


def columns_of(wanted: str, channels: tuple[str, ...]) -> list[int]:
    """`wanted` lists names, numbers from 1, and ranges such as `1-8`."""
    columns: list[int] = []
    for item in (each.strip() for each in wanted.split(",")):
        first, _, last = item.partition("-")
        last = last or first
        if item in channels:
            columns.append(channels.index(item))
        elif (
            first.isdecimal() and last.isdecimal() and 0 < int(first) <= int(last) <= len(channels)
        ):
            columns += range(int(first) - 1, int(last))
        else:
            raise unknown("channel", item, channels)
    if len(set(columns)) < len(columns):
        raise InputError(f"{wanted!r} names a channel twice. Name each once.")
    return columns


class Feed:
    """Reads a source on a thread of its own, so that a slow disk or screen loses nothing."""

    def __init__(self, source: Source, channels: str | None = None) -> None:
        self.source = source
        self._expected: Signal | None = None
        self.failure: Exception | None = None
        """What ended the feed, if it was neither the source's end nor `stop`."""
        self._wanted = channels
        self._columns: list[int] | slice = slice(None)
        self._queue: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self._stopping = False
        self._reconnecting = False
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)
        self._position = 0
        self._filled: int | None = None
        """Rows of NaN given so far in a break that the clock must measure; None if in none."""

    def __enter__(self) -> Self:
        try:
            self._whole = self.signal = self._open()
            if self._wanted:
                self._columns = columns_of(self._wanted, self.signal.channels)
                self.signal = _selected(self.signal, self._columns)
        except BaseException as error:
            self.source.close()
            if isinstance(error, Disconnected):
                raise InputError(f"{self.source.address}: {error}") from error
            raise
        self.rate = RateMeter(self.signal.rate_hz)
        self._heard_at = self._opened_at = time.perf_counter()
        favour_reading(self)
        self._thread.start()
        return self

    def _open(self) -> Signal:
        try:
            return self.source.open()
        except Disconnected:
            if self._expected is None:
                raise
            self._reconnecting = True
            return self._expected

    def succeed(self, earlier: "Feed") -> None:
        """If the device of that finished feed does not answer, wait for it as that one did."""
        self._expected = earlier._whole

    def __exit__(self, *_: object) -> None:
        self.finish()

    def finish(self) -> None:
        """Stop, and wait until the device is released, unless it is just being looked for."""
        self.stop()
        self._thread.join(0 if self._reconnecting else 5)
        end_favour(self)

    def wait_for_release(self) -> None:
        """After `finish`: also wait for the last try at opening, which holds the device's lock."""
        self._thread.join(_RELEASE_S)

    def stop(self) -> None:
        """End the iteration after what has already arrived. Safe in a signal handler."""
        self._stopping = True

    def __iter__(self) -> Iterator[Arrival]:
        """Arrivals in order. A backlog comes joined, so that a slow reader catches up.

        While there is no signal, empty arrivals keep saying so.
        """
        last: Arrival | None = None
        while True:
            done = not self._thread.is_alive() or (self._stopping and self._reconnecting)
            try:
                first = self._queue.get(block=not done, timeout=_POLL_S)
            except queue.Empty:
                if done:
                    return
                if last and last.trouble:
                    yield Arrival(last.end, last.samples[:0], time.perf_counter(), (), last.trouble)
                continue
            backlog = [first, *(self._queue.get() for _ in range(self._queue.qsize()))]
            last = backlog[-1]
            yield from _joined(backlog)

    def _run(self) -> None:
        try:
            if self._reconnecting:
                self._reconnect("the device does not answer.")
            while not self._stopping:
                try:
                    self._read()
                except Disconnected as error:
                    self._reconnect(str(error))
            if self.source.speed is None and not self._reconnecting:
                self._read()  # what the device sent up to the stop
        except (Ended, Disconnected):
            pass
        except Exception as error:
            self.failure = error
        finally:
            self.rate.interrupt()
            self.source.close()

    def _read(self) -> None:
        if self.source.speed is not None and self._queue.qsize() >= _READ_AHEAD:
            time.sleep(_POLL_S / 20)
            return
        block = self.source.read(_POLL_S)
        now = time.perf_counter()
        if len(block.samples):
            self._resume(now, len(block.samples))
            self._put(block, now)
            if self.source.speed is None:
                self.rate.add(now, self._position)
            return
        silence_s = now - self._heard_at
        silent = silence_s > (_SILENT_S if self._position else _GONE_S)
        trouble = "no samples are arriving." if silent else ""
        if trouble or block.marks:
            self._put(block, now, trouble)
        if silence_s > _PAUSE_S and not self.source.counts_losses and self._position:
            self._filled = self._filled or 0
        if min(silence_s, now - self._opened_at) > _GONE_S and self.source.speed is None:
            raise Disconnected(trouble)

    def _resume(self, now: float, count: int) -> None:
        if self._filled is not None:
            self.rate.interrupt()
            missed = round((now - self._heard_at) * self.signal.rate_hz) - count
            self._fill(max(1, missed), "the signal was interrupted.")
        self._heard_at, self._filled = now, None

    def _fill(self, total: int, trouble: str) -> None:
        """Bring the present break to `total` lost samples, a second at a time."""
        self._filled = self._filled or 0
        while True:
            count = min(max(0, total - self._filled), int(self.signal.rate_hz) + 1)
            rows = np.broadcast_to(
                np.array(np.nan, self.signal.dtype), (count, len(self._whole.channels))
            )
            self._put(SampleBlock(rows), time.perf_counter(), trouble)
            self._filled += count
            if self._filled >= total:
                return

    def _put(self, block: SampleBlock, at: float, trouble: str = "") -> None:
        marks = tuple(mark._replace(sample=mark.sample + self._position) for mark in block.marks)
        samples = block.samples[:, self._columns].astype(self.signal.dtype, copy=False)
        self._queue.put(Arrival(self._position, samples, at, marks, trouble))
        self._position += len(samples)

    def _reconnect(self, trouble: str) -> None:
        while not self._stopping:
            # The gap stays a little behind the clock: the first block back will cover some of it.
            lost_s = time.perf_counter() - self._heard_at - _PAUSE_S
            self._fill(round(lost_s * self.signal.rate_hz), trouble)
            self._reconnecting = True
            self.source.close()
            try:
                signal = self.source.open()
            except Disconnected as error:
                trouble = str(error)
                time.sleep(_RETRY_S)
                continue
            if signal != self._whole:
                raise InputError(
                    f"{self.source.address} came back with {_summary(signal)}, but had "
                    f"{_summary(self._whole)}. Restore its settings and start again."
                )
            self._reconnecting = False
            self._opened_at = time.perf_counter()
            return


def _summary(signal: Signal) -> str:
    return (
        f"{len(signal.channels)} channels ({', '.join(signal.channels)}) at {signal.rate_hz:g} Hz"
    )


def _selected(signal: Signal, columns: list[int]) -> Signal:
    return replace(
        signal,
        channels=tuple(signal.channels[column] for column in columns),
        modalities=tuple(signal.modalities[column] for column in columns if signal.modalities),
    )


def _joined(arrivals: list[Arrival]) -> Iterator[Arrival]:
    for trouble, group in groupby(arrivals, key=lambda arrival: arrival.trouble):
        parts = list(group)
        if trouble or len(parts) == 1:
            yield from parts
        else:
            samples = np.concatenate([part.samples for part in parts])
            marks = tuple(mark for part in parts for mark in part.marks)
            yield Arrival(parts[0].start, samples, parts[0].at, marks)
