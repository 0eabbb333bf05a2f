"""guard's model: the frozen arrays and thresholds that a decision needs.

A model file holds these and no parameter. Each array declares its dtype and dimensions, against
which a file is checked, since the compiled loops of `run/` trust them.
"""

from typing import Annotated, NamedTuple

import numpy as np


class Array(NamedTuple):
    """What an array of the model must be."""

    dtype: str
    dims: str
    """The names of its dimensions. Two arrays that share a name have the same size there."""
    indexes: str = ""
    """The dimension whose indices it holds, if any."""


class Columns(NamedTuple):
    """The feature columns that a model reads, each as (value - centre) / scale."""

    source: Annotated[np.ndarray, Array("int64", "column", indexes="input")]
    """Its place in a flattened (channel, feature) window."""
    owners: Annotated[np.ndarray, Array("int64", "2 column", indexes="channel")]
    """The channels that it depends on: the same one twice, unless it describes a pair."""
    logged: Annotated[np.ndarray, Array("bool", "column")]
    """The model reads its logarithm. Only an envelope's mean is read so."""
    floor: Annotated[np.ndarray, Array("float64", "column")]
    """Lower values are raised to this, since silence has no logarithm."""
    centre: Annotated[np.ndarray, Array("float64", "column")]
    scale: Annotated[np.ndarray, Array("float64", "column")]
    """Its standard deviation within a gesture."""

    def usable(self, trusted: np.ndarray) -> np.ndarray:
        """(..., column) bool from (..., channel): it depends on trusted channels alone."""
        return trusted.take(self.owners[0], axis=-1) & trusted.take(self.owners[1], axis=-1)


class Subspace(NamedTuple):
    """Probabilistic principal components (Tipping and Bishop, 1999): x = Q z + noise.

    The coordinates z are independent, and the noise has the same variance in every column.
    """

    directions: Annotated[np.ndarray, Array("float32", "column direction")]
    """Q, with orthonormal columns."""
    inflation: Annotated[np.ndarray, Array("float64", "direction")]
    """1 + the variance of the noise / the variance of the coordinate."""


class Scorer(NamedTuple):
    """Kernel ridge regression on targets of 0 and 1: s(z) = Σ_c exp(-|z W - c|²) a_c.

    Far from every centre all scores fall to 0. That is how an untaught movement is noticed.
    """

    whitener: Annotated[np.ndarray, Array("float32", "direction direction")]
    """W."""
    centres: Annotated[np.ndarray, Array("float32", "centre direction")]
    """c, already whitened."""
    lengths: Annotated[np.ndarray, Array("float64", "centre")]
    """|c|²."""
    weights: Annotated[np.ndarray, Array("float64", "centre gesture")]
    """a."""


class Expectations(NamedTuple):
    """What the scores are worth on new signal, by the number of trusted channels from 0 to all."""

    sharpness: Annotated[np.ndarray, Array("float64", "count")]
    """The factor on the scores whose softmax predicts the gesture best."""
    window_score: Annotated[np.ndarray, Array("float64", "count")]
    """The median score of the true gesture in one window."""
    held_score: Annotated[np.ndarray, Array("float64", "count")]
    """The same in the mean window of a gesture that is being held."""


class Following(NamedTuple):
    """How the gesture is followed from one window to the next."""

    weight: float
    """A lead of 1 in score multiplies a gesture's odds by exp(weight) in each step."""
    switch: float
    """The chance of a change of gesture in one step."""
    pace: float
    """The least weight of the latest window in the mean window of a held gesture."""


class ClassifierModel(NamedTuple):
    columns: Columns
    subspace: Subspace
    scorer: Scorer
    expectations: Expectations
    following: Following
