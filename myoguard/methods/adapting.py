"""The one function that adapts a method's fitted parts, for studies and for the decoder."""

from collections.abc import Sequence

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.finding import Finding, Use
from myoguard.core.settings import Method
from myoguard.core.verdicts import with_gaps
from myoguard.guard.adapt.adapt import adapted_memory, is_turned
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.classifier import GuardClassifier
from myoguard.guard.detector import GuardDetector
from myoguard.guard.fit.memory import Memory
from myoguard.guard.run.features import amplitudes
from myoguard.methods.calibration import features_of
from myoguard.methods.fitting import FittedParts
from myoguard.stages.classify.fitted import FittedClassifier
from myoguard.stages.control.effort import Efforts
from myoguard.stages.preprocess.preprocessor import Preprocessor

VERSION = 7
"""It rises when adaptation's results change, so that a study does not reuse older ones."""


def are_adaptable(detector: object, estimator: object) -> bool:
    """Whether the classifier is guard's on guard's features, and the detector guard's or none.

    They need not be fitted, so a study can ask before it computes anything.
    """
    is_guard = isinstance(estimator, GuardClassifier) and estimator.layout == "guard"
    return is_guard and isinstance(detector, GuardDetector | None)


def can_adapt(parts: FittedParts) -> bool:
    """Whether the parts `are_adaptable`, and the classifier has kept its calibration."""
    if parts.classifier is None:
        return False
    estimator = parts.classifier.estimator
    return are_adaptable(parts.detector, estimator) and estimator.memory_ is not None


def memory_of(parts: FittedParts) -> Memory:
    """What the classifier keeps of its calibration; an `InputError` unless `can_adapt`."""
    if not can_adapt(parts):
        raise InputError(
            "Only the method 'guard' can adapt, with its own features and detector. Train a "
            "model with it, or calibrate this one again."
        )
    assert parts.classifier is not None
    return parts.classifier.estimator.memory_


def adaptation_parameters(parts: FittedParts) -> AdaptationParameters:
    """Those of parts that `can_adapt`; else an `InputError`."""
    return memory_of(parts).parameters


def adapt_parts(
    method: Method,
    preprocessor: Preprocessor,
    parts: FittedParts,
    raw: Sequence[np.ndarray],
    gestures: np.ndarray | None = None,
) -> tuple[FittedParts, Finding]:
    """New parts for these (channel, sample) signals, and what was found in them.

    `gestures` holds each signal's code, or is None for ordinary use. `parts` stay as they are,
    and come back themselves if there is too little evidence.
    """
    memory_of(parts)
    features = [features_of(signal, preprocessor, method.features) for signal in raw]
    counts = [len(each) for each in features]
    use = Use(
        features=np.concatenate(features),
        first=np.concatenate([np.arange(count) == 0 for count in counts]),
        step_ms=preprocessor.step_ms,
        codes=None if gestures is None else np.repeat(gestures, counts),
    )
    return _adapted(parts, use)


def follow_turn(parts: FittedParts, use: Use) -> tuple[FittedParts, Finding] | None:
    """As `adapt_parts`, from a stream's unlabelled windows and only for a turn of the band.

    If the band sits as `parts` know it, they come back themselves. None stands for doubt.
    """
    assert isinstance(parts.detector, GuardDetector | None)
    turned = is_turned(memory_of(parts), parts.detector, use)
    if turned is None:
        return None
    if not turned:
        return parts, Finding(True, use.seconds, turn_degrees=0.0)
    adapted, finding = _adapted(parts, use)
    return (adapted, finding) if finding.changed else None


def _adapted(parts: FittedParts, use: Use) -> tuple[FittedParts, Finding]:
    if not len(use.features):
        return parts, Finding(False, 0.0, reason="the signal is shorter than one window")
    memory, detector, fitted = memory_of(parts), parts.detector, parts.classifier
    assert fitted is not None
    assert isinstance(detector, GuardDetector | None)
    seed = fitted.estimator.random_state
    verdicts = detector.start()(use.features, use.first) if detector else None
    trust = 1 - with_gaps(verdicts, use.features).fault
    decided = fitted.estimator.start()(fitted.as_columns(use.features), trust, use.first, None)
    memory, change, finding = adapted_memory(memory, detector, use, decided, seed)
    if change is None:
        return parts, finding
    fill = memory.features().mean(axis=0)
    classifier = FittedClassifier(fitted.estimator.renewed(memory, change), fill, fitted.vote)
    efforts = parts.efforts and _renewed_efforts(parts.efforts, memory)
    renewed = detector and detector.renewed(memory, use.step_ms)
    return FittedParts(renewed, None, classifier, efforts), finding


def _renewed_efforts(old: Efforts, memory: Memory) -> Efforts:
    """Each gesture's effort takes its new pattern but keeps its size.

    So an intensity of 1 still means the calibrated effort, however gently the wearer moved while
    guard adapted.
    """
    usual = Efforts.fit(
        amplitudes(memory.features(), memory.envelope), memory.codes, old.rest
    ).usual
    growth = np.ma.median(np.ma.masked_invalid(np.sort(usual) / np.sort(old.usual)), 1)
    return old._replace(usual=usual / growth.filled(1)[:, None])
