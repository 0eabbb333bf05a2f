"""Whether a subject's recordings are envelopes: decided here for `ingest`, studies and `train`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoguard.core.envelope import looks_like_envelope
from myoguard.storage.recordings.entry import Entry

_PIECES = 8
_PIECE_S = 20.0
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class SignalKind(NamedTuple):
    envelope: bool
    guessed: bool
    """Neither a file nor an option said so."""


def signal_kind(entries: Sequence[Entry]) -> SignalKind:
    """What the recordings state, or else what they look like together.

    They have the same channels. One file alone would be a poor witness, as it may hold only rest.
    """
    if any(entry.envelope or entry.raw for entry in entries):
        return SignalKind(any(entry.envelope for entry in entries), guessed=False)
    edges = np.cumsum([0, *(entry.samples for entry in entries)])
    pieces = []
    # Steps of the golden ratio spread evenly, and do not fall into step with repeated gestures.
    for position in (np.arange(_PIECES) * _GOLDEN_RATIO % 1 * edges[-1]).astype(int):
        index = np.searchsorted(edges, position, side="right") - 1
        entry = entries[index]
        length = min(entry.samples, round(_PIECE_S * entry.rate_hz))
        start = min(position - edges[index], entry.samples - length)
        order = [entry.channels.index(name) for name in entries[0].channels]
        pieces.append(np.asarray(entry.read().samples[start : start + length], float).T[order])
    return SignalKind(looks_like_envelope(pieces), guessed=True)


def guess_remark(subjects: str) -> str:
    """What the user is told when the signal of `subjects` is taken for an envelope."""
    return (
        f"The signal of {subjects} looks like an envelope, so it is not filtered. If it is raw "
        "EMG, ingest it with --raw; --envelope confirms the guess."
    )
