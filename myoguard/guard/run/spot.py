"""From the last second of features to a short gesture, such as a tap or a snap.

1. Each peak of the channels' mean amplitude is a candidate, once nothing louder has followed it.
2. A candidate is described by each channel's amplitude at several moments round the peak, and by
   its correlations, in whose mean the loud windows count most.
3. That description is scored as `classify.py` scores a window, from the channels that were trusted.
"""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.decisions import NO_GESTURE
from myoguard.guard.model import SpotterModel, Timing
from myoguard.guard.run.classify import (
    Projection,
    new_projection,
    project,
    score,
    standardise,
    whiten,
)
from myoguard.guard.run.features import LEVEL, MEAN

MOST_DOUBT = 0.2
"""A channel is left out if it was distrusted for more than this share of the recent time."""


class History(NamedTuple):
    """What is remembered of one signal, the latest step first. It stands still for a distrusted
    channel."""

    amplitudes: np.ndarray
    """(step, channel)."""
    loudness: np.ndarray
    """(step,): the sum of the amplitudes over the channels and over `Timing.box` steps."""
    sums: np.ndarray
    """(channel, 1 + pair): running means of a window's weight, and of weight × correlation."""
    doubt: np.ndarray
    """(channel,): the running share of distrust."""


class State(NamedTuple):
    history: History
    projection: Projection
    wait: np.ndarray
    """(1,) int64: the steps for which no further gesture is sought."""


class Described(NamedTuple):
    """The recent signal, as of each window."""

    values: np.ndarray
    """(window, channel, slice + pair): square roots of amplitudes, and then mean correlations."""
    usable: np.ndarray
    """(window, channel) bool."""
    loudness: np.ndarray
    """(window,)."""
    ripe: np.ndarray
    """(window,) bool: a peak lies `Timing.after` steps back."""


def new_history(timing: Timing, channels: int) -> History:
    steps = max((timing.slices - 1) * timing.gap + 1, timing.box)
    loudness = np.zeros(timing.before + timing.after + 1)
    sums = np.zeros((channels, 1 + timing.pairs))
    return History(np.zeros((steps, channels)), loudness, sums, np.zeros(channels))


def new_state(model: SpotterModel, channels: int) -> State:
    history = new_history(model.timing, channels)
    return State(history, new_projection(model.subspace), np.zeros(1, np.int64))


@kernel(arithmetic="as written", checked=True)
def _remember(timing: Timing, history: History, window: np.ndarray, trusted: np.ndarray) -> None:
    """Add one (channel, feature) window."""
    amplitudes, loudness, sums, doubt = history
    for step in range(len(amplitudes) - 1, 0, -1):
        amplitudes[step] = amplitudes[step - 1]
    for step in range(len(loudness) - 1, 0, -1):
        loudness[step] = loudness[step - 1]
    heard = 0.0
    for c, row in enumerate(window):
        doubt[c] += timing.pace * (1 - trusted[c] - doubt[c])
        if trusted[c]:
            amplitudes[0, c] = max(row[MEAN], 0) if timing.envelope else np.exp(row[LEVEL])
            heard += amplitudes[0, c]
    loudness[0] = amplitudes[: timing.box].sum()
    for c, row in enumerate(window):
        for p in range(sums.shape[1] if trusted[c] else 0):
            value = row[len(row) - sums.shape[1] + p] if p else 1.0
            sums[c, p] += timing.pace * (min(heard, timing.loudest) ** 2 * value - sums[c, p])


@kernel(arithmetic="as written", checked=True)
def describe(
    timing: Timing, history: History, windows: np.ndarray, trusted: np.ndarray, first: np.ndarray
) -> Described:
    """Follow (window, channel, feature). A signal starts as if its first window had always been."""
    amplitudes, loudness, sums, doubt = history
    count, channels = trusted.shape
    values = np.zeros((count, channels, timing.slices + timing.pairs), np.float32)
    out = Described(values, trusted.copy(), np.empty(count), np.empty(count, np.bool_))
    for w in range(count):
        if first[w]:
            amplitudes[:], loudness[:], sums[:], doubt[:] = 0, 0, 0, 0
            for _ in range(len(amplitudes) + len(loudness)):
                _remember(timing, history, windows[w], trusted[w])
        _remember(timing, history, windows[w], trusted[w])
        for c in range(channels):
            for s in range(timing.slices):
                values[w, c, s] = np.sqrt(amplitudes[s * timing.gap, c])
            for p in range(timing.pairs if sums[c, 0] > 0 else 0):
                values[w, c, timing.slices + p] = sums[c, 1 + p] / sums[c, 0]
            out.usable[w, c] = doubt[c] <= MOST_DOUBT
        out.loudness[w], out.ripe[w] = loudness[0], loudness.argmax() == timing.after
    return out


@kernel
def spot(
    model: SpotterModel, state: State, windows: np.ndarray, trusted: np.ndarray, first: np.ndarray
) -> np.ndarray:
    """(window,): one of `model.codes` where a short gesture is recognised, else `NO_GESTURE`."""
    described = describe(model.timing, state.history, windows, trusted, first)
    out, wait = np.full(len(windows), NO_GESTURE), state.wait
    for w, usable in enumerate(described.usable):
        wait[0] = 0 if first[w] else max(wait[0] - 1, 0)
        if described.ripe[w] and not wait[0] and 2 * usable.sum() >= len(usable):
            values = standardise(model.columns, described.values[w].reshape(1, -1), 0.0)[0]
            z = project(model.columns, model.subspace, state.projection, values, usable)
            scores = np.zeros(len(model.codes))
            score(model.scorer, whiten(model.scorer, z), scores)
            if scores.max() > model.bar:
                out[w], wait[0] = model.codes[scores.argmax()], model.timing.pause
    return out
