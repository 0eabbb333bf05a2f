"""A fold's clean training trials, and the parts that are fitted on them once and shared."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.settings import Method, Preprocess
from myoguard.methods.calibration import calibrate
from myoguard.methods.descriptions import FeatureSet, Part
from myoguard.methods.fitting import Role, fit_parts
from myoguard.methods.parts import new_detector
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.storage.recordings.subject import Subject
from myoguard.study.steps.step import Reads, key_of

_SETTING = {"detector": "detector", "reconstructor": "reconstruct", "classifier": "classifier"}
"""The setting of a method that chooses the part of each role."""


@dataclass(frozen=True, eq=False)
class Training:
    """All that a `Decoder` would be given to fit the same parts."""

    subject: Subject
    trials: tuple[int, ...]
    preprocess: Preprocess
    features: FeatureSet
    seed: int

    @cached_property
    def _key(self) -> str:
        return key_of(self)

    @cached_property
    def taught(self) -> np.ndarray:
        """The subject's codes of the gestures in these trials. Parts know them by their places."""
        return np.unique(self.subject.gesture[list(self.trials)])

    @cached_property
    def preprocessor(self) -> Preprocessor:
        return Preprocessor(self.preprocess, self.subject.rate_hz, self.subject.envelope)

    def places(self, gestures: np.ndarray) -> np.ndarray:
        """The place in `taught` of each of the subject's codes, or -1."""
        return np.where(np.isin(gestures, self.taught), np.searchsorted(self.taught, gestures), -1)

    def method_with(self, role: Role, part: Part) -> Method:
        """A method of this filter and these features, with one part chosen."""
        chosen: dict[str, Any] = {_SETTING[role]: part.choice}
        return Method(preprocess=self.preprocess, features=self.features.settings, **chosen)

    def calibration(self, reader: Reads, evidence: tuple[str, ...] | None = None) -> Calibration:
        subject, trials = self.subject, np.array(self.trials)

        def make() -> Calibration:
            return calibrate(
                subject.trials_of(reader.samples(subject), trials),
                self.places(subject.gesture[trials]),
                subject.repetition[trials],
                self.preprocessor,
                self.features.settings,
                evidence,
                self.seed,
            )

        return reader.shared((self._key, evidence), make)[0]

    def fitted(
        self, reader: Reads, role: Role, part: Part, whole: np.ndarray | None = None
    ) -> tuple[Any, float]:
        """The fitted part, and the CPU seconds that fitting took. See `Calibration.whole`."""
        method = self.method_with(role, part)
        detector = new_detector(method)
        calibration = self.calibration(reader, detector.evidence if detector else None)
        return reader.shared(
            (self._key, role, key_of(part)),
            lambda: getattr(fit_parts(method, replace(calibration, whole=whole), [role]), role),
        )
