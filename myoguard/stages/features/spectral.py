"""Summaries of a window's periodogram."""

import numpy as np
from scipy import fft

from myoguard.stages.features.base import register_columns
from myoguard.stages.features.batches import over_windows


def spectral(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    """Mean frequency, median frequency (both in Hz) and mean power, as (..., 3)."""
    n = windows.shape[-1]
    padded = max(2, 1 << (n - 1).bit_length())
    spectrum = fft.rfft(windows, padded)[..., : padded // 2]
    power = spectrum.real**2 + spectrum.imag**2
    hertz = np.arange(padded // 2) * (rate_hz / padded)
    below = power.cumsum(axis=-1)
    total = below[..., -1]
    mean = (power * hertz).sum(axis=-1) / np.where(total > 0, total, 1)
    median = hertz[(below > total[..., None] / 2).argmax(axis=-1)]
    return np.stack([mean, median, total / (n * n * len(hertz))], axis=-1)


register_columns(over_windows(spectral, "MNF"), "MNF", "MDF", "MNP")
