"""The ways in which a band can be put on again, and what each does to the features."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from myoguard.core.layout import NO_PARTNER, ring_size
from myoguard.guard.fit.columns import kinds, owners_of_all
from myoguard.guard.fit.memory import Memory


class Placement(NamedTuple):
    """Where the muscles lie now. The order is reversed first, and the ring is turned then."""

    turn: float = 0.0
    """In electrodes, towards later channels."""
    mirrored: bool = False
    """Each ring's channels run the other way round."""
    upside_down: bool = False
    """The rings have changed places too, and every signal its sign."""

    def whole(self) -> "Placement":
        """The nearest placement that only renumbers the channels."""
        return self._replace(turn=round(self.turn))

    def degrees(self, electrodes: int) -> float:
        """The turn of the band itself, which is against that of the muscles under it."""
        return -360 * self.turn / electrodes or 0.0  # never -0.0

    def undone(self) -> "Placement":
        return self if self.mirrored else self._replace(turn=-self.turn)


class Change(NamedTuple):
    """How an adaptation has moved the gestures. Signals that it did not see move likewise."""

    placement: Placement
    shift: np.ndarray
    """(channel, feature): what the movements' `additive` features gained then, in the mean."""
    doubt: float
    """The spread of a single movement's levels about that."""


def turning_size(memory: Memory) -> int:
    """The electrodes once round the arm; 0 where there is no ring, or one too sparse to turn."""
    size = ring_size(memory.layout, memory.stored.shape[1])
    return size if size >= memory.parameters.fewest_electrodes else 0


def placements(memory: Memory, per_electrode: int, most: int) -> list[Placement]:
    """The placement of the memory itself, and then all others that its layout allows."""
    size = turning_size(memory)
    if not size:
        return [Placement()]
    count = size * min(per_electrode, most // size) or most
    turns = (np.arange(count) * size / count + size / 2) % size - size / 2
    ways = (False, False), (True, False), (True, True)
    return [Placement(turn, *way) for way in ways for turn in turns.tolist()]


def moved(values: np.ndarray, placement: Placement, layout: str) -> np.ndarray:
    """(..., channel, feature) as the band would see them in this placement.

    Between two electrodes, each feature is read off a cubic through the four nearest (Catmull-Rom).
    """
    if placement == Placement():
        return values
    channels, width = values.shape[-2:]
    if placement.mirrored:
        source, sign = _mirror(layout, channels, width, placement.upside_down)
        values = (values.reshape(*values.shape[:-2], -1)[..., source] * sign).reshape(values.shape)
    rings = values.reshape(*values.shape[:-2], -1, ring_size(layout, channels), width)
    whole = math.floor(placement.turn)
    f = placement.turn - whole
    weights = {
        -1: -f * (1 - f) ** 2 / 2,
        0: (3 * f**3 - 5 * f**2 + 2) / 2,
        1: (-3 * f**3 + 4 * f**2 + f) / 2,
        2: -(f**2) * (1 - f) / 2,
    }
    parts = [weight * np.roll(rings, whole + k, axis=-2) for k, weight in weights.items() if weight]
    return np.sum(parts, axis=0).reshape(values.shape)


def moved_channels(marks: np.ndarray, placement: Placement, layout: str) -> np.ndarray:
    """(..., channel) renumbered for a `whole` placement."""
    return marks[..., _sources(layout, marks.shape[-1], placement)]


def _sources(layout: str, channels: int, placement: Placement) -> np.ndarray:
    """(channel,): the channel whose muscle each one has taken over."""
    rings = np.arange(channels).reshape(-1, ring_size(layout, channels) or channels)
    rings = rings[:: -1 if placement.upside_down else 1, :: -1 if placement.mirrored else 1]
    return np.roll(rings, int(placement.turn), axis=1).ravel()


@cache
def _mirror(
    layout: str, channels: int, width: int, upside_down: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For each of a window's flattened columns, the one that it takes over, and a sign.

    A pair's column belongs to the earlier of its channels, which is now the other one.
    """
    source = _sources(layout, channels, Placement(0, True, upside_down))
    kind = np.tile(kinds(channels, width, layout), channels)
    own, other = owners_of_all(channels, width, layout)
    columns = source[own] * width + np.arange(channels * width) % width
    columns[other == NO_PARTNER] = np.flatnonzero(other == NO_PARTNER)
    pairs = np.flatnonzero((own != other) & (other != NO_PARTNER))
    known = {(kind[c], frozenset((own[c], other[c]))): c for c in pairs}
    for c in pairs:
        columns[c] = known[kind[c], frozenset((source[own[c]], source[other[c]]))]
    flipped = upside_down & np.char.startswith(kind, "skew")
    return columns, np.where(flipped, -1, 1).astype(np.float32)
