"""A method's detector and virtual sensor, made from their settings."""

import numpy as np

from myoguard.stages.detect.base import DETECTORS, ORACLE, Detector, Verdicts
from myoguard.stages.methods.options import checked
from myoguard.stages.methods.settings import Method
from myoguard.stages.reconstruct.base import RECONSTRUCTORS, Reconstructor

DISTRUSTED_ABOVE = 0.5


def new_detector(method: Method) -> Detector | None:
    choice = method.detector
    if choice is None or choice.name == ORACLE:
        return None
    part = DETECTORS[choice.name]
    return part(**checked(part, choice.options, f"the detector {choice.name}"))


def new_reconstructor(method: Method) -> Reconstructor | None:
    choice = method.reconstruct
    if choice is None:
        return None
    part = RECONSTRUCTORS[choice.name]
    return part(**checked(part, choice.options, f"the reconstruction {choice.name}"))


def with_gaps(verdicts: Verdicts | None, features: np.ndarray) -> Verdicts:
    """The verdicts, with a channel faulty wherever (window, channel, feature) holds NaN."""
    gaps = ~np.isfinite(features).all(axis=2)
    if verdicts is None:
        return Verdicts(gaps, gaps.astype(np.float32))
    return Verdicts(verdicts.flagged | gaps, np.where(gaps, 1, verdicts.fault).astype(np.float32))
