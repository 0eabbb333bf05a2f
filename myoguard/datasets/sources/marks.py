"""Converting gesture markers to trials."""

from collections import Counter
from collections.abc import Iterable, Sequence

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture, Trial
from myoguard.core.rest import is_rest
from myoguard.datasets.sources.base import Mark

WAKE, DAILY = "wake", "daily"
"""The names by which the simulated user knows the wake gesture, and ordinary activity."""
BRIEF_S = 0.35
"""For how long it makes a short gesture."""
_ENDS = ("", "end", "-1")


def label_of(text: str) -> Gesture:
    """`7` is the number, as it is in an ingested file; `07` and `fist` are text."""
    digits = text.removeprefix("-")
    return int(text) if digits.isdecimal() and len(digits) < 19 and str(int(text)) == text else text


def gesture_of(marker: str | float) -> Gesture | None:
    """The gesture that a device's marker starts, or None if it only ends one."""
    text = marker.strip() if isinstance(marker, str) else str(marker).removesuffix(".0")
    return None if text.lower() in _ENDS else label_of(text)


def gestures_of(text: str) -> tuple[Gesture, ...]:
    """A comma-separated list: numbers if all are numbers, else text."""
    names = [name.strip() for name in text.split(",")]
    if not all(names) or len(set(names)) < len(names):
        raise InputError(
            f"The gestures {text!r} have an empty or repeated name. Write them as fist,open,pinch."
        )
    labels = tuple(label_of(name) for name in names)
    return labels if all(isinstance(label, int) for label in labels) else tuple(names)


def rest_among(gestures: Sequence[Gesture]) -> Gesture:
    """The label for rest that goes with these gestures."""
    usual = 0 if all(isinstance(gesture, int) for gesture in gestures) else "rest"
    return next((gesture for gesture in gestures if is_rest(gesture)), usual)


def trials_of(marks: Iterable[Mark], samples: int) -> tuple[Trial, ...]:
    """Each mark's trial lasts until the next mark, or the end.

    Without a stated repetition a gesture's trials are counted, and rest belongs to the
    repetition before it.
    """
    ordered = sorted(marks, key=lambda mark: mark.sample)
    ends = [mark.sample for mark in ordered[1:]] + [samples]
    seen: Counter[Gesture] = Counter()
    trials: list[Trial] = []
    for (start, gesture, repetition), end in zip(ordered, ends, strict=False):
        start, end = max(start, 0), min(end, samples)
        if gesture is None or end <= start:
            continue
        seen[gesture] += 1
        if repetition is None:
            previous = trials[-1].repetition if trials else 1
            repetition = previous if is_rest(gesture) else seen[gesture]
        trials.append(Trial(start, end, gesture, repetition))
    if any(isinstance(trial.gesture, str) for trial in trials):
        return tuple(trial._replace(gesture=str(trial.gesture)) for trial in trials)
    return tuple(trials)
