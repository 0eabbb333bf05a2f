"""A plugin with a detector, a virtual sensor, a classifier and a controller of your own.

`my_study.toml` runs them. docs/plugins.md says what each kind of part must have.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy import ndarray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

Pair = tuple[ndarray, ndarray]


class RangeDetector:
    """Distrusts a channel whose amplitude leaves the calibration's range by some `factor`."""

    evidence = ("RMS",)
    per_channel = True

    def __init__(self, factor: float = 1.5) -> None:
        self.factor = factor

    def fit(self, calibration: Any) -> Self:
        levels = calibration.evidence[..., 0]
        self.low = np.nanmin(levels, axis=0) / self.factor
        self.high = np.nanmax(levels, axis=0) * self.factor
        return self

    def start(self) -> Callable[[ndarray, ndarray], Pair]:
        def track(evidence: ndarray, first: ndarray) -> Pair:
            flagged = (evidence[..., 0] < self.low) | (evidence[..., 0] > self.high)
            return flagged, flagged.astype(float)

        return track


class UsualFeatures:
    """Gives a distrusted channel the mean features of its calibration."""

    def fit(self, calibration: Any) -> Self:
        self.means = np.nanmean(calibration.features, axis=0)
        return self

    def replace(
        self, features: ndarray, distrusted: ndarray, signal: ndarray, start: ndarray
    ) -> ndarray:
        return np.where(distrusted[..., None], self.means, features)


class WaryLda:
    """LDA that is less sure by the share of the channels that are distrusted."""

    def fit(self, X: ndarray, y: ndarray) -> Self:
        self.lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto").fit(X, y)
        self.classes_ = self.lda.classes_
        return self

    def predict(self, X: ndarray) -> ndarray:
        return self.lda.predict(X)

    def predict_proba(self, X: ndarray, trust: ndarray) -> ndarray:
        share = trust.mean(axis=1, keepdims=True)
        return share * self.lda.predict_proba(X) + (1 - share) / len(self.classes_)


class SureEnough:
    """Accepts a best guess whose confidence is at least `least`."""

    def __init__(self, least: float = 0.6) -> None:
        self.least = least

    def start(self, step_ms: float, rest: int | None, channels: int) -> Callable[[Any], Pair]:
        def control(evidence: Any) -> Pair:
            seen = evidence.recognition
            return seen.gesture, np.where(seen.confidence >= self.least, 0, 1)

        return control
