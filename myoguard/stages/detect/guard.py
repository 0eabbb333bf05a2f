"""guard's detector: a channel is faulty if it is surprising, alone or given the trusted others."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from myoguard.errors import InputError
from myoguard.stages.calibration import Calibration
from myoguard.stages.detect.base import DETECTORS, Tracker
from myoguard.stages.features.guard import NAME
from myoguard.stages.guard.arrays import packed, unpacked
from myoguard.stages.guard.columns import Columns
from myoguard.stages.guard.gaussians import Gaussians
from myoguard.stages.guard.health import Health, Norms, learn
from myoguard.stages.guard.spectrum import Spectra
from myoguard.stages.guard.tracker import GuardTracker


@DETECTORS.register("guard")
class GuardDetector:
    """It reads the method's own features, which must be `guard`."""

    evidence = None
    per_channel = False

    def fit(self, calibration: Calibration) -> Self:
        settings = calibration.feature_settings
        if settings.names != (NAME,) or settings.rectify:
            raise InputError(
                "The detector 'guard' reads the feature 'guard' of the unrectified signal. Set "
                'features.names to ["guard"] and features.rectify to false.'
            )
        self._health = learn(calibration)
        return self

    def start(self) -> Tracker:
        return GuardTracker(self._health)

    def arrays(self) -> dict[str, np.ndarray]:
        return packed(**self._health._asdict())

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self._health = Health(
            unpacked(Columns, "columns", arrays),
            unpacked(Gaussians, "gaussians", arrays),
            unpacked(Norms, "norms", arrays),
            unpacked(Spectra, "spectra", arrays),
        )
        return self
