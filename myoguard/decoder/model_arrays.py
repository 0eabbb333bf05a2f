"""A pipeline's fitted arrays, as each format of the model file holds them.

A part can be saved as arrays if it has `arrays()` and `restore(...)`. A file of format 2 is
migrated by the parts themselves, with `migrate(...)`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from myoguard.core.rest import choose_rest, named_rest
from myoguard.decoder import format_1
from myoguard.decoder.model_file import Header
from myoguard.decoder.pipeline import Pipeline
from myoguard.methods.fitting import FittedParts
from myoguard.methods.parts import new_classifier, new_detector
from myoguard.stages.classify.fitted import FittedClassifier
from myoguard.stages.control.effort import Efforts
from myoguard.stages.preprocess.preprocessor import Preprocessor


def fitted_arrays(pipeline: Pipeline) -> dict[str, np.ndarray] | None:
    """All that the parts have learned, or None unless each can be saved as arrays."""
    parts = {"detector": pipeline.detector, "classifier": pipeline.classifier.estimator}
    arrays = {"fill": pipeline.classifier.fill, "efforts.usual": pipeline.efforts.usual}
    for role, part in parts.items():
        if part is not None:
            if pipeline.reconstructor or not hasattr(part, "arrays"):
                return None
            arrays |= {f"{role}.{name}": array for name, array in part.arrays().items()}
    return arrays


def restore_pipeline(header: Header, arrays: Mapping[str, np.ndarray]) -> Pipeline:
    """The pipeline whose `fitted_arrays` these are."""
    method, channels, fill = header.method, len(header.channels), arrays["fill"]
    detector: Any = new_detector(method)
    estimator = new_classifier(method, channels, header.seed)
    of_detector, of_classifier = _within("detector", arrays), _within("classifier", arrays)
    if header.format_version == 1:
        detector = detector and format_1.Detector(of_detector)
        estimator = format_1.Classifier(estimator, of_classifier)
        usual = estimator.amplitudes(method.features.names)
    else:
        usual = arrays["efforts.usual"].astype(float)
    if fill.ndim != 2 or len(fill) != channels or usual.shape != (len(header.gestures), channels):
        raise ValueError("its arrays are not for the channels and gestures that its header lists")
    if fill.dtype.kind != "f":
        raise ValueError("its means of the features are no numbers")
    sizes = {"channel": channels, "input": fill.size, "gesture": len(header.gestures)}
    rest = rest_code(header, np.log(usual))
    if header.format_version == 2:
        estimator.migrate(of_classifier, sizes, rest)
        if detector:
            detector.migrate(of_detector, estimator.calibration_sample(header.envelope))
    elif header.format_version > 2:
        estimator.restore(of_classifier, sizes, rest)
        if detector:
            detector.restore(of_detector, sizes)
    classifier = FittedClassifier(estimator, fill, method.vote)
    preprocessor = Preprocessor(method.preprocess, header.rate_hz, header.envelope)
    parts = FittedParts(detector, None, classifier, Efforts(usual, rest))
    return Pipeline.of(method, preprocessor, parts)


def rest_code(header: Header, levels: np.ndarray) -> int | None:
    """The place of rest. Before format 3 a file did not say, so its gestures' `levels` tell."""
    gestures: Any = header.gestures
    if header.format_version > 2:
        return None if header.rest is None else gestures.index(header.rest)
    return choose_rest(gestures, named_rest(gestures, None, "rest"), levels)


def _within(role: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    prefix = f"{role}."
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
