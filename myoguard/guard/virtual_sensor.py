"""guard's virtual sensor: the features that a channel is expected to have, given the others."""

from typing import Self

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.guard.fit.columns import (
    first_of_twins,
    guard_columns,
    kinds,
    owners_of_all,
    plain_columns,
)
from myoguard.guard.fit.sampling import thinned
from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.parameters import ClassifierParameters
from myoguard.guard.run.classify import new_projection, project, standardise
from myoguard.guard.run.features import NAME
from myoguard.stages.reconstruct.base import RECONSTRUCTORS


@RECONSTRUCTORS.register("conditional-mean", version=3)
class ConditionalMean:
    """The conditional mean under one Gaussian over the calibration's windows.

    It works on any features. With the feature `guard` it does not read a trusted channel's
    correlations with a distrusted one.
    """

    reads_signal = False

    def fit(self, calibration: Calibration) -> Self:
        parameters = ClassifierParameters()
        rows = thinned(calibration.gestures, parameters.most_sampled_windows)
        features, gestures = calibration.features[rows], calibration.gestures[rows]
        _, channels, width = features.shape
        layout = calibration.feature_settings.layout
        if calibration.feature_settings.names == (NAME,):
            self._columns = guard_columns(features, gestures, layout, (), calibration.rectified)
            kind = np.tile(kinds(channels, width, layout), channels)
            self._twin = first_of_twins(owners_of_all(channels, width, layout), kind)
        else:
            self._columns = plain_columns(features, gestures)
            self._twin = self._columns.source
        values = standardise(self._columns, features.reshape(len(rows), -1), 0.0)
        self._subspace = fit_subspace(values, parameters.directions, calibration.seed)
        present = np.isfinite(features)
        self._usual = features.sum(axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
        return self

    def replace(
        self,
        features: np.ndarray,
        distrusted: np.ndarray,
        signal: np.ndarray | None,
        start: np.ndarray,
    ) -> np.ndarray:
        columns, rows = self._columns, np.flatnonzero(distrusted.any(axis=1))
        subspace, state = self._subspace, new_projection(self._subspace)
        values = standardise(columns, features[rows].reshape(len(rows), self._usual.size), 0.0)
        for own, trusted in zip(values, ~distrusted[rows], strict=True):
            z = project(columns, subspace, state, own, trusted) / subspace.inflation
            np.copyto(own, subspace.directions @ z, where=~columns.usable(trusted))
        expected = values * columns.scale + columns.centre
        expected[:, columns.logged] = np.exp(expected[:, columns.logged])
        # The Gaussian leaves out a raw signal's offset; it takes its usual value.
        virtual = np.tile(self._usual.ravel(), (len(rows), 1))
        virtual[:, columns.source] = expected
        virtual = virtual[:, self._twin].reshape(-1, *self._usual.shape)
        replaced = features.copy()
        replaced[distrusted] = virtual[distrusted[rows]]
        return replaced
