"""From a window's features to each channel's chance of being faulty.

The arm follows one *pattern*: some gesture, at some effort, with a narrow or a wide spread. Each
channel is in one *condition*. It records gain × muscle + noise, and is sound with a gain of 1 and
no noise. In the last condition it can be anything.

Given the pattern, channels are independent. So each is judged by the patterns that the others make
likely, and faulty channels cannot vouch for each other. A movement that fits no gesture is given to
a wide pattern. A forward filter keeps each channel's belief over its conditions, so evidence adds
up across gestures: noise that shows at rest stays believed under a contraction that hides it.
"""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.guard.model import Conditions, DetectorModel, Patterns, Shapes
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.features import REPEATS

_ONE = np.float32(1)
_ANYTHING = np.float32(1 / 3)  # a likelihood, to which being unrelated to the partners adds up to 1
_TINY = 1e-30


class State(NamedTuple):
    """All that the detector remembers of one signal."""

    mean: np.ndarray
    """(column,): the running mean of the standardised features."""
    counts: np.ndarray
    """(column,): how many windows it holds."""
    belief: np.ndarray
    """(channel, condition): probabilities."""


def new_state(model: DetectorModel) -> State:
    columns, belief = len(model.columns.source), np.zeros(model.conditions.doubt.shape)
    belief[0] = 1
    return State(np.zeros(columns), np.zeros(columns), np.tile(belief, (len(model.dead), 1)))


@kernel
def lost(model: DetectorModel, features: np.ndarray) -> np.ndarray:
    """(..., channel) bool from (..., channel, feature): dead, flat or with a gap."""
    repeats = features[..., REPEATS]
    return np.isnan(repeats) | ((repeats == 1) & ~model.may_be_flat) | model.dead


@kernel
def _compare(shapes: Shapes, owners: np.ndarray, mean: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """(3, channel, gesture): the shape's squared distance, the coupling, and its precision.

    The *coupling* is the slope of the window's signed columns on a gesture's, by least squares:
    1 for a sound channel, 0 for an unrelated one. A correlation counts by its partner's `trust`.
    """
    own, whiteners, means, signed, zeros, usual, own_weight, noise, variance = shapes
    out = np.zeros((3, len(own), usual.shape[1]), np.float32)
    distance, coupling, precision = out[0], out[1], out[2]
    for c in range(len(own)):
        for j in range(whiteners.shape[1]):
            white = 0.0
            for i in range(own.shape[1]):
                white += whiteners[c, j, i] * mean[own[c, i]]
            for g in range(usual.shape[1]):
                distance[c, g] += (white - means[c, j, g]) ** 2
    for s, column in enumerate(signed):
        one, other = owners[0, column], owners[1, column]
        for c, partner in ((one, other), (other, one)):
            weight = own_weight / 2 if c == partner else trust[partner]
            for g in range(usual.shape[1]):
                coupling[c, g] += weight * usual[s, g] * (mean[column] - zeros[s])
                precision[c, g] += weight * usual[s, g] ** 2
    for c in range(len(own)):
        for g in range(usual.shape[1]):
            coupling[c, g] /= precision[c, g] + _TINY
            precision[c, g] /= noise + variance * precision[c, g]
    return out


@kernel(arithmetic="finite")
def _likelihoods(
    patterns: Patterns,
    conditions: Conditions,
    level: np.ndarray,
    compared: np.ndarray,
    settled: np.float32,
) -> np.ndarray:
    """(channel, condition, pattern), from each channel's `level` and the result of `_compare`.

    Level, coupling and shape each give a factor with the tails of Student's t: (1 + d²)⁻³, or for
    the shape (1 + d²)⁻⁴. Squared distances are scaled by `settled`.
    """
    gestures, narrowness, sharpness, heights, levels, couplings = patterns
    channels, modelled, count = levels.shape
    out, own = (
        np.empty((channels, modelled + 1, count), np.float32),
        np.empty((3, count), np.float32),
    )
    for c in range(channels):
        heard = np.float32(level[c])
        for k in range(count):
            tail = _ONE + settled * narrowness[k] * compared[0, c, gestures[k]]
            own[0, k], own[1, k] = _ONE / (tail * tail) ** 2, compared[1, c, gestures[k]]
            own[2, k] = settled * compared[2, c, gestures[k]]
            out[c, modelled, k] = _ANYTHING + _ONE / (_ONE + own[2, k] * own[1, k] ** 2) ** 3
        for h in range(modelled):
            shaped, shapeless = conditions.shaped[h], conditions.shapeless[h]
            for k in range(count):
                tail = _ONE + ((heard - levels[c, h, k]) * sharpness[c, k]) ** 2
                tail *= _ONE + own[2, k] * (own[1, k] - couplings[c, h, k]) ** 2
                out[c, h, k] = heights[c, k] * (shaped * own[0, k] + shapeless) / tail**3
    return out


@kernel(arithmetic="finite")
def _evidence(likelihoods: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """(channel, condition): the likelihood, averaged over the patterns as the others make likely.

    `prior` (channel, condition) is what each channel is taken for when it judges the others.
    """
    channels, conditions, patterns = likelihoods.shape
    mixed, chance = np.zeros((channels, patterns), np.float32), np.ones(patterns)
    out, given_others = np.zeros((channels, conditions)), np.empty(patterns, np.float32)
    for c in range(channels):
        for h in range(conditions):
            share = np.float32(prior[c, h])
            for k in range(patterns):
                mixed[c, k] += share * likelihoods[c, h, k]
        chance *= mixed[c]
        chance *= 1 / chance.sum()
    for c in range(channels):
        for k in range(patterns):
            given_others[k] = (chance[k] + _TINY) / mixed[c, k]
        for h in range(conditions):
            total = np.float32(0)
            for k in range(patterns):
                total += given_others[k] * likelihoods[c, h, k]
            out[c, h] = total
    return out


@kernel
def _believe(conditions: Conditions, belief: np.ndarray, evidence: np.ndarray) -> None:
    """One step of a channel's forward filter. A fault that ends may give way to any condition."""
    sound, ending = belief[0], conditions.ending * (1 - belief[0])
    for h in range(len(belief)):
        entering = ending if h == 0 else conditions.onset[h] * sound + ending / len(belief)
        belief[h] = (belief[h] + entering) * (evidence[h] + _TINY) ** conditions.weight
    belief /= belief.sum()


@kernel
def detect(
    model: DetectorModel, state: State, windows: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(window, channel): the chance of a fault, and of one that is more than a wrong gain.

    `windows` is (window, channel, feature). The state starts afresh wherever `first` is set.
    """
    columns, conditions, (mean, count, belief) = model.columns, model.conditions, state
    out, owners, level = (
        np.empty((2, *windows.shape[:2]), np.float32),
        columns.owners,
        model.shapes.own,
    )
    for w in range(len(windows)):
        if first[w]:
            mean[:], count[:], belief[:], belief[:, 0] = 0, 0, 0, 1
        values = standardise(columns, windows[w].reshape(1, -1), 0.0)[0]
        absent = lost(model, windows[w])
        for i, value in enumerate(values):
            if not (absent[owners[0, i]] or absent[owners[1, i]]):
                count[i] += 1
                mean[i] += max(1 / count[i], model.pace) * (value - mean[i])
        trust = (belief * conditions.coupled).sum(axis=1)
        settled = np.float32(min(count.max() * model.pace, 1))  # a mean of few windows is noisy
        compared = _compare(model.shapes, owners, mean, trust)
        each = _likelihoods(model.patterns, conditions, values[level[:, 0]], compared, settled)
        for gone in np.flatnonzero(absent):
            each[gone], belief[gone], belief[gone, -1] = 1, 0, 1
        prior = belief + conditions.doubt
        prior[:, -1] += conditions.muting * (1 - belief[:, 0])
        for c, evidence in enumerate(_evidence(each, prior)):
            if not absent[c]:
                _believe(conditions, belief[c], evidence)
            out[0, w, c] = 1 - belief[c, 0]
        out[1, w] = 1 - (belief * conditions.coupled).sum(axis=1)
    return out[0], out[1]
