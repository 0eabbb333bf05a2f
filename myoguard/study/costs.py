"""What a step will cost in disk and CPU time, from the shapes of its arrays alone.

The numbers per value come from the leaderboard on 3DC, on the machine that docs/benchmarks.md
names. Sizes carry over to other data. Times are rough, and a guess for a part from outside.
"""

from typing import NamedTuple

from myoguard.stages.features.base import expand
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.contaminate import Contaminate
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.features import Extract
from myoguard.study.steps.fold_side import FoldSide
from myoguard.study.steps.preprocess import PreprocessStep
from myoguard.study.steps.reconstruct import Reconstruct
from myoguard.study.steps.step import Step


class Cost(NamedTuple):
    bytes: float
    seconds: float
    """Of CPU time."""


_ARTIFACT = Cost(150e3, 0.05)
"""Of any artifact, however small: its coordinates, and a disk block for each of its files."""
_PER_VALUE = {
    "contaminate": Cost(3.55, 85e-9),
    "preprocess": Cost(3.55, 40e-9),
    "features": Cost(3.4, 75e-9),
    "evidence": Cost(3.0, 150e-9),
    "detect": Cost(0.2, 300e-9),
    "reconstruct": Cost(0.4, 50e-9),
    "classify": Cost(2.5, 0.0),
}
_DETECTOR_FIT_S = 0.4
_DETECTOR_S = {"guard": 4e-6}
"""Per window and channel, of the detectors that take far longer than `_PER_VALUE` says."""


class _Speed(NamedTuple):
    """A classifier's seconds per window."""

    fit: float
    refit: float
    decide: float


_OTHER_CLASSIFIER = _Speed(20e-6, 20e-6, 8e-6)
_CLASSIFIERS = {
    "lda": _Speed(2e-6, 2e-6, 1e-6),
    "svm": _Speed(50e-6, 8e-6, 3e-6),
    "guard": _Speed(110e-6, 110e-6, 35e-6),
    "pls-ecoc": _Speed(400e-6, 400e-6, 5e-6),
    "dual-ensemble": _Speed(1200e-6, 1200e-6, 70e-6),
}


def cost_of(step: Step) -> Cost:
    size, seconds = _ARTIFACT
    if step.stage in _PER_VALUE:
        values, each = _values(step), _PER_VALUE[step.stage]
        size, seconds = size + values * each.bytes, seconds + values * each.seconds
    if isinstance(step, Detect) and not step.is_oracle:
        seconds += _DETECTOR_FIT_S + _values(step) * _DETECTOR_S.get(step.detector.choice.name, 0)
    if isinstance(step, Classify):
        speed = _CLASSIFIERS.get(step.classifier.choice.name, _OTHER_CLASSIFIER)
        training = step.training
        samples = training.lengths.sum()
        preprocessor = step.test.side.clean.signal.preprocessor
        windows = samples / preprocessor.step if preprocessor.width else len(training.lengths)
        refits = len(step.test.side.scenarios if step.retrain else step.test.side.cases)
        seconds += windows * (speed.fit + bool(step.train) * refits * speed.refit)
        seconds += _values(step) * speed.decide
    return Cost(size, seconds)


def _values(step: Step) -> float:
    """About how many values the step's main variable holds."""
    channels = len(step.origin.channels)
    match step:
        case Contaminate(subject=subject) | PreprocessStep(subject=subject):
            return channels * float(subject.edges[-1])
        case Extract():
            return channels * _windows(step.signal) * _columns(step)
        case Detect():
            return channels * _decisions(step.evidence)
        case Reconstruct():
            return channels * _decisions(step.side) * _columns(step.side.clean)
    assert isinstance(step, Classify)
    return _decisions(step.test.side)


def _windows(signal: PreprocessStep) -> float:
    subject, preprocessor = signal.subject, signal.preprocessor
    if not preprocessor.width:
        return len(subject.start)
    spare = len(subject.edges[1:]) * (preprocessor.width - preprocessor.step)
    return max(0.0, (subject.edges[-1] - spare) / preprocessor.step)


def _decisions(side: FoldSide) -> float:
    share = len(side.trials) / len(side.subject.start)
    return share * _windows(side.clean.signal) * len(side.scenarios)


def _columns(step: Extract) -> int:
    """A feature that does not state its columns counts as one, so that no feature has to run."""
    subject, settings, count = step.signal.subject, step.features.settings, 0
    for feature in expand(settings.names, settings.layout).values():
        if feature.columns:
            count += len(feature.columns(subject.rate_hz, len(subject.channels)))
        else:
            count += len(range(*feature.part)) if feature.part else 1
    return count
