"""Which gesture is rest. `choose_rest` decides it at a fit, and the model keeps the answer."""

from collections.abc import Sequence

import numpy as np

from myoguard.core.errors import unknown
from myoguard.core.recording import Gesture

_WORDS = {"rest", "relax", "neutral", "idle", "no motion", "no movement", "none"}
_CLEARLY = (1.5, 2.0)  # the next gesture, and the median one, are so many times as loud


def is_rest(gesture: Gesture | None, stated: str = "") -> bool:
    """Whether a label names rest. `stated` is the label that the user calls rest; then no other is.

    This is for labels that have no model yet, such as those of a file or of a list of cues.
    """
    if gesture is None:
        return False
    if stated:
        return str(gesture).casefold() == stated.casefold()
    return str(gesture).casefold().replace("_", " ") in {"0", *_WORDS}


def named_rest(gestures: Sequence[Gesture], stated: Gesture | None, setting: str) -> int | None:
    """The place of the gesture that the `setting` has `stated`, or else that a word calls rest."""
    names = [str(each) for each in gestures]
    if stated is None:
        return next((at for at, name in enumerate(names) if name != "0" and is_rest(name)), None)
    alike = [at for at, name in enumerate(names) if is_rest(name, str(stated))]
    if not alike:
        raise unknown(f"gesture in {setting}:", stated, names)
    return names.index(str(stated)) if str(stated) in names else alike[0]


def choose_rest(gestures: Sequence[Gesture], named: int | None, levels: np.ndarray) -> int | None:
    """The place of rest among `gestures`, whose log amplitudes are `levels` (gesture, channel).

    It is the `named_rest`. Without one it is the quietest gesture, if that is labelled 0 or is
    clearly the quietest. A 0 that is louder than another gesture is a movement, as in many data
    sets.
    """
    levels = levels[:, np.isfinite(levels).all(axis=0)]
    if named is not None or not levels.size or len(levels) < 2:
        return named
    quietest = int(levels.mean(axis=1).argmin())
    return quietest if is_rest(gestures[quietest]) or _is_clearly(quietest, levels) else None


def _is_clearly(quietest: int, levels: np.ndarray) -> bool:
    rises = np.delete(levels, quietest, axis=0) - levels[quietest]
    return bool((np.quantile(rises.mean(axis=1), [0, 0.5]) > np.log(_CLEARLY)).all())


def gesture_levels(trials: Sequence[np.ndarray], codes: np.ndarray, envelope: bool) -> np.ndarray:
    """(gesture, channel): the median log amplitude of raw (channel, sample) trials; NaN if none.

    The amplitude is an envelope's mean, or the mean size of a raw signal's first difference. So
    every method finds the same rest.
    """
    sizes = np.zeros((len(trials), len(trials[0])))
    for size, trial in zip(sizes, trials, strict=True):
        values = trial if envelope else np.abs(np.diff(trial))
        present = np.isfinite(values)
        size[:] = values.sum(axis=1, where=present) / np.maximum(present.sum(axis=1), 1)
    levels = np.ma.log(sizes)
    usual = [np.ma.median(levels[codes == code], axis=0) for code in range(codes.max() + 1)]
    return np.ma.stack(usual).filled(np.nan)
