"""Checking what a user hands to a decoder."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture


def as_samples(values: Any, what: str, channels: int | None = None) -> np.ndarray:
    """`values` as a (sample, channel) array of real numbers; masked samples become gaps."""
    try:
        samples = np.asarray(values)
        if samples.dtype.kind == "O":
            samples = samples.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not a (sample, channel) array of numbers: {error}") from None
    if samples.dtype.kind not in "iuf":
        raise InputError(f"{what} holds {samples.dtype} values. Give real numbers.")
    if samples.ndim != 2 or not samples.shape[1]:
        raise InputError(f"{what} has shape {samples.shape}. Give a (sample, channel) array.")
    if channels is not None and samples.shape[1] != channels:
        turned = len(samples) == channels
        remedy = "Transpose it to (sample, channel)" if turned else "Give the same channels"
        raise InputError(
            f"{what} has {samples.shape[1]} channels, but the decoder's calibration has "
            f"{channels}. {remedy}."
        )
    masked = isinstance(values, np.ma.MaskedArray)
    return np.where(values.mask, np.nan, samples) if masked else samples


def by_channel(samples: np.ndarray) -> np.ndarray:
    """A float32 (channel, sample) copy, as a study reads it."""
    if samples.itemsize <= 4:  # nothing can overflow
        return samples.T.astype(np.float32, order="C")
    with np.errstate(over="ignore"):
        return samples.T.astype(np.float32, order="C")


def as_trials(
    trials: Iterable[Any], channels: int | None, what: str = "trials", optional: bool = False
) -> list[np.ndarray]:
    if getattr(trials, "ndim", None) == 2:
        raise InputError(f"{what} is one array. Give a list of (sample, channel) arrays.")
    found = []
    for index, trial in enumerate(trials):
        samples = as_samples(trial, f"{what}[{index}]", channels)
        channels = samples.shape[1]
        found.append(by_channel(samples))
    if not found and not optional:
        raise InputError(f"There are no {what}. Give a list of (sample, channel) arrays.")
    return found


def one_per_trial(values: Iterable[Any], what: str, trials: int) -> list[Gesture]:
    labels = [each.item() if getattr(each, "ndim", None) == 0 else each for each in values]
    if len(labels) != trials:
        raise InputError(f"There are {trials} trials but {len(labels)} {what}. Give one a trial.")
    for index, label in enumerate(labels):
        if not isinstance(label, int | float | str) or label != label:
            raise InputError(f"{what}[{index}] is {label!r}. Give a number or a text.")
    return labels


def coded(labels: Sequence[Gesture]) -> tuple[tuple[Gesture, ...], np.ndarray]:
    """The distinct labels in order, and each label's place among them."""
    distinct = sorted(set(labels), key=lambda label: (isinstance(label, str), label))
    return tuple(distinct), np.array([distinct.index(label) for label in labels])


def places(gestures: Iterable[Any], known: Sequence[Gesture], trials: int) -> np.ndarray:
    """The place of each trial's gesture among the `known` ones."""
    if isinstance(gestures, str | int | float):
        raise InputError(f"gestures is {gestures!r}. Give a list, with one gesture a trial.")
    labels = one_per_trial(gestures, "gestures", trials)
    for label in labels:
        if label not in known:
            raise InputError(
                f"The decoder has no gesture {label!r}, and a new one needs `teach`. It has "
                f"{', '.join(map(repr, known))}."
            )
    return np.array([known.index(label) for label in labels])


def new_gestures(
    trials: Iterable[Any] | None,
    gestures: Iterable[Any] | None,
    known: Sequence[Gesture],
    channels: int,
) -> tuple[list[np.ndarray], list[Gesture]]:
    """Trials of gestures that are not among the `known`, and their labels. There may be none."""
    if isinstance(gestures, str | int | float) or (trials is None) != (gestures is None):
        raise InputError("Give a list of trials, and a list with one gesture a trial.")
    if trials is None or gestures is None:
        return [], []
    raw = as_trials(trials, channels, optional=True)
    labels = one_per_trial(gestures, "gestures", len(raw))
    for label in labels:
        if label in known or str(label) in map(str, known):
            raise InputError(
                f"The decoder knows the gesture {label!r} already. To renew it, use `adapt`."
            )
    return raw, labels


def counted_repetitions(gestures: Iterable[Gesture]) -> np.ndarray:
    """A gesture's nth trial is its nth repetition."""
    seen: Counter[Gesture] = Counter()
    repetitions = []
    for gesture in gestures:
        seen[gesture] += 1
        repetitions.append(seen[gesture])
    return np.array(repetitions)
