"""guard's detector: a channel is faulty if it is surprising, alone or given the trusted others."""

from collections.abc import Mapping
from typing import Self, get_type_hints

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.verdicts import Tracker
from myoguard.guard.arrays import pack
from myoguard.guard.fit.health import Health, learn, learn_windows
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.tracker import GuardTracker
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.features import NAME
from myoguard.stages.detect.base import DETECTORS


@DETECTORS.register("guard", version=3)
class GuardDetector:
    """It reads the method's own features, which must be `guard`."""

    evidence = None
    per_channel = False

    def __init__(self, parameters: DetectorParameters | None = None) -> None:
        self.parameters = parameters or DetectorParameters()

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
        health = learn_windows(
            *windows, trials, spaced, memory.layout, memory.envelope, quick, seed or 0
        )
        renewed.health = health._replace(channels=channels)
        return renewed

    def start(self) -> Tracker:
        return GuardTracker(self.health, self.parameters)

    @property
    def dead(self) -> np.ndarray:
        """(channel,) bool: dead during calibration, and never trusted."""
        return self.health.channels.dead

    def lost(self, features: np.ndarray) -> np.ndarray:
        """(window, channel) bool: dead, flat or with a gap, so that there is nothing to judge."""
        return self.health.channels.lost(features)

    def arrays(self) -> dict[str, np.ndarray]:
        return pack(self.health)

    def restore(self, arrays: Mapping[str, np.ndarray], sizes: dict[str, int]) -> Self:
        """The inverse of `arrays`. `sizes` holds the numbers of channels, inputs and gestures."""
        self.health = Health(
            *(
                kind(*(arrays[f"{name}.{field}"] for field in kind._fields))
                for name, kind in get_type_hints(Health).items()
            )
        )
        return self

    def migrate(
        self, arrays: Mapping[str, np.ndarray], sizes: dict[str, int], memory: Memory
    ) -> Self:
        """From the arrays of a file of model format 2, and the memory of its calibration."""
        return self.restore(arrays, sizes)
