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


def movements_of(text: str) -> tuple[Gesture, ...]:
    """The gestures in a comma-separated list, but for rest: the pauses teach that."""
    names = [checked_name(name, "a gesture") for name in text.split(",")]
    names = [name for name in names if name and not is_rest(name)]
    if not 0 < len(names) <= _MOST_GESTURES:
        raise InputError(
            f"Name from 1 to {_MOST_GESTURES} gestures besides rest, as in: fist, open, pinch."
        )
    return gestures_of(", ".join(names))
