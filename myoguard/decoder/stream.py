"""A signal's way through a method's fitted parts, block by block."""

from typing import Any

import numpy as np

from myoguard.core.decisions import FIELDS, LABEL, Decisions
from myoguard.core.finding import Finding
from myoguard.core.recording import Gesture
from myoguard.core.verdicts import DISTRUSTED_ABOVE, with_gaps
from myoguard.decoder.inputs import as_samples, by_channel
from myoguard.decoder.pipeline import Pipeline
from myoguard.decoder.recovery import Outcome, Recovery
from myoguard.decoder.threads import one_blas_thread
from myoguard.stages.control.command import Commander
from myoguard.stages.features.base import amplitudes, extract, method_features

_WINDOWS_AT_ONCE = 256
_ADAPTING_AT_ONCE = 20  # an adaptation takes over between two such batches
_CATCH_UP_S = 0.5


class Stream:
    """Decisions on a signal that arrives in blocks.

    How it is cut does not change them, except for the moment at which an adaptation takes over.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        gestures: tuple[Gesture, ...],
        channels: tuple[str, ...],
        adapt: bool = False,
        sleep_s: float | None = None,
    ) -> None:
        self.findings: list[Finding] = []
        """With `adapt`: one for each adaptation that has taken over, the latest last."""
        self._names, self._sleep_s = (gestures, channels), sleep_s
        self._recovery = Recovery(pipeline) if adapt else None
        self._start(pipeline)
        self._channels = len(pipeline.classifier.fill)
        mixed = len({type(each) for each in gestures}) > 1
        self._labels = np.array(gestures, dtype=object if mixed else None)
        self._filter = pipeline.preprocessor.start()
        self._width, self._step = pipeline.preprocessor.width, pipeline.preprocessor.step
        self._waiting: list[np.ndarray] = []  # raw blocks that complete no window yet
        self._kept = np.empty((self._channels, 0), np.float32)  # filtered, for the next window
        self._samples = 0
        self._next_end = self._width

    def _start(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._track = pipeline.detector.start() if pipeline.detector else None
        self._recognise = pipeline.classifier.start()
        step_ms = pipeline.preprocessor.step_ms
        self._command = Commander(pipeline.controller, pipeline.efforts, step_ms, self._sleep_s)

    def _take_over(self, outcome: Outcome, latest: np.ndarray) -> None:
        """Go on with an adapted pipeline. It first sees the `latest` features, so that it knows
        the faulty channels and the gesture that is being held. It stays awake or asleep."""
        switched = self._command.switched
        self._start(outcome.pipeline)
        first = np.arange(len(latest)) == 0
        verdicts = self._track(latest, first) if self._track else None
        fault, none = with_gaps(verdicts, latest).fault, np.empty(0)
        self._decide(latest, self._amplitudes(latest, none, none), fault, first)
        self._command.switched = switched
        self.findings.append(outcome.finding.named(*self._names))

    def push(self, block: Any) -> dict[str, np.ndarray]:
        """The decisions that this (sample, channel) block completes, possibly none.

        The keys are those of `Decoder.predict`; `end` counts from the stream's first sample.
        """
        samples = as_samples(block, "The signal", self._channels)
        size = (_ADAPTING_AT_ONCE if self._recovery else _WINDOWS_AT_ONCE) * self._step
        parts = []
        for at in range(0, len(samples), size):
            self._waiting.append(by_channel(samples[at : at + size]))
            self._samples += self._waiting[-1].shape[1]
            if self._samples >= self._next_end:
                with one_blas_thread:
                    parts.append(self._advance())
        if len(parts) > 1:
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return parts[0] if parts else self._nothing()

    def _nothing(self) -> dict[str, np.ndarray]:
        return {
            name: np.empty(
                (0, self._channels) if field.per_channel else 0,
                self._labels.dtype if field.dtype == LABEL else field.dtype,
            )
            for name, field in FIELDS.items()
        }

    def _advance(self) -> dict[str, np.ndarray]:
        waiting = self._waiting
        fresh = self._filter(waiting[0] if len(waiting) == 1 else np.concatenate(waiting, axis=1))
        signal = np.concatenate([self._kept, fresh], axis=1)
        origin = self._samples - signal.shape[1]
        end = np.arange(self._next_end, self._samples + 1, self._step, dtype=np.int64)
        self._next_end = int(end[-1]) + self._step
        self._waiting, self._kept = [], signal[:, self._next_end - self._width - origin :]
        return self._windows(signal, end - origin, end == self._width) | {"end": end}

    def _windows(
        self, signal: np.ndarray, end: np.ndarray, first: np.ndarray
    ) -> dict[str, np.ndarray]:
        pipeline, start = self._pipeline, end - self._width
        rate_hz = pipeline.preprocessor.rate_hz
        features = method_features(pipeline.method.features, signal, start, end, rate_hz)
        verdicts = None
        if pipeline.detector and self._track:
            names = pipeline.detector.evidence
            evidence = features if names is None else extract(names, signal, start, end, rate_hz)
            verdicts = self._track(evidence, first)
        fault = with_gaps(verdicts, features).fault
        sizes = self._amplitudes(features, signal, start)
        if pipeline.reconstructor and (distrusted := fault > DISTRUSTED_ABOVE).any():
            features = pipeline.reconstructor.replace(features, distrusted, signal, start)
        decided = self._decide(features, sizes, fault, first)
        if self._recovery and (outcome := self._recovery(features, np.asarray(decided.unfamiliar))):
            self._take_over(outcome, self._recovery.latest(_CATCH_UP_S))
        values = decided._asdict() | {"gesture": self._labels[decided.gesture]}
        values |= {"end": end, "fault": fault}
        return {
            name: values[name] if field.dtype == LABEL else np.asarray(values[name], field.dtype)
            for name, field in FIELDS.items()
        }

    def _amplitudes(
        self, features: np.ndarray, signal: np.ndarray, start: np.ndarray
    ) -> np.ndarray:
        settings, own = self._pipeline.method.features, self._pipeline.preprocessor
        end = start + own.width
        return amplitudes(settings, own.envelope, features, signal, start, end, own.rate_hz)

    def _decide(
        self, features: np.ndarray, sizes: np.ndarray, fault: np.ndarray, first: np.ndarray
    ) -> Decisions:
        seen = self._recognise(features, 1 - fault, first, None)
        return self._command(seen, sizes, fault <= DISTRUSTED_ABOVE, first)
