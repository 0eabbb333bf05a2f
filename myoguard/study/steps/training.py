"""A fold's clean training trials, and the parts that are fitted on them once and shared."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.rest import choose_rest, gesture_levels
from myoguard.core.settings import Method, Preprocess
from myoguard.methods.calibration import calibrate
from myoguard.methods.descriptions import FeatureSet, Part
from myoguard.methods.fitting import Role, fit_parts
from myoguard.methods.parts import new_detector
from myoguard.stages.control.effort import Efforts
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.storage.recordings.subject import Subject
from myoguard.study.steps.step import Reads, key_of

_SETTING = {"detector": "detector", "reconstructor": "reconstruct", "classifier": "classifier"}
"""The setting of a method that chooses the part of each role."""


class Labelled(NamedTuple):
    """Training trials as (channel, sample), and the repetition of each."""

    raw: list[np.ndarray]
    repetitions: np.ndarray


@dataclass(frozen=True, eq=False)
class Training:
    """All that a `Decoder` would be given to fit the same parts."""

    subject: Subject
    trials: tuple[int, ...]
    preprocess: Preprocess
    features: FeatureSet
    seed: int
    named_rest: int | None
    """The subject's code of the gesture that a setting or its name calls rest."""

    @cached_property
    def _key(self) -> str:
        return key_of(self)

    @cached_property
    def taught(self) -> np.ndarray:
        """The subject's codes of the gestures that have a window. Parts know their places."""
        return np.unique(self.gestures[self.lengths >= self.preprocessor.width])

    @property
    def lengths(self) -> np.ndarray:
        """(trial,) in samples."""
        return (self.subject.end - self.subject.start)[list(self.trials)]

    @property
    def gestures(self) -> np.ndarray:
        """(trial,) as the subject's codes."""
        return self.subject.gesture[list(self.trials)]

    def labelled(self, reader: Reads) -> Labelled:
        subject, trials = self.subject, np.array(self.trials, int)
        raw = subject.trials_of(reader.samples(subject), trials)
        return Labelled(raw, subject.repetition[trials])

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
        def make() -> Calibration:
            (raw, repetitions), codes = self.labelled(reader), self.places(self.gestures)
            return calibrate(
                raw,
                codes,
                repetitions,
                self._rest(raw, codes),
                self.preprocessor,
                self.features.settings,
                evidence,
                self.seed,
            )

        return reader.shared((self._key, evidence), make)[0]

    def _rest(self, raw: list[np.ndarray], codes: np.ndarray) -> int | None:
        """The place of rest in `taught`, found as a `Decoder` finds it."""
        if self.named_rest is not None:
            taught = self.taught.tolist()
            return taught.index(self.named_rest) if self.named_rest in taught else None
        levels = gesture_levels(raw, codes, self.subject.envelope)
        return choose_rest(self.subject.labels[self.taught].tolist(), None, levels)

    def efforts(self, reader: Reads) -> Efforts:
        def make() -> Efforts:
            data = self.calibration(reader)
            return Efforts.fit(data.amplitudes, data.gestures, data.rest)

        return reader.shared((self._key, "efforts"), make)[0]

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
