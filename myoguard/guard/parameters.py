"""The parameters of guard's detector, classifier and spotter. Only `fit/` reads them.

A *spread* is a standard deviation. A *level* is the natural logarithm of an amplitude. Each
docstring is a row of the manual's table, in this order.
"""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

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
    lookalike_ms: PositiveFloat = 830.0
    """Against noise and amplified rest, the windows of this time count as one independent one."""
    hold_ms: NonNegativeFloat = 300.0
    """The time constant of the mean window of the gesture that is being held."""
    ignored_centres: int = Field(default=200, ge=2)
    """Further centres, for the activity that is ignored."""
    ignored_weight: PositiveFloat = 0.3
    """In the regression, a window of that activity counts as this many of a gesture."""
    repulsion: NonNegativeFloat = 1.2
    """For that activity, a movement's score is regressed on this much under 0."""


class SpotterParameters(ParameterSet):
    wait_ms: PositiveFloat = 175.0
    """A peak is judged once nothing louder has followed it for this time."""
    pause_ms: PositiveFloat = 800.0
    """After a short gesture, no other is sought for this time."""
    amplitude_weight: PositiveFloat = 2.3
    """A channel's amplitudes are scaled to this spread within a gesture, and its pairs to 1."""
    directions: PositiveInt = 64
    """Principal directions on which a peak is scored."""
    metric_shrinkage: PositiveFloat = 8.0
    """Added to the covariance within gestures, whose inverse measures distance."""
    kernel_sharpness: PositiveFloat = 3.0
    """The kernel falls to exp(-kernel_sharpness) at the mean squared distance between peaks."""
    centres: int = Field(default=600, ge=2)
    """Centres of the kernel: half for the gestures, and half for other peaks."""
    ridge: PositiveFloat = 0.05
    """The penalty of the kernel ridge regression."""
    repulsion: NonNegativeFloat = 0.8
    """For any other peak, the scores are regressed on this much under 0."""
    bar: PositiveFloat = 0.33
    """A peak whose score exceeds this is a gesture. `caution` multiplies it."""


class DetectorParameters(ParameterSet):
    smoothing_ms: NonNegativeFloat = 130.0
    """The time constant of the running mean in which shape and coupling are judged."""
    activities: NonNegativeInt = 4
    """Ignored activity is divided into this many patterns of levels."""
    level_width: PositiveFloat = 1.9
    """The unit of a level's distance, in spreads within a gesture."""
    shape_weight: NonNegativeFloat = 0.034
    """The factor on the shape's squared Mahalanobis distance."""
    coupling_noise: PositiveFloat = 7.0
    """The variance of a coupling whose correlations together are one spread from 0."""
    coupling_variance: NonNegativeFloat = 0.28
    """What is added to that variance, however strong the correlations are."""
    skew_weight: NonNegativeFloat = 8.0
    """In the coupling, a channel's skew counts as this many correlations."""
    efforts: int = Field(default=4, ge=2)
    """Each gesture has a narrow and a wide pattern at this many efforts."""
    effort_range: NonNegativeFloat = 0.5
    """A narrow pattern's level is up to this far from the calibrated one."""
    wide: PositiveFloat = 3.9
    """A wide pattern's spreads are this many times a narrow one's."""
    wide_cost: NonNegativeFloat = 1.8
    """Each channel's likelihood in a wide pattern is divided by `wide` to this power."""
    fault_step: NonNegativeFloat = 1.3
    """The levels of the modelled gains and noises lie this far apart."""
    level_odds: PositiveFloat = 210.0
    """The likelihood of a level that fits exactly, beside about 1 for the condition "anything"."""
    shape_odds: PositiveFloat = 5.3
    """The factor on it for a sound channel whose shape fits exactly."""
    gain_odds: NonNegativeFloat = 1.7
    """The same factor for a channel with a wrong gain."""
    noise_odds: NonNegativeFloat = 0.45
    """The factor on it for a noisy channel, whatever its shape."""
    doubt: PositiveFloat = 0.27
    """Added to the belief in each condition where a channel judges the others."""
    muting: NonNegativeFloat = 12.0
    """How strongly a faulty channel is taken for "anything" where it judges the others."""
    evidence_ms: PositiveFloat = 140.0
    """The windows of this time together count as one independent window."""
    onset_cost: NonNegativeFloat = 34.0
    """A given gain or noise begins within `evidence_ms` with a chance of exp(-onset_cost)."""
    anything_cost: NonNegativeFloat = 1.1
    """The same for the condition "anything"."""
    ending_cost: NonNegativeFloat = 12.0
    """The same for the end of a fault."""
