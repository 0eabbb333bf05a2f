"""guard as it was when model files had format 1. It runs those files, and fits nothing.

Nothing else knows that format. The numbers in here belong to it, and are never to be tuned.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from myoguard.core.settings import Method
from myoguard.decoder.format_1.classifier import Classifier
from myoguard.decoder.format_1.detector import Detector
from myoguard.guard.classifier import GuardClassifier
from myoguard.guard.detector import GuardDetector
from myoguard.guard.run.features import NAME
from myoguard.stages.control.effort import Efforts


def restore(
    method: Method,
    parts: dict[str, Any],
    arrays: Mapping[str, Mapping[str, np.ndarray]],
    channels: int,
) -> Efforts:
    """Put fitted parts in the place of the unfitted `parts`, from each role's `arrays`.

    The file holds no efforts. They are read from the classifier, or else are unknown.
    """
    for role, part in parts.items():
        if isinstance(part, GuardDetector):
            parts[role] = Detector(arrays[role])
        elif isinstance(part, GuardClassifier):
            parts[role] = Classifier(part, arrays[role])
        elif part is not None:
            part.restore(arrays[role])
    classifier = parts["classifier"]
    usual = np.full((len(classifier.classes_), channels), np.nan)
    if isinstance(classifier, Classifier) and method.features.names == (NAME,):
        usual = classifier.amplitudes()
    return Efforts(usual)
