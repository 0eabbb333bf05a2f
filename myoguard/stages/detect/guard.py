"""guard's detector: a channel is faulty if it is surprising, alone or given the trusted others."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from myoguard.stages.calibration import Calibration
from myoguard.stages.detect.base import DETECTORS, Tracker, Verdicts
from myoguard.stages.guard.arrays import packed, unpacked
from myoguard.stages.guard.columns import Columns, guard_columns
from myoguard.stages.guard.gaussians import Gaussians, inverse, means_and_covariance
from myoguard.stages.guard.surprise import Alone, GivenOthers


@DETECTORS.register("guard")
class GuardDetector:
    evidence = None
    per_channel = False

    def fit(self, calibration: Calibration) -> Self:
        without = ("root", "recent", "pair0", "skew0", "skew2", "crest2")
        self._columns = guard_columns(calibration.evidence, calibration.gestures, without)
        values = self._columns.standardise(calibration.evidence)
        means, covariance = means_and_covariance(values, calibration.gestures)
        self._gaussians = Gaussians(means, inverse(covariance))
        return self

    def start(self) -> Tracker:
        owners = self._columns.owners
        alone = Alone(self._gaussians.means, inverse(self._gaussians.precision), owners)
        given = GivenOthers(self._gaussians, owners)

        def track(evidence: np.ndarray, first: np.ndarray) -> Verdicts:
            flagged = ~np.isfinite(evidence).all(axis=2)
            for window, values in enumerate(self._columns.standardise(evidence)):
                if first[window]:
                    given.trust(np.ones_like(given.trusted))
                surprise = given(values)[0]
                flagged[window] |= (alone(values) > 5) | (~given.trusted & (surprise > 3))
                worst = (surprise * given.trusted).argmax()
                flagged[window, worst] |= surprise[worst] > 5
                given.trust(~flagged[window])
            return Verdicts(flagged, flagged.astype(np.float32))

        return track

    def arrays(self) -> dict[str, np.ndarray]:
        return packed(columns=self._columns, gaussians=self._gaussians)

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self._columns = unpacked(Columns, "columns", arrays)
        self._gaussians = unpacked(Gaussians, "gaussians", arrays)
        return self
