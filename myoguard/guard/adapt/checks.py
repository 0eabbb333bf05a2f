"""Signals that would spoil a model, and from which an adaptation therefore learns nothing."""

import numpy as np

from myoguard.core.decisions import Decisions
from myoguard.core.finding import Use
from myoguard.guard.adapt.renewal import Seen
from myoguard.guard.fit.memory import Memory

_LEAST_RELATED = 0.3  # of the calibration's mean squared correlation


class NoChangeError(Exception):
    """The signal is no ground for a change. The message says why."""


def require_muscle(memory: Memory, seen: Seen) -> None:
    """Neighbouring electrodes hear the same muscles, wherever the band sits. In noise they do not.

    An envelope's correlations are those of its ripple, and say too little.
    """
    pairs, now, before = np.char.startswith(memory.kind, "pair"), 0.0, 0.0
    for code in set(seen.codes.tolist()) - {memory.rest}:
        rows = seen.codes == code
        usable = seen.usable[rows][..., pairs]
        known, total = usable.any(axis=0), seen.values[rows][..., pairs].sum(axis=0, where=usable)
        now += rows.sum() * np.square(total[known] / usable.sum(axis=0)[known]).sum()
        before += rows.sum() * np.square(memory.means[code][:, pairs][known]).sum()
    if now < _LEAST_RELATED * before and not memory.envelope:
        raise NoChangeError(
            "the channels are unrelated to each other, as in noise. Check that the band is on the "
            "arm"
        )


def require_labels_in_order(use: Use, now: Decisions) -> None:
    """Refuse trials that the decoder accepts as the labelled gestures in another order."""
    if use.codes is None or np.asarray(now.unfamiliar).any():
        return
    given, read = np.unique(use.codes).tolist(), []
    for code in given:
        own = use.codes == code
        counts = np.bincount(now.gesture[own & now.accepted], minlength=1)
        read.append(int(counts.argmax()) if 2 * counts.max() > own.sum() else -1)
    if read != given and sorted(read) == given:
        raise NoChangeError(
            "the decoder recognises every trial, but not all as the gesture of their label. Check "
            "the order of the labels"
        )
