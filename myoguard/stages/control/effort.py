"""How hard a gesture is made, beside its calibration: 0 at rest, and 1 at the calibrated effort."""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel

_FLOOR = 1e-3  # of a channel's greatest amplitude; silence has no logarithm


class Efforts(NamedTuple):
    """The amplitudes of the calibration."""

    usual: np.ndarray
    """(gesture, channel): the geometric mean; NaN where unknown."""

    @classmethod
    def fit(cls, amplitudes: np.ndarray, codes: np.ndarray) -> "Efforts":
        """From (window, channel) with NaN for a gap, and each window's gesture as a code."""
        sizes = np.ma.masked_invalid(amplitudes.astype(float))
        levels = np.ma.log(np.ma.maximum(sizes, _FLOOR * sizes.max(axis=0)))
        means = np.ma.stack([levels[codes == code].mean(axis=0) for code in np.unique(codes)])
        return cls(np.exp(means.filled(np.nan)))


@kernel(checked=True)
def _sums(
    amplitudes: np.ndarray,
    trusted: np.ndarray,
    gesture: np.ndarray,
    rest: np.ndarray,
    rise: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    reached, usual = np.zeros(len(gesture)), np.zeros(len(gesture))
    for w, g in enumerate(gesture):
        for c in range(len(rest)):
            weight = weights[g, c] * trusted[w, c]
            reached[w] += weight * (amplitudes[w, c] - rest[c])
            usual[w] += weight * rise[g, c]
    return reached, usual


class EffortScale:
    """With a channel's amplitude a, its usual one m in a gesture and r in the quietest gesture,
    which counts as rest,

        effort = Σ w (a - r) / Σ w (m - r),   w = max(m - r, 0) / m²,

    summed over the trusted channels. Every channel that the gesture lifts well above rest thus has
    about the same say, and losing one changes little.
    """

    def __init__(self, efforts: Efforts) -> None:
        self.known = np.isfinite(efforts.usual).all(axis=0)
        """(channel,) bool. The other channels have no say."""
        usual = np.where(self.known, efforts.usual, 1)
        self.floor = _FLOOR * usual.max(axis=0)
        """(channel,): an amplitude that stands for silence."""
        self._rest = usual[np.log(usual).sum(axis=1).argmin()]
        self._rise = np.maximum(usual - self._rest, 0)
        self._weights = self._rise / usual**2

    def sums(
        self, amplitudes: np.ndarray, trusted: np.ndarray, gesture: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and the denominator, each (window,). At rest both are 0.

        `amplitudes` and `trusted` are (window, channel), and `gesture` holds codes.
        """
        return _sums(amplitudes, trusted, gesture, self._rest, self._rise, self._weights)
