"""The one function that fits a method's parts, for studies and for the decoder."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.settings import Method
from myoguard.methods.parts import new_classifier, new_detector, new_reconstructor
from myoguard.stages.classify.fitted import FittedClassifier, fit_estimator
from myoguard.stages.control.effort import Efforts
from myoguard.stages.detect.base import Detector
from myoguard.stages.reconstruct.base import Reconstructor

Role = Literal["detector", "reconstructor", "classifier", "efforts"]


@dataclass(frozen=True, eq=False)
class FittedParts:
    """A part is None if the method has none, or if it was not asked for."""

    detector: Detector | None
    reconstructor: Reconstructor | None
    classifier: FittedClassifier | None
    efforts: Efforts | None


def fit_parts(method: Method, calibration: Calibration, roles: Collection[Role]) -> FittedParts:
    """Fit the parts in `roles`. Each sees the calibration alone, and no other part.

    That is why a study can fit them in separate steps and still get the decoder's parts.
    """
    detector = new_detector(method) if "detector" in roles else None
    reconstructor = new_reconstructor(method) if "reconstructor" in roles else None
    classifier = None
    if "classifier" in roles:
        _refuse_constant_features(calibration)
        classifier = fit_estimator(
            new_classifier(method, calibration.features.shape[1], calibration.seed),
            calibration.features,
            calibration.gestures,
            calibration.repetitions,
            method.vote,
            {
                "rest": calibration.rest,
                "envelope": calibration.rectified,
                "extras": calibration.extras,
            },
        )
    efforts = None
    if "efforts" in roles:
        efforts = Efforts.fit(calibration.amplitudes, calibration.gestures, calibration.rest)
    return FittedParts(
        detector=detector.fit(calibration) if detector else None,
        reconstructor=reconstructor.fit(calibration) if reconstructor else None,
        classifier=classifier,
        efforts=efforts,
    )


def _refuse_constant_features(calibration: Calibration) -> None:
    """A classifier that is fitted on them could only guess."""
    features = calibration.features
    if not (np.fmax.reduce(features) > np.fmin.reduce(features)).any():  # these skip gaps
        raise InputError(
            f"The features {', '.join(calibration.feature_settings.names)} are the same in every "
            "training window, on every channel. Check that the signal is not flat, and that a "
            "feature's threshold suits its unit."
        )
