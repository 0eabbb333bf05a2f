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


class Lookalikes(NamedTuple):
    """A window adds Σ slope (x - border) to the log-odds against noise, and amplified rest."""

    read: Annotated[np.ndarray, Array("int64", "read", indexes="column")]
    slopes: Annotated[np.ndarray, Array("float64", "read 2 gesture")]
    borders: Annotated[np.ndarray, Array("float64", "read 2 gesture")]
    kept: Annotated[np.ndarray, Array("float64", "gesture")]
    """The share of the log-odds that outlasts a step: 1 for a movement, and less for rest."""


class ClassifierModel(NamedTuple):
    columns: Columns
    subspace: Subspace
    scorer: Scorer
    expectations: Expectations
    following: Following
    lookalikes: Lookalikes


class Timing(NamedTuple):
    """How the signal round a peak is described. Times are in steps."""

    slices: int
    """A channel's amplitude is read at so many moments."""
    gap: int
    """From one of them to the next."""
    box: int
    """The loudness is summed over this time."""
    before: int
    """A peak is louder than anything for this long before it."""
    after: int
    """And for this long after it. Then it is judged."""
    pause: int
    """After a gesture, no other is sought for this long."""
    pairs: int
    """How many of a channel's last columns are correlations."""
    pace: float
    """The weight of the latest window in the running means."""
    envelope: bool
    loudest: float
    """A window whose amplitudes sum to more has no more weight, so that an artefact soon fades."""


class SpotterModel(NamedTuple):
    columns: Columns
    subspace: Subspace
    scorer: Scorer
    timing: Timing
    codes: Annotated[np.ndarray, Array("int64", "gesture")]
    """What each score stands for."""
    bar: float
    """A score above this is a gesture."""


class Shapes(NamedTuple):
    """What a sound channel looks like in each posture, apart from its level.

    The *postures* are the gestures, and then the clusters of any ignored activity.
    """

    own: Annotated[np.ndarray, Array("int64", "channel own", indexes="column")]
    """The columns that depend on one channel and not on its sign, its level first."""
    whiteners: Annotated[np.ndarray, Array("float64", "channel axis own")]
    """They turn those columns into the channel's shape, which a gain leaves alone."""
    means: Annotated[np.ndarray, Array("float64", "channel axis posture")]
    signed: Annotated[np.ndarray, Array("int64", "signed", indexes="column")]
    """The columns that change sign with a channel: its correlations, and its skew."""
    zeros: Annotated[np.ndarray, Array("float64", "signed")]
    """Where 0 lies once they are standardised."""
    usual: Annotated[np.ndarray, Array("float64", "signed posture")]
    """Their means, counted from there."""
    own_weight: float
    """The skew counts as this many correlations."""
    noise: float
    """The variance of a coupling is noise / Σ usual² + variance."""
    variance: float


class Patterns(NamedTuple):
    """Each posture at several efforts, with a narrow and a wide spread."""

    gestures: Annotated[np.ndarray, Array("int64", "pattern", indexes="posture")]
    narrowness: Annotated[np.ndarray, Array("float32", "pattern")]
    """The factor on a shape's squared distance."""
    sharpness: Annotated[np.ndarray, Array("float32", "channel pattern")]
    """The factor on a level's distance."""
    heights: Annotated[np.ndarray, Array("float32", "channel pattern")]
    """The likelihood of a level that fits exactly."""
    levels: Annotated[np.ndarray, Array("float32", "channel modelled pattern")]
    """The standardised level that is expected in each condition but the last."""
    couplings: Annotated[np.ndarray, Array("float32", "channel modelled pattern")]
    """The same for the coupling."""


class Conditions(NamedTuple):
    """The states that a channel can be in. The first is sound, and the last is anything."""

    shaped: Annotated[np.ndarray, Array("float32", "modelled")]
    """The shape's factor in the likelihood is shaped × its fit + shapeless."""
    shapeless: Annotated[np.ndarray, Array("float32", "modelled")]
    coupled: Annotated[np.ndarray, Array("float64", "condition")]
    """1 where a channel's correlations are as usual, else 0."""
    doubt: Annotated[np.ndarray, Array("float64", "condition")]
    """Added to a channel's belief where it judges others, so that a wrong belief can be undone."""
    muting: float
    """There, "anything" also gains this times the chance of a fault, which mutes the channel."""
    onset: Annotated[np.ndarray, Array("float64", "condition")]
    """The chance that a sound channel enters it in one step."""
    ending: float
    """The chance that a fault ends in one step."""
    weight: float
    """The exponent on a window's likelihood. It is small, since windows overlap."""


class DetectorModel(NamedTuple):
    columns: Columns
    dead: Annotated[np.ndarray, Array("bool", "channel")]
    """Mostly flat or missing during calibration, and so never trusted."""
    may_be_flat: Annotated[np.ndarray, Array("bool", "channel")]
    """A flat window is no fault, as on an envelope's floor."""
    pace: float
    """The least weight of the latest window in the running mean of shape and coupling."""
    shapes: Shapes
    patterns: Patterns
    conditions: Conditions
