"""`stream(adapt=True)`: following a band that is turned while the stream runs."""

import math
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from myoguard.core.finding import Finding, Use
from myoguard.decoder.pipeline import Pipeline
from myoguard.decoder.threads import one_blas_thread
from myoguard.methods.adapting import adaptation_parameters, follow_turn

_LENT_SHARE = 0.5


class Outcome(NamedTuple):
    pipeline: Pipeline
    finding: Finding


class _Attempt(NamedTuple):
    outcome: "Future[Outcome | None]"
    windows: int
    signal_s: float
    """How much signal the stream had seen when it was begun..."""
    clock_s: float
    """...and `time.monotonic()` then."""


class Recovery:
    """Keeps a stream's latest windows, and adapts on a thread of its own while they are unfamiliar.

    Every attempt starts from the pipeline that the stream began with, and only a turn is followed.
    So errors cannot pile up: a wrong turn makes the taught gestures unfamiliar, and is undone.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._original = self._current = pipeline
        self._parameters = adaptation_parameters(pipeline.parts)
        self._step_s = pipeline.preprocessor.step / pipeline.preprocessor.rate_hz
        self._recent: deque[np.ndarray] = deque(maxlen=self._windows(self._parameters.recent_s))
        self._attempt: _Attempt | None = None
        self._now_s, self._unfamiliar_s, self._due_s = 0.0, -math.inf, 0.0
        self._refine_at = math.inf  # the number of recent windows at which to adapt again

    def _windows(self, seconds: float) -> int:
        return max(1, round(seconds / self._step_s))

    def latest(self, seconds: float) -> np.ndarray:
        """(window, channel, feature)."""
        return np.stack(list(self._recent)[-self._windows(seconds) :])

    def __call__(self, features: np.ndarray, unfamiliar: np.ndarray) -> Outcome | None:
        """Note the next windows. The result, if any, is to take over after them."""
        parameters, block_s = self._parameters, len(features) * self._step_s
        self._recent.extend(features)
        self._now_s += block_s
        if unfamiliar.any():
            if not self._troubled():
                self._forget_before(parameters.turned_s)
                self._due_s = self._now_s + parameters.listen_s - parameters.turned_s
                self._refine_at = math.inf
            self._unfamiliar_s = self._now_s
        if self._attempt:
            return self._collect(self._attempt, block_s)
        refine = len(self._recent) >= self._refine_at
        if refine or (self._troubled() and self._now_s >= self._due_s):
            self._begin(refine)
        return None

    def _troubled(self) -> bool:
        """A gesture may fit by chance in the wrong placement, so a short calm does not count."""
        return self._now_s - self._unfamiliar_s <= self._parameters.patience_s

    def _forget_before(self, seconds: float) -> None:
        for _ in range(len(self._recent) - self._windows(seconds)):
            self._recent.popleft()

    def _begin(self, refine: bool) -> None:
        worker = ThreadPoolExecutor(1, thread_name_prefix="myoguard-adapt")
        outcome = worker.submit(self._adapted, list(self._recent), refine)
        worker.shutdown(wait=False)
        self._attempt = _Attempt(outcome, len(self._recent), self._now_s, time.monotonic())
        self._refine_at = math.inf

    def _adapted(self, windows: list[np.ndarray], refine: bool) -> Outcome | None:
        use = Use(np.stack(windows), np.arange(len(windows)) == 0, 1000 * self._step_s)
        original = self._original.parts
        with one_blas_thread:
            followed = follow_turn(original, use)
        if followed is None:
            return None
        parts, finding = followed
        if parts is not original:
            return Outcome(self._original.with_parts(parts), finding)
        is_back = self._current is not self._original and not refine
        return Outcome(self._original, finding) if is_back else None

    def _collect(self, attempt: _Attempt, block_s: float) -> Outcome | None:
        """A device's signal never waits. One that comes faster would leave the worker behind, so
        it lends it part of each block's time, and stays ahead of the clock."""
        since_s = self._now_s - attempt.signal_s
        ahead_s = since_s - block_s - (time.monotonic() - attempt.clock_s)
        if ahead_s > block_s and not attempt.outcome.done():
            wait([attempt.outcome], _LENT_SHARE * block_s)
        if since_s < self._parameters.retry_s or not attempt.outcome.done():
            return None
        self._attempt, outcome = None, attempt.outcome.result()
        if outcome:
            self._current, self._unfamiliar_s = outcome.pipeline, -math.inf
            if outcome.pipeline is not self._original:
                self._refine_at = 2 * attempt.windows  # never, once that is more than is kept
        return outcome
