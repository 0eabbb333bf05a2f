"""A method's fitted stages, and a signal's way through them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.datasets.recording import Gesture
from myoguard.errors import InputError
from myoguard.stages.calibration import Calibration, method_features
from myoguard.stages.classify.build import FittedClassifier, fit_classifier, new_classifier
from myoguard.stages.decoder.inputs import as_samples, by_channel
from myoguard.stages.detect.base import ORACLE, Detector
from myoguard.stages.features.base import extract
from myoguard.stages.methods.parts import (
    DISTRUSTED_ABOVE,
    new_detector,
    new_reconstructor,
    with_gaps,
)
from myoguard.stages.methods.settings import Method
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.stages.reconstruct.base import Reconstructor

_WINDOWS_AT_ONCE = 256


def require_windowed(method: Method, name: str) -> None:
    """Refuse a method that cannot decide window by window from one calibration."""
    if method.retrain or method.drop_share is not None:
        reason = "is trained again for each fault"
    elif method.detector and method.detector.name == ORACLE:
        reason = "has to be told which channels are faulty"
    elif getattr(new_classifier(method, 1, 0), "needs_truth", False):
        reason = "has to be told the true gestures"
    elif not method.preprocess.window_ms:
        reason = "decides on whole trials, not on windows"
    else:
        return
    raise InputError(
        f"The method {name!r} {reason}, so it runs only in a study. Use 'guard', 'htd-lda', "
        "'tvarma' or a method whose name ends in '-live'."
    )


def needed_reconstructor(method: Method, estimator: Any) -> Reconstructor | None:
    """None where the classifier would not read the virtual channels anyway."""
    return None if getattr(estimator, "ignores_distrusted", False) else new_reconstructor(method)


@dataclass(frozen=True, eq=False)
class Pipeline:
    method: Method
    preprocessor: Preprocessor
    detector: Detector | None
    reconstructor: Reconstructor | None
    classifier: FittedClassifier

    @classmethod
    def fit(cls, method: Method, data: Calibration) -> "Pipeline":
        classifier = fit_classifier(
            method, data.features, data.gestures, data.repetitions, data.seed
        )
        detector = new_detector(method)
        reconstructor = needed_reconstructor(method, classifier.estimator)
        return cls(
            method,
            data.preprocessor,
            None if detector is None else detector.fit(data),
            None if reconstructor is None else reconstructor.fit(data),
            classifier,
        )


class Stream:
    """Decisions on a signal that arrives in blocks. How it is cut does not change them."""

    def __init__(self, pipeline: Pipeline, gestures: tuple[Gesture, ...]) -> None:
        self._pipeline = pipeline
        self._channels = len(pipeline.classifier.fill)
        mixed = len({type(each) for each in gestures}) > 1
        self._labels = np.array(gestures, dtype=object if mixed else None)
        self._filter = pipeline.preprocessor.start()
        self._track = pipeline.detector.start() if pipeline.detector else None
        self._decide = pipeline.classifier.start()
        self._width, self._step = pipeline.preprocessor.width, pipeline.preprocessor.step
        self._waiting: list[np.ndarray] = []  # raw blocks that complete no window yet
        self._kept = np.empty((self._channels, 0), np.float32)  # filtered, for the next window
        self._samples = 0
        self._next_end = self._width

    def push(self, block: Any) -> dict[str, np.ndarray]:
        """The decisions that this (sample, channel) block completes, possibly none.

        The keys are those of `Decoder.predict`; `end` counts from the stream's first sample.
        """
        samples = as_samples(block, "The signal", self._channels)
        size = _WINDOWS_AT_ONCE * self._step
        parts = []
        for at in range(0, len(samples), size):
            self._waiting.append(by_channel(samples[at : at + size]))
            self._samples += self._waiting[-1].shape[1]
            if self._samples >= self._next_end:
                parts.append(self._advance())
        if len(parts) > 1:
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return parts[0] if parts else self._nothing()

    def _nothing(self) -> dict[str, np.ndarray]:
        return {
            "end": np.empty(0, np.int64),
            "gesture": self._labels[:0].copy(),
            "confidence": np.empty(0, np.float32),
            "accepted": np.empty(0, bool),
            "fault": np.empty((0, self._channels), np.float32),
        }

    def _advance(self) -> dict[str, np.ndarray]:
        fresh = self._filter(np.concatenate(self._waiting, axis=1))
        signal = np.concatenate([self._kept, fresh], axis=1)
        origin = self._samples - signal.shape[1]
        end = np.arange(self._next_end, self._samples + 1, self._step, dtype=np.int64)
        self._next_end = int(end[-1]) + self._step
        self._waiting, self._kept = [], signal[:, self._next_end - self._width - origin :]
        return {"end": end, **self._windows(signal, end - origin, end == self._width)}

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
        distrusted = fault > DISTRUSTED_ABOVE
        if pipeline.reconstructor and distrusted.any():
            features = pipeline.reconstructor.replace(features, distrusted, signal, start)
        decisions = self._decide(features, 1 - fault, first, None)
        return {
            "gesture": self._labels[decisions.gesture],
            "confidence": np.asarray(decisions.confidence, np.float32),
            "accepted": decisions.accepted,
            "fault": fault,
        }
