"""A fold's test trials, cut into pieces and joined so that the gesture keeps changing.

Most data sets hold each trial apart, and a cue's label says when a change was asked for, not when
it came. In a spliced signal every sample is recorded, and the moment of each change is known.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.seeding import generator
from myoguard.storage.recordings.subject import Subject

_VERSION = 1
"""Raise it when a change here alters the signal."""


class Spliced(Subject):
    """One recording, whose trials are the pieces. A trial begins in the middle of its fade."""

    def __init__(
        self, whole: Subject, trials: Sequence[int], piece_ms: float, fade_ms: float, seed: int
    ) -> None:
        vars(self).update(vars(whole))
        self._whole = whole
        self._settings = {"trials": trials, "piece_ms": piece_ms, "fade_ms": fade_ms, "seed": seed}
        self._length, self._fade = (round(ms * whole.rate_hz / 1000) for ms in (piece_ms, fade_ms))
        pieces = [(trial, start) for trial in trials for start in self._starts_in(trial)]
        if len({whole.gesture[trial] for trial, _ in pieces}) < 2:
            raise InputError(
                f"delays are measured on pieces of {piece_ms:g} ms, but fewer than two gestures "
                "have a test trial that long. Lower score.wearer.piece_ms."
            )
        order = generator(seed, whole.name, "pieces").permutation(len(pieces))
        origin, self._source_start = np.array(pieces)[order].T
        self.gesture, self.repetition = whole.gesture[origin], whole.repetition[origin]
        self.session, self.recording = whole.session[origin], np.zeros(len(origin), int)
        stride = self._length - self._fade
        self.edges = np.array([0, stride * len(origin) + self._fade])
        changes = stride * np.arange(1, len(origin)) + self._fade // 2
        self.start, self.end = np.r_[0, changes], np.r_[changes, self.edges[1]]

    def _starts_in(self, trial: int) -> range:
        """As many pieces as fit, in the middle of the trial, away from its onset and its end."""
        start, end = self._whole.start[trial], self._whole.end[trial]
        spare = (end - start) % self._length
        return range(start + spare // 2, end - self._length + 1, self._length)

    @property
    def description(self) -> dict[str, Any]:
        return {**super().description, "spliced": {**self._settings, "version": _VERSION}}

    def read(self) -> np.ndarray:
        """(channel, sample). In a fade, raw signals add up by power and envelopes by level."""
        source, fade = self._whole.read(), self._fade
        share = (np.arange(fade) + 0.5) / max(fade, 1)
        entering, leaving = (share, 1 - share) if self.envelope else np.sqrt([share, 1 - share])
        signal = np.empty((len(source), self.edges[1]), np.float32)
        for index, start in enumerate(self._source_start):
            piece, at = source[:, start : start + self._length], index * (self._length - fade)
            old, new = signal[:, at : at + fade].copy(), piece[:, :fade]
            signal[:, at : at + self._length] = piece
            if index and fade:
                # An amplifier's offset is no power, and passes over as a level does.
                old_offset, new_offset = (each.mean(axis=1, keepdims=True) for each in (old, new))
                offset = (1 - share) * old_offset + share * new_offset
                mixed = leaving * (old - old_offset) + entering * (new - new_offset)
                signal[:, at : at + fade] = offset + mixed
        return signal
