"""What a classifier recognises, and a decision's fields, declared once.

The decoder's results, the commands' output, the journal and the store's schema all follow from the
declarations here.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

LABEL = "label"
"""Stands for the dtype of the user's gestures: int64 if they are all integers, else text."""
NO_GESTURE = -1
"""Stands in place of a gesture's code."""


class Reason(IntEnum):
    """Why a decision is not accepted."""

    NONE = 0
    UNSURE = 1
    """The classifier is not confident enough."""
    UNLIKE = 2
    """The movement does not resemble the gesture's calibration."""
    WEAK = 3
    """The effort is too low."""
    FAULTS = 4
    """Too few channels are trusted."""
    UNFAMILIAR = 5
    """The band has moved."""
    LOST = 6
    """A live source has stopped sending."""
    ASLEEP = 7
    """The wake gesture has not switched control on."""


REASON_WORDS = np.array([each.name.lower() if each else "" for each in Reason])
"""The field `reason`, by the number of a `Reason`."""


class Field(NamedTuple):
    """One value per window, or with `per_channel` one per window and channel."""

    dtype: str
    meaning: str
    per_channel: bool = False
    decimals: int | None = None
    """How many the commands print; None for a value that is no fraction."""

    @property
    def dims(self) -> tuple[str, ...]:
        return ("window", "channel") if self.per_channel else ("window",)


FIELDS: dict[str, Field] = {
    "end": Field("int64", "index after the window's last sample"),
    "gesture": Field(LABEL, "best guess, after the vote"),
    "confidence": Field("float32", "from 0 to 1", decimals=6),
    "accepted": Field("bool", "whether to act on the decision"),
    "fault": Field("float32", "from 0 to 1; distrusted above 0.5", per_channel=True, decimals=4),
    "intensity": Field("float32", "0 at rest, 1 at the calibrated effort", decimals=4),
    "unfamiliar": Field("bool", "the signal as a whole has stopped resembling the calibration"),
    "speed": Field("float32", "from 0 to 1, for a motor; 0 unless the hand moves", decimals=4),
    "reason": Field("str", "why the decision is not accepted; empty if it is"),
    "trigger": Field("bool", "true once for each gesture that is made"),
    "awake": Field("bool", "control is switched on; always true without a wake gesture"),
}
"""What a decoder says about each window, in the order of the columns that `predict` prints.

A new field goes last, so that no column moves.
"""


class Decisions(NamedTuple):
    """Decisions as (window,) arrays, named as in `FIELDS`. Gestures are codes from 0.

    The control stage fills in every field of `FIELDS`. A classifier's own `Decide` need give only
    the first three, and its `accepted` is evidence for that stage.
    """

    gesture: np.ndarray
    confidence: np.ndarray
    accepted: np.ndarray
    assigned: np.ndarray | None = None
    """(window, class) bool in the order of `classes_`, if a window can get none or several."""
    unfamiliar: np.ndarray | None = None
    intensity: np.ndarray | None = None
    speed: np.ndarray | None = None
    reason: np.ndarray | None = None
    trigger: np.ndarray | None = None
    awake: np.ndarray | None = None


DECIDED = tuple(name for name in FIELDS if name in Decisions._fields)
"""The fields that the control stage gives."""


class Recognition(NamedTuple):
    """What the signal looks like to a classifier, window by window. It says nothing of acting."""

    gesture: np.ndarray
    """(window,): the best guess, as a code from 0."""
    confidence: np.ndarray
    """(window,): from 0 to 1."""
    rejected: np.ndarray | None = None
    """(window,) bool, from a classifier that may find no gesture fitting."""
    assigned: np.ndarray | None = None
    """As in `Decisions`."""
    unfamiliar: np.ndarray | None = None
    """(window,) bool, from a classifier that can tell."""
    scores: np.ndarray | None = None
    """(window, gesture): about 1 if the window is like that gesture's calibration, 0 if unlike."""
    held_scores: np.ndarray | None = None
    """(window, gesture): the same for all the windows since the gesture began."""
    brief: np.ndarray | None = None
    """(window,): the short gesture that has just been made, or `NO_GESTURE`. None if the gestures
    are held ones."""
    wake: np.ndarray | None = None
    """(window,) bool: the wake gesture has just been made. None if there is none."""


class Decide(Protocol):
    """A fitted classifier at work. Its state lasts from one call to the next."""

    def __call__(
        self, X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: np.ndarray | None
    ) -> Decisions:
        """Decide on the next windows, whose channels have `trust` (window, channel) from 0 to 1.

        `first` (window,) marks windows that do not follow the one before them. `truth` is None
        unless the classifier has `needs_truth` set; it is then each window's code (-1 for none),
        to be read only after that window's decision is made.
        """


Recognise = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None], Recognition]
"""A fitted classifier at work, with the arguments of a `Decide`."""
