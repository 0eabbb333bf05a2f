"""The parameters of guard's detector and classifier. Only `fit/` reads them.

A *spread* is a standard deviation. A *level* is the natural logarithm of an amplitude. Each
docstring is a row of the manual's table, so it reads by itself.
"""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from myoguard.guard.released_parameters import ParameterSet

Share = Annotated[float, Field(ge=0, le=1)]


class ClassifierParameters(ParameterSet):
    most_windows: int = Field(default=8000, ge=100)
    """A fit reads at most this many windows, evenly spaced."""
    most_sampled_windows: int = Field(default=2500, ge=100)
    """The principal directions and each held-out turn read at most this many windows."""
    folds: int = Field(default=4, ge=2)
    """Repetitions are held out in up to this many turns, to see what is usual on new signal."""
    directions: PositiveInt = 128
    """Principal directions of the features on which a window is scored."""
    metric_shrinkage: PositiveFloat = 0.3
    """Added to the covariance within gestures, whose inverse measures distance."""
    kernel_sharpness: PositiveFloat = 2.5
    """The kernel falls to exp(-kernel_sharpness) at the mean squared distance between windows."""
    centres: PositiveInt = 600
    """Centres of the kernel, shared equally among the gestures."""
    centre_ms: NonNegativeFloat = 400.0
    """A centre is the mean of the calibration's windows over up to this time."""
    ridge: PositiveFloat = 0.05
    """The penalty of the kernel ridge regression."""
    evidence_ms: PositiveFloat = 5.0
    """A lead of 1 in score, kept for this time, multiplies a gesture's odds by e."""
    switch_ms: PositiveFloat = 25_000.0
    """The chance of a change of gesture in one step is step_ms / switch_ms."""
    hold_ms: NonNegativeFloat = 300.0
    """The time constant of the mean window of the gesture that is being held."""


class DetectorParameters(ParameterSet):
    folds: int = Field(default=4, ge=2)
    """Repetitions are held out in up to this many turns, to see what is usual on new signal."""
    most_sampled_windows: int = Field(default=2500, ge=100)
    """A fit reads at most this many windows, evenly spaced."""
    least_spread: PositiveFloat = 0.01
    """No column without a unit is taken to vary by less within a gesture."""
    often_silent: Share = 0.01
    """Silence is ordinary in a channel that shows it in this share of the calibration."""

    # The detector's model

    smoothing_ms: NonNegativeFloat = 140.0
    """The detector judges a running mean of the features with this time constant."""
    factors: PositiveInt = 16
    """Common causes, such as muscles, through which the channels predict each other."""
    factor_rounds: PositiveInt = 4
    """Turns of estimating the factors and what they leave unexplained."""
    factor_shrinkage: PositiveFloat = 0.03
    """Added to each column's unexplained variance, in units of its variance within a gesture."""
    subset_shrinkage: PositiveFloat = 0.05
    """The same addition for the covariance of one channel, or of a triple."""
    effort_spread: NonNegativeFloat = 0.2
    """Spread of a level that all channels share, beyond what the calibration shows."""
    between_share: NonNegativeFloat = 0.3
    """A channel alone may also vary by this share of the covariance between gestures."""
    triple_reach: int = Field(default=4, ge=2)
    """A channel forms triples with this many of its nearest partners."""
    usual_quantile: Share = 0.9
    """A channel's usual surprise is this quantile over held-out windows."""
    unseen_spread: NonNegativeFloat = 0.7
    """Spread of each channel's own level that a very short calibration has missed."""
    few_trials: PositiveFloat = 12.0
    """`unseen_spread` fades by a factor of e with this many trials."""
    dead_if_missing: Share = 0.5
    """A channel that has gaps in more of the calibration's windows is never trusted."""
    dead_if_flat: Share = 0.9
    """A raw channel that is flat in more of the calibration's windows is never trusted."""

    # The detector's verdicts

    alone_limit: PositiveFloat = 6.0
    """A channel is suspected if its surprise alone is this many times the usual."""
    given_limit: PositiveFloat = 6.0
    """The same limit for its surprise given the trusted channels."""
    disagreement_weight: NonNegativeFloat = 2.0
    """The logarithm of `given_limit` falls by this times the channel's disagreement."""
    disagreement_ms: PositiveFloat = 500.0
    """The time constant over which a triple's misfit is averaged."""
    most_misfit: PositiveFloat = 1.5
    """A cap on one window's misfit, so that a fault is forgotten soon after it ends."""
    unusual_leeway: NonNegativeFloat = 2.0
    """A trusted channel's leeway grows by this times the best triple's log(surprise / usual)."""
    rest_leeway: NonNegativeFloat = 1.5
    """A trusted channel's leeway at rest, where one muscle's twitch stands out like a fault."""
    rest_range: PositiveFloat = 1.0
    """`rest_leeway` is gone once the median channel's level is this far from its resting one."""
    record_weight: NonNegativeFloat = 0.7
    """The logarithm of `given_limit` falls by this for a channel that was long distrusted."""
    record_ms: PositiveFloat = 2500.0
    """The time constant of that record of distrust."""
    hysteresis: NonNegativeFloat = 0.35
    """The logarithms of both limits fall by this while a channel is distrusted."""
    rise_ms: PositiveFloat = 120.0
    """A surprise of e times the limit takes `fault` from 0 to 1 in this time."""
    fall_ms: PositiveFloat = 80.0
    """A surprise of 1/e times the limit takes `fault` from 1 to 0 in this time."""
