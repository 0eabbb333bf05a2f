"""Paced playback of a signal, for the sources `replay:` and `sim:`."""

import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import Ended, Mark, SampleBlock, Signal, Source

Chunks = Iterator[np.ndarray]

_BLOCK_S = 0.005
_LARGEST_BLOCK_S = 0.5


def span_of(text: str) -> tuple[float, float] | None:
    """`5-7` as seconds from and to; `5-` has no end. None if it is neither."""
    start, dash, end = text.partition("-")
    try:
        span = float(start), float(end or "inf")
    except ValueError:
        return None
    return span if dash and 0 <= span[0] < span[1] else None


def unaltered(chunks: Chunks, _: Signal) -> Chunks:
    return chunks


class Player(Source):
    options: tuple[str, ...] = ("speed", "outage")
    speed: float

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        fastest = address.options.get("speed") == "max"
        self.speed = math.inf if fastest else address.number("speed", 1.0)
        outage = span_of(address.options["outage"]) if "outage" in address.options else (0.0, 0.0)
        if outage is None:
            raise address.wrong("outage", "seconds from and to, such as 5-7")
        self._outage_s = outage
        self.alter: Callable[[Chunks, Signal], Chunks] = unaltered
        """Changes the samples on their way out; faults are injected here."""
        self._marks: deque[Mark] = deque()

    @abstractmethod
    def _start(self) -> tuple[Signal, Chunks]:
        """The (sample, channel) chunks. Their marks go to `self._marks`, no later than they do."""

    def open(self) -> Signal:
        self._signal, chunks = self._start()
        self._chunks = self.alter(chunks, self._signal)
        self._left = np.empty((0, 0))
        self._position = self._withheld = 0
        self._began: float | None = None
        return self._signal

    def _due(self, timeout_s: float) -> int:
        """Wait for the next block's time, and say how many samples are due."""
        assert self._began is not None
        rate_hz = self._signal.rate_hz
        most = math.ceil(_LARGEST_BLOCK_S * rate_hz)
        if self.speed == math.inf:
            return most
        pace_hz = rate_hz * self.speed
        block = min(math.ceil(_BLOCK_S * pace_hz), most)
        wait_s = self._began + (self._position + block) / pace_hz - time.perf_counter()
        time.sleep(min(max(wait_s, 0), timeout_s))
        return min(int((time.perf_counter() - self._began) * pace_hz) - self._position, most)

    def read(self, timeout_s: float) -> SampleBlock:
        if not len(self._left):
            try:
                self._left = next(self._chunks).astype(self._signal.dtype, copy=False)
            except StopIteration:
                if not self._withheld:
                    raise Ended from None
                return self._block(self._left)
        self._began = self._began or time.perf_counter()
        count = self._due(timeout_s)
        start, end = (seconds * self._signal.rate_hz for seconds in self._outage_s)
        for edge in (end, start):
            if self._position < edge < self._position + count:
                count = math.ceil(edge) - self._position
        samples, self._left = self._left[:count], self._left[count:]
        silent = start <= self._position < end
        self._position += len(samples)
        if silent:
            self._withheld += len(samples)
            return SampleBlock(samples[:0])
        return self._block(samples)

    def _block(self, samples: np.ndarray) -> SampleBlock:
        if self._withheld:
            lost = np.full((self._withheld, samples.shape[1]), np.nan, samples.dtype)
            samples, self._withheld = np.concatenate([lost, samples]), 0
        start, marks = self._position - len(samples), []
        while self._marks and self._marks[0].sample < self._position:
            mark = self._marks.popleft()
            marks.append(mark._replace(sample=mark.sample - start))
        return SampleBlock(samples, tuple(marks))

    def close(self) -> None:
        self._chunks = iter(())
