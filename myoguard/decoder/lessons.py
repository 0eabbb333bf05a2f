"""Sorting and checking the raw signals that `fit` and `teach` are given."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from myoguard.core.calibration import Extras
from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.decoder import inputs
from myoguard.decoder.brief_trials import hold_gestures, strongest_part
from myoguard.stages.preprocess.preprocessor import Preprocessor


class Lesson(NamedTuple):
    """Raw (channel, sample) signals, as a method's parts are fitted on them."""

    raw: list[np.ndarray]
    """Trials that each hold one gesture throughout. Of a short gesture, its strongest part."""
    codes: np.ndarray
    turns: np.ndarray
    """Each trial's repetition."""
    extras: Extras

    def arrays(self) -> dict[str, np.ndarray]:
        """The trials, as a model file holds them."""
        return {
            "samples": np.concatenate(self.raw, axis=1),
            "ends": np.cumsum([trial.shape[1] for trial in self.raw]),
            "gestures": self.codes,
            "repetitions": self.turns,
        }

    @classmethod
    def restored(cls, arrays: Mapping[str, np.ndarray]) -> "Lesson":
        raw = np.split(arrays["samples"], arrays["ends"][:-1], axis=1)
        return cls(raw, arrays["gestures"], arrays["repetitions"], Extras())

    def require(self, channels: int, gestures: int) -> None:
        """Raise ValueError unless the trials are of so many channels and gestures."""
        counts = {len(self.raw), len(self.codes), len(self.turns)}
        if len(counts) > 1 or len(self.raw[0]) != channels or set(self.codes) != {*range(gestures)}:
            raise ValueError(
                "its trials are not of the channels and gestures that its header lists"
            )

    def before(self, new: "Lesson", recoded: np.ndarray) -> "Lesson":
        """These trials, with `recoded` as the new code of each gesture, and then the new lesson."""
        codes = np.append(recoded[self.codes], new.codes)
        turns = np.append(self.turns, new.turns).astype(int)
        return Lesson(self.raw + new.raw, codes, turns, new.extras)

    def all_as_trials(self, rest: int | None, method: str) -> "Lesson":
        """For a method that knows only held gestures. What it is to ignore becomes more rest."""
        ignored = list(self.extras.ignored)
        if self.extras.wake:
            raise InputError(f"The method {method!r} cannot have a wake gesture. Use 'guard'.")
        if not ignored:
            return self._replace(extras=Extras())
        if rest is None:
            raise InputError(
                f"The method {method!r} ignores activity by taking it for rest, but no gesture is "
                "rest. Add trials of rest, or use 'guard'."
            )
        codes = np.append(self.codes, [rest] * len(ignored)).astype(int)
        turns = np.append(self.turns, np.arange(len(ignored))).astype(int)
        return Lesson(self.raw + ignored, codes, turns, Extras())


def held_parts(raw: Sequence[np.ndarray], windows: Preprocessor) -> list[np.ndarray]:
    """The part of each trial of a short gesture that can stand for a held one."""
    return [strongest_part(each, windows.rate_hz, windows.envelope, windows.width) for each in raw]


def gestureless(raw: Sequence[np.ndarray], codes: np.ndarray, windows: Preprocessor) -> int | None:
    """The one code, if there is but one, of which most trials hold no short gesture."""
    found = hold_gestures(raw, windows.rate_hz, windows.envelope)
    still = [code for code in np.unique(codes).tolist() if found[codes == code].mean() < 0.5]
    return still[0] if len(still) == 1 else None


def of_short_gestures(
    lesson: Lesson, known: Sequence[Gesture], rest: int | None, windows: Preprocessor
) -> tuple[Lesson, list[str]]:
    """The lesson, if each of its trials has rest around the gesture, and remarks on them."""
    raw, codes, turns, extras = lesson
    kept = hold_gestures(raw, windows.rate_hz, windows.envelope) | (codes == rest)
    for code in set(codes.tolist()) - set(codes[kept].tolist()):
        raise InputError(
            f"No trial of gesture {known[code]!r} holds a short gesture with rest around it. If "
            "it is rest, name it as that. If the gestures are held, drop brief."
        )
    nth = inputs.counted_repetitions(codes.tolist())
    remarks = [
        f"Trial {nth[index]} of gesture {known[codes[index]]!r} holds no short gesture with rest "
        "around it, and is left out."
        for index in np.flatnonzero(~kept)
    ]
    whole = [(raw[index], int(codes[index])) for index in np.flatnonzero(kept)]
    parts = [x if code == rest else held_parts([x], windows)[0] for x, code in whole]
    brief = [(x, code) for x, code in whole if code != rest]
    return Lesson(parts, codes[kept], turns[kept], extras._replace(brief=brief)), remarks


def checked_extras(
    ignore: Iterable[Any] | None, wake: Iterable[Any] | None, channels: int, windows: Preprocessor
) -> tuple[Extras, list[str]]:
    """What a user gave as `ignore` and `wake`, and remarks on it."""
    ignored = _signals(ignore, "ignore", channels, windows)
    waking = _signals(wake, "wake", channels, windows)
    found = hold_gestures(waking, windows.rate_hz, windows.envelope)
    if waking and not found.any():
        raise InputError(
            "No trial of the wake gesture holds a short gesture with rest around it. Record each "
            "from a second before it to a second after it."
        )
    remarks = [
        f"Trial {index + 1} of the wake gesture holds no short gesture with rest around it, and "
        "is left out."
        for index in np.flatnonzero(~found)
    ]
    return Extras(ignored, [waking[index] for index in np.flatnonzero(found)]), remarks


def _signals(
    given: Iterable[Any] | None, what: str, channels: int, windows: Preprocessor
) -> list[np.ndarray]:
    signals = [] if given is None else inputs.as_trials(given, channels, what, optional=True)
    for index, signal in enumerate(signals):
        if signal.shape[1] < windows.width:
            raise InputError(f"{what}[{index}] is shorter than {_window(windows)}. Record more.")
    return signals


def _window(windows: Preprocessor) -> str:
    return f"one window ({windows.settings.window_ms:g} ms, {windows.width} samples)"


def short_trials(
    raw: Sequence[np.ndarray], labels: Sequence[Gesture], windows: Preprocessor
) -> list[str]:
    """A remark on trials that hold no window; an error if that would lose a gesture."""
    window, short = _window(windows), [trial.shape[1] < windows.width for trial in raw]
    kept = {label for label, unused in zip(labels, short, strict=True) if not unused}
    for label in labels:
        if label not in kept:
            raise InputError(
                f"Every trial of gesture {label!r} is shorter than {window}. Record longer "
                "trials, and check that they are (sample, channel) and that the rate is right."
            )
    return [f"{sum(short)} trial(s) shorter than {window} are left out."] if any(short) else []
