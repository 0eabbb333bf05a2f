"""The feature columns that a model of format 1 reads."""

from collections.abc import Mapping

import numpy as np

MEAN, REPEATS, SLOPE_LEVEL, CREST = 0, 2, 6, 8
"""Places among a channel's columns of the feature `guard`."""


class Columns:
    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        names = "source", "owners", "logged", "floor", "centre", "scale"
        fields = [arrays[f"columns.{name}"] for name in names]
        self.source, self.owners, self.logged, self.floor, self.centre, self.scale = fields

    def standardise(self, features: np.ndarray) -> np.ndarray:
        """(window, column): (value - centre) / scale, and 0 where that is unknown."""
        values = np.maximum(features.reshape(len(features), -1)[:, self.source], self.floor)
        values[:, self.logged] = np.log(values[:, self.logged])
        return np.nan_to_num((values - self.centre) / self.scale, posinf=0, neginf=0)

    def usable(self, trusted: np.ndarray) -> np.ndarray:
        """(..., column) bool from (..., channel): it depends on trusted channels alone."""
        return trusted[..., self.owners[0]] & trusted[..., self.owners[1]]
