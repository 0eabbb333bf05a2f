"""Faults that show in the sample values of one channel: gaps, stuck values and clipping."""

import numpy as np

from myoguard.quality.verdicts import FoundFault, stretches

_FLAT_S = 1.0
_UNEVEN_END_S = 0.05
_SHORTEST_HOLD_S = 0.01
_FEWEST_HELD = 8
_CHANCE = 1e-9
_CONTEXT = 100
_FAR_LEAP = 20
_GARBLED = 4.0
_FEWEST_AT_RAIL = 4
_NEIGHBOURING_LEVELS = 8
_FEWEST_LEVELS = 32
_CLIP_FRAME_S = 0.25
_SEVERE_CLIPPING = 0.02


def _whole(kind: str, start: int, end: int, rate_hz: float) -> FoundFault:
    return FoundFault(
        kind, float(start / rate_hz), float(end / rate_hz), float((end - start) / rate_hz)
    )


def gaps(x: np.ndarray, rate_hz: float) -> list[FoundFault]:
    return [_whole("dropout", start, end, rate_hz) for start, end in stretches(np.isnan(x))]


def padding(rows: np.ndarray, rate_hz: float) -> int:
    """How many of the first (sample, channel) rows an exporter has filled in.

    Either all their channels hold one value, or for a moment one channel is missing or zero, as
    where the sensors did not all stop on the same sample.
    """
    if not len(rows):
        return 0
    same = ((rows == rows[:1]) | (np.isnan(rows) & np.isnan(rows[:1]))).all(axis=1)
    alike = 0 if same.all() else int(same.argmin())
    missing, zeros = np.isnan(rows).argmin(axis=0), (rows == 0).argmin(axis=0)
    own = np.concatenate([missing, zeros[zeros >= _FEWEST_HELD]])
    return max(alike if alike > 1 else 0, int(own[own <= _UNEVEN_END_S * rate_hz].max(initial=0)))


def at_rails(x: np.ndarray, envelope: bool) -> np.ndarray:
    """Samples at an extreme value that is far more common than the values next to it."""
    levels, counts = np.unique(x[np.isfinite(x)], return_counts=True)
    clipped = np.zeros(len(x), bool)
    # A quiet channel of a coarse converter has few levels, and piles up on all of them.
    if len(levels) < _FEWEST_LEVELS:
        return clipped
    for side in (-1,) if envelope else (1, -1):
        edge, *inner = counts[::side][: _NEIGHBOURING_LEVELS + 1]
        if edge >= _FEWEST_AT_RAIL and edge > 2.5 * max(np.mean(inner), inner[0]):
            clipped |= x == levels[::side][0]
    return clipped


def clipping(clipped: np.ndarray, rate_hz: float) -> list[FoundFault]:
    frame = max(round(_CLIP_FRAME_S * rate_hz), 1)
    faults = []
    for index, count in zip(
        *np.unique(np.flatnonzero(clipped) // frame, return_counts=True), strict=True
    ):
        fault = _whole("clipping", index * frame, min((index + 1) * frame, len(clipped)), rate_hz)
        faults.append(fault if count >= _SEVERE_CLIPPING * frame else fault._replace(severe_s=0.0))
    return faults


def held(x: np.ndarray, clipped: np.ndarray, rate_hz: float) -> list[FoundFault]:
    """Runs of one value too long for chance, given how often neighbours are equal nearby."""
    same = x[1:] == x[:-1]
    runs = stretches(same)
    runs = runs[runs[:, 1] - runs[:, 0] >= max(_FEWEST_HELD, _SHORTEST_HOLD_S * rate_hz)]
    faults = []
    for start, end in runs:
        nearby = np.concatenate([same[max(start - _CONTEXT, 0) : start], same[end:][:_CONTEXT]])
        chance = max(nearby.mean(), 0.05) if len(nearby) else 0.0
        if (end + 1 - start) / rate_hz >= _FLAT_S or not len(nearby):
            faults.append(_whole("flat", start, end + 1, rate_hz))
        elif not clipped[start] and chance ** (end - start) < _CHANCE:
            faults.append(_whole("dropout", start, end + 1, rate_hz))
    return faults


def find_garbled(x: np.ndarray, rate_hz: float) -> list[FoundFault]:
    """Lone samples far from all around them, as a transmission error leaves them."""
    leap = np.minimum(np.abs(x[1:-1] - x[:-2]), np.abs(x[1:-1] - x[2:]))
    known = leap[leap > 0]
    faults = []
    for index in np.flatnonzero(leap > _FAR_LEAP * np.median(known)) + 1 if len(known) else ():
        around = np.concatenate([x[max(index - _CONTEXT, 0) : index], x[index + 1 :][:_CONTEXT]])
        if leap[index - 1] > _GARBLED * np.nanmax(np.abs(around - np.nanmedian(around))):
            faults.append(_whole("dropout", int(index), int(index) + 1, rate_hz))
    return faults
