"""Checking the names that are typed into the page."""

import unicodedata

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.core.rest import is_rest
from myoguard.datasets.sources.marks import gestures_of

_LONGEST = 40
_MOST_GESTURES = 30
_UNSEEN = ("Cc", "Cs")  # control characters, and halves of a character


def checked_name(text: str, what: str) -> str:
    """Any text will do that fits on the page and can be seen."""
    name = text.strip()
    if len(name) > _LONGEST:
        raise InputError(f"The name of {what} has {len(name)} characters. Use up to {_LONGEST}.")
    if any(unicodedata.category(each) in _UNSEEN for each in name):
        raise InputError(f"The name of {what}, {name!r}, has an invisible character. Retype it.")
    return name


def _names_in(text: str, what: str) -> list[str]:
    """Those of a comma-separated list, but for rest: the pauses teach that."""
    names = [checked_name(name, what) for name in text.split(",")]
    return [name for name in names if name and not is_rest(name)]


def labels_of(
    gestures: str, wake: str, ignore: str
) -> tuple[tuple[Gesture, ...], Gesture | None, tuple[Gesture, ...]]:
    """The movements, the wake gesture and the activities to ignore, from what was typed."""
    movements, waking = _names_in(gestures, "a gesture"), _names_in(wake, "the wake gesture")
    if not 0 < len(movements) <= _MOST_GESTURES:
        raise InputError(
            f"Name from 1 to {_MOST_GESTURES} gestures besides rest, as in: fist, open, pinch."
        )
    if len(waking) > 1:
        raise InputError("Name one wake gesture, or none.")
    # Together, so that all are numbers or all are text, and none stands twice.
    labels = gestures_of(", ".join([*movements, *waking, *_names_in(ignore, "an activity")]))
    count = len(movements)
    return labels[:count], labels[count] if waking else None, labels[count + len(waking) :]
