"""guard's detector: a channel is faulty if it is surprising, alone or given the trusted others."""

from collections.abc import Mapping
from typing import Self, get_type_hints

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.verdicts import Tracker
from myoguard.guard.arrays import packed, unpacked, unpacked_parameters
from myoguard.guard.fit.health import Health, learn, learn_windows
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.tracker import GuardTracker
from myoguard.guard.parameters import DEFAULTS, Parameters
from myoguard.guard.run.features import NAME
from myoguard.stages.detect.base import DETECTORS


@DETECTORS.register("guard", version=3)
class GuardDetector:
    """It reads the method's own features, which must be `guard`."""

    evidence = None
    per_channel = False

    def __init__(self, parameters: Parameters | None = None) -> None:
        self.parameters = parameters or DEFAULTS

    def fit(self, calibration: Calibration) -> Self:
        settings = calibration.feature_settings
        if settings.names != (NAME,) or settings.rectify:
            raise InputError(
                "The detector 'guard' reads the feature 'guard' of the unrectified signal. Set "
                'features.names to ["guard"] and features.rectify to false.'
            )
        self.health = learn(calibration, self.parameters)
        return self

    def renewed(self, memory: Memory, seed: int | None) -> "GuardDetector":
        """A detector for the same electrodes, fitted on an adapted memory."""
        channels, renewed = self.health.channels, GuardDetector(self.parameters)
        spaced = channels._replace(step_ms=np.array(memory.parameters.spacing_ms))
        windows = memory.features(), memory.codes, memory.repetitions
        trials = len(set(zip(memory.codes, memory.repetitions, strict=True)))
        quick = self.parameters.model_copy(update={"folds": 2})
        health = learn_windows(*windows, trials, spaced, memory.layout, quick, seed or 0)
        renewed.health = health._replace(channels=channels)
        return renewed

    def start(self) -> Tracker:
        return GuardTracker(self.health, self.parameters)

    def arrays(self) -> dict[str, np.ndarray]:
        return packed(self.parameters, **self.health._asdict())

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self.parameters = unpacked_parameters(arrays)
        groups = get_type_hints(Health).items()
        self.health = Health(*(unpacked(kind, name, arrays) for name, kind in groups))
        return self
