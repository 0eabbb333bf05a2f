"""The numbers of adaptation and of `unfamiliar`.

A *spread* is a standard deviation, and a *level* the natural logarithm of an amplitude. A *unit* is
the entry of `profile_spreads` for that part of a profile. Turns are counted in electrodes.
"""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from myoguard.guard.parameters import Share
from myoguard.guard.released_parameters import ParameterSet


class AdaptationParameters(ParameterSet):
    # The memory

    remembered: PositiveInt = 165
    """Windows in the memory for each channel, shared equally among the gestures..."""
    remembered_range: tuple[PositiveInt, PositiveInt] = (1300, 2200)
    """...but no fewer and no more than these in all."""
    least_remembered: PositiveInt = 30
    """Each gesture may keep at least this many."""
    spacing_ms: PositiveFloat = 75.0
    """Remembered windows lie at least this far apart, since closer ones say the same."""
    held_ms: PositiveFloat = 450.0
    """The memory's variation is averaged over this time, to compare it with a stretch's."""

    # Profiles

    profile_spreads: tuple[float, float, float, float, float] = (0.25, 0.1, 0.2, 0.15, 0.08)
    """How much a channel's level, tilt, two correlations and skew differ between sessions."""
    tails: PositiveFloat = 3.0
    """Degrees of freedom of those differences. With few, a faulty channel counts for little."""
    effort_spread: PositiveFloat = 0.5
    """Spread of a level that all channels share."""

    # Stretches of signal

    stretch_ms: PositiveFloat = 600.0
    """A signal is cut where it changes most, at places at least this far apart."""
    change_ms: PositiveFloat = 125.0
    """This much is left out on each side of a cut. Twice as much is compared to find it."""
    most_stretches: PositiveInt = 300
    """Of a long signal, this many are used, evenly spaced."""
    active_share: Share = 0.3
    """A stretch is active above this share of the way from rest's level to the median gesture's."""
    least_gesture_ms: PositiveFloat = 700.0
    """A gesture has been seen if its stretches last this long together."""
    least_contrast: Share = 0.5
    """Without labels, two gestures must differ by this share of what they did in the memory."""
    faulty_share: Share = 0.7
    """A channel is left out where the detector distrusts this share of its windows..."""
    faulty_ms: PositiveFloat = 3000.0
    """...over this time. Briefer distrust is taken for part of the change."""

    # The turn

    fewest_electrodes: int = Field(default=6, ge=3)
    """On a smaller ring, no turn is sought."""
    turn_steps: PositiveInt = 4
    """Turns are tried in this many steps from one electrode to the next..."""
    most_turns: PositiveInt = 128
    """...or in fewer, to try no more than about this many."""
    independent_stretches: PositiveFloat = 12.0
    """However many stretches there are, they count as no more than this many."""
    offset_doubt: PositiveFloat = 2.0
    """A channel's own offset is the sum of its residuals in n gestures, over n + offset_doubt."""
    any_turn_cost: NonNegativeFloat = 2.5
    """Any turn must lower the misfit by this..."""
    turn_cost: NonNegativeFloat = 1.5
    """...a turn by t further by this times log2(1 + t)..."""
    mirror_cost: NonNegativeFloat = 16.0
    """...and a mirrored band by this."""
    usual_misfit: PositiveFloat = 0.45
    """A signal's badness is the square of its least misfit per part over this..."""
    most_badness: float = Field(default=6.0, ge=1)
    """...and multiplies those costs by 1 to this."""
    turn_temperature: NonNegativeFloat = 4.5
    """A placement's chance falls by a factor of e with a misfit of this times the badness..."""
    hottest: PositiveFloat = 8.5
    """...or of this, if that is less."""
    least_odds: Share = 0.15
    """A placement is given up under this share of the best one's chance."""
    clear_gain: Share = 0.18
    """A turn is clear if it takes away this share of the misfit, which chance seldom does..."""
    brief_gain: Share = 0.35
    """...or this share, in a brief signal."""
    brief_range_s: tuple[PositiveFloat, PositiveFloat] = (5.0, 15.0)
    """A signal is brief up to the first length, and no longer from the second."""

    # Matching stretches to gestures

    own_spread: PositiveFloat = 0.5
    """How far a gesture's mean moves by itself, in units..."""
    common_spread: NonNegativeFloat = 1.2
    """...and together with all others, in multiples of that..."""
    alike_spread: NonNegativeFloat = 0.7
    """...and together with those that resemble it."""
    own_effort_spread: NonNegativeFloat = 0.25
    """How far its level moves on all channels at once."""
    stretch_spread: PositiveFloat = 0.25
    """A stretch varies by this many units beyond what the memory shows."""
    rounds: PositiveInt = 10
    """Rounds of each guess."""
    nearly_all: Share = 0.85
    """The even guess is tried if the plain one finds this share of the gestures."""
    temperatures: tuple[PositiveFloat, PositiveFloat] = (30.0, 3.0)
    """It divides log-likelihoods by the first in its first round, and by the second in its last."""
    even_bonus: NonNegativeFloat = 3.0
    """The even guess wins unless its log-likelihood is lower by this for each stretch."""
    outlier_distance: PositiveFloat = 4.0
    """A stretch is dropped at this many times the median squared distance from its gesture."""

    # Renewing the memory

    well_recognised: tuple[tuple[Share, Share], ...] = ((0.8, 0.65),)
    """With no clear turn or round, nothing changes if such shares are right, and accepted too."""
    well_agreed: Share = 0.72
    """Without labels, it is enough that guard accepts the matched gesture in this share."""
    need_range: tuple[Share, Share] = (0.6, 0.9)
    """Old windows move fully if only the first share is right, and not at all from the second."""
    new_share: Share = 0.35
    """New windows take up to this share of a gesture's memory."""
    shift_range: tuple[float, float] = (0.2, 1.2)
    """Old windows move by shares of their gesture's own shift that are spread over this range..."""
    unseen_range: tuple[float, float] = (0.0, 1.5)
    """...and those of an unseen gesture by such shares of the shift that all share..."""
    run_windows: PositiveInt = 5
    """...with one share for each run of this many."""
    doubt: NonNegativeFloat = 1.0
    """The shift that all gestures share is the sum of the n seen ones, divided by n + doubt."""

    # Noticing that the signal is unfamiliar

    block_ms: PositiveFloat = 250.0
    """The signal is judged in blocks of this length."""
    watched_turns: PositiveInt = 16
    """Turns by whole electrodes are tried on each block, but no more than this many."""
    turned_gain: PositiveFloat = 0.45
    """A block speaks for a turn that lowers its misfit by more than this for each channel..."""
    turned_s: PositiveFloat = 1.6
    """...and at twice that gain, blocks of this length together make the signal unfamiliar."""
    strange_share: PositiveFloat = 0.027
    """Without a ring, a block is strange if its distance exceeds 1 by this times its gap²."""
    free_effort: NonNegativeFloat = 0.8
    """A level that all channels share is never strange up to this."""
    noisy_share: Share = 0.375
    """Nor are this share of the channels if they are too loud, as unnoticed faults make them."""

    # Adapting while a stream runs

    listen_s: PositiveFloat = 5.0
    """A stream tries to adapt after this much unfamiliar signal..."""
    retry_s: PositiveFloat = 2.0
    """...and again at such intervals. A result takes over after this time at the earliest."""
    patience_s: PositiveFloat = 10.0
    """It gives up once the signal has been familiar for this long."""
    recent_s: PositiveFloat = 40.0
    """It keeps this much signal. After a turn, it adapts again each time that has doubled."""
    least_turn: PositiveFloat = 0.5
    """It follows only clear turns of at least this size."""
