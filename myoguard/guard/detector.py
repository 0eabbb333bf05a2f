"""guard's detector as a registered part: it fits, runs, saves and restores."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.verdicts import DISTRUSTED_ABOVE, Tracker, Verdicts
from myoguard.guard.arrays import pack, unpack
from myoguard.guard.fit.detector import fit_detector, unusable
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.sampling import Activity, Windows, thinned
from myoguard.guard.model import DetectorModel
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.detect import detect, lost, new_state
from myoguard.guard.run.features import NAME
from myoguard.stages.detect.base import DETECTORS

_MOST_WINDOWS = 3000  # that a fit reads


@DETECTORS.register("guard", version=5)
class GuardDetector:
    """A belief over each channel's condition. It reads the method's own features, `guard`."""

    evidence = None
    per_channel = False

    def __init__(self, parameters: DetectorParameters | None = None) -> None:
        self.parameters = parameters or DetectorParameters()

    def fit(self, calibration: Calibration) -> Self:
        settings, step_ms = calibration.feature_settings, calibration.preprocessor.step_ms
        if settings.names != (NAME,) or settings.rectify:
            raise InputError(
                "The detector 'guard' reads the feature 'guard' of the unrectified signal. Set "
                'features.names to ["guard"] and features.rectify to false.'
            )
        features, codes = calibration.evidence, calibration.gestures
        rows, envelope = thinned(codes, _MOST_WINDOWS), calibration.rectified
        spacing_ms, ignored = (
            step_ms * len(codes) / len(rows),
            Activity.of(calibration.extras, step_ms),
        )
        windows = Windows(features[rows], codes[rows], None, spacing_ms, ignored)
        flags = unusable(features, envelope)
        self.model = fit_detector(
            windows, settings.layout, envelope, flags, step_ms, self.parameters
        )
        return self

    def _fit_memory(
        self, memory: Memory, flags: tuple[np.ndarray, np.ndarray], step_ms: float
    ) -> Self:
        self.model = fit_detector(
            memory.windows(), memory.layout, memory.envelope, flags, step_ms, self.parameters
        )
        return self

    def renewed(self, memory: Memory, step_ms: float) -> "GuardDetector":
        """A detector for the same electrodes, fitted on an adapted memory."""
        flags = self.model.dead, self.model.may_be_flat
        return GuardDetector(self.parameters)._fit_memory(memory, flags, step_ms)

    def start(self) -> Tracker:
        model, state = self.model, new_state(self.model)
        channels, inputs = len(model.dead), model.columns.source.max() + 1

        def track(evidence: np.ndarray, first: np.ndarray) -> Verdicts:
            if (
                evidence.shape[:2] != (len(first), channels)
                or channels * evidence.shape[2] < inputs
            ):
                raise ValueError(
                    f"Features of the shape {evidence.shape} do not suit the detector."
                )
            fault = detect(model, state, np.ascontiguousarray(evidence, np.float32), first)[0]
            return Verdicts(fault > DISTRUSTED_ABOVE, fault)

        return track

    def spoiled(self, features: np.ndarray, first: np.ndarray) -> np.ndarray:
        """(window, channel) bool: faulty, and not by a gain alone, which could be learned."""
        windows = np.ascontiguousarray(features, np.float32)
        return detect(self.model, new_state(self.model), windows, first)[1] > DISTRUSTED_ABOVE

    @property
    def dead(self) -> np.ndarray:
        """(channel,) bool: dead during calibration, and never trusted."""
        return self.model.dead

    def lost(self, features: np.ndarray) -> np.ndarray:
        """(window, channel) bool: dead, flat or with a gap, so that there is nothing to judge."""
        return lost(self.model, features)

    def arrays(self) -> dict[str, np.ndarray]:
        return pack(self.model)

    def restore(self, arrays: Mapping[str, np.ndarray], sizes: dict[str, int]) -> Self:
        """The inverse of `arrays`. `sizes` holds the numbers of channels, inputs and gestures."""
        modelled = {"modelled": len(arrays["conditions.doubt"]) - 1}
        self.model = unpack(DetectorModel, arrays, sizes | modelled)
        return self

    def migrate(self, arrays: Mapping[str, np.ndarray], memory: Memory) -> Self:
        """From the arrays of a file of model format 2, and the memory of its calibration."""
        flags = arrays["channels.dead"], arrays["channels.may_be_flat"]
        if any(each.shape != memory.stored.shape[1:2] or each.dtype != bool for each in flags):
            raise ValueError("its detector is not for the channels that its header lists")
        return self._fit_memory(memory, flags, float(arrays["channels.step_ms"]))
