"""The calibration's amplitudes, beside which an effort is measured."""

from typing import NamedTuple

import numpy as np

_FLOOR = 1e-3  # of a channel's greatest amplitude; silence has no logarithm


class Scale(NamedTuple):
    """With a channel's amplitude a, its usual one m in a gesture and r at rest,

        effort = Σ w (a - r) / Σ w (m - r),   w = max(m - r, 0) / m²,

    summed over the trusted channels. Every channel that the gesture lifts well above rest thus has
    about the same say, and losing one changes little. Without a rest gesture, r is 0.
    """

    floor: np.ndarray
    """(channel,): an amplitude that stands for silence."""
    resting: np.ndarray
    """(channel,): r."""
    rise: np.ndarray
    """(gesture, channel): max(m - r, 0)."""
    weights: np.ndarray
    """(gesture, channel): w."""


class Efforts(NamedTuple):
    usual: np.ndarray
    """(gesture, channel): the geometric mean of the amplitude; NaN where unknown."""
    rest: int | None
    """The code of the gesture that is rest."""

    @classmethod
    def fit(cls, amplitudes: np.ndarray, codes: np.ndarray, rest: int | None) -> "Efforts":
        """From (window, channel) with NaN for a gap, and each window's gesture as a code."""
        sizes = np.ma.masked_invalid(amplitudes.astype(float))
        levels = np.ma.log(np.ma.maximum(sizes, _FLOOR * sizes.max(axis=0)))
        means = np.ma.stack([levels[codes == code].mean(axis=0) for code in np.unique(codes)])
        return cls(np.exp(means.filled(np.nan)), rest)

    def scale(self) -> Scale:
        """A channel that is unknown in any gesture has no say."""
        known = np.isfinite(self.usual).all(axis=0)
        usual = np.where(known, self.usual, 1)
        resting = np.zeros(len(known)) if self.rest is None else usual[self.rest]
        rise = np.maximum(usual - resting, 0) * known
        return Scale(_FLOOR * usual.max(axis=0), resting, rise, rise / usual**2)
