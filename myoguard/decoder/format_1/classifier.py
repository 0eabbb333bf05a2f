"""Kernel ridge regression on a window that was completed under one Gaussian per gesture."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg
from scipy.special import softmax

from myoguard.core.decisions import Decide, Decisions
from myoguard.core.verdicts import DISTRUSTED_ABOVE
from myoguard.decoder.format_1.columns import MEAN, SLOPE_LEVEL, Columns

_TEMPERATURE = 15.0
_TRUSTED_SHARES = (0, 0.3, 0.5, 0.75, 1.0)


class Classifier:
    """It has no memory, so it is its own `Decide`."""

    def __init__(self, settings: Any, arrays: Mapping[str, np.ndarray]) -> None:
        """`settings` is the method's unfitted classifier."""
        self._settings, self._arrays = settings, arrays
        self._columns = Columns(arrays)
        self._means, self._covariance = arrays["gaussians.means"], arrays["gaussians.covariance"]
        self._factor = lru_cache(maxsize=1)(self._factorised)
        self.classes_ = arrays["classes"]
        count = len(self._columns.source)
        if (self._covariance.shape, self._columns.owners.shape) != ((count, count), (2, count)):
            raise ValueError("its arrays differ in their number of columns")
        numbered = np.array_equal(self.classes_, np.arange(len(self._means)))
        if not numbered or self.classes_.dtype.kind != "i":
            raise ValueError("its gestures are not numbered in order")
        if arrays["kernel.weights"].shape != (len(arrays["kernel.centres"]), len(self._means)):
            raise ValueError("its weights do not suit its centres and gestures")
        # What a faulty channel will need must fail now, if the file is damaged.
        self._columns.usable(np.ones(settings.n_channels, bool))
        linalg.cho_solve(linalg.cho_factor(self._covariance), self._means.T)

    def amplitudes(self, features: tuple[str, ...]) -> np.ndarray:
        """(gesture, channel), from the means of the feature `guard`; NaN with other features."""
        if features != ("guard",):
            return np.full((len(self._means), self._settings.n_channels), np.nan)
        columns, width = self._columns, self._arrays["inputs"] // self._settings.n_channels
        own = columns.source % width == (MEAN if columns.logged.any() else SLOPE_LEVEL)
        return np.exp((self._means * columns.scale + columns.centre)[:, own])

    def start(self) -> Decide:
        return self

    def __call__(
        self, X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: np.ndarray | None
    ) -> Decisions:
        arrays, settings = self._arrays, self._settings
        values, trusted = self._columns.standardise(X), trust >= 1 - DISTRUSTED_ABOVE
        share = trusted.mean(axis=1)
        for case in np.unique(trusted[(share > 0) & (share < 1)], axis=0):
            rows, usable = (trusted == case).all(axis=1), self._columns.usable(case)
            values[np.ix_(rows, ~usable)] = self._expected(values[rows][:, usable], usable)
        white = values @ arrays["kernel.whitener"]
        distances = arrays["kernel.lengths"] - 2 * white @ arrays["kernel.centres"].T
        distances += np.square(white).sum(axis=1, keepdims=True)
        sharpness = np.interp(share, _TRUSTED_SHARES, (0, *arrays["sharpness"]))
        chances = softmax(
            np.exp(-distances) @ arrays["kernel.weights"] * sharpness[:, None], axis=1
        )
        confidence = chances.max(axis=1)
        accepted = (confidence >= settings.min_confidence) & (share >= settings.min_trusted)
        return Decisions(self.classes_[chances.argmax(axis=1)], confidence, accepted)

    def _factorised(self, usable: tuple[bool, ...]) -> tuple[np.ndarray, bool]:
        return linalg.cho_factor(self._covariance[np.ix_(usable, usable)])

    def _expected(self, known: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The conditional means of the other columns, given the (window, column) usable ones."""
        factor, means = self._factor(tuple(usable.tolist())), self._means
        pulls = linalg.cho_solve(factor, means[:, usable].T)
        fit = known @ pulls - (means[:, usable] * pulls.T).sum(axis=1) / 2
        expected = softmax(fit / _TEMPERATURE, axis=1) @ means
        surplus = linalg.cho_solve(factor, (known - expected[:, usable]).T)
        return expected[:, ~usable] + surplus.T @ self._covariance[np.ix_(usable, ~usable)]
