"""Faults that take signal away: poor contact, an amplifier at its limit, a lifted electrode.

They act about the samples' mean, as an amplifier's offset is no part of the signal. Attenuation and
clipping (Trajdos and Kurzynski, 2024, section 4) can at most remove everything, which is 0 dB
against the samples' own variance: below that, the channel is flat.
"""

import numpy as np
from scipy.optimize import brentq

from myoguard.core.contaminant import Context
from myoguard.stages.contaminate.base import register_contaminant

_DEFAULT_SNR_DB = 3.0
_LIFTED_NOISE_DB = 40.0
_LOG_LEVELS = (-20.0, 20.0)  # of the standard deviation: from flat to untouched


def _offset(samples: np.ndarray) -> float:
    """The mean of the samples that are no gap."""
    present = samples[np.isfinite(samples)]
    return float(present.mean(dtype=float)) if len(present) else 0.0


def _lost_amplitude(context: Context) -> float:
    """The distortion's RMS as a share of the signal's: 10^(−SNR/20), and at most 1."""
    snr_db = _DEFAULT_SNR_DB if context.snr_db is None else context.snr_db
    return min(1.0, 10 ** (-snr_db / 20))


@register_contaminant("attenuation")
def attenuation(samples: np.ndarray, context: Context) -> np.ndarray:
    """A gain of 1 − 10^(−SNR/20)."""
    offset = _offset(samples)
    return offset + (samples - offset) * (1 - _lost_amplitude(context))


@register_contaminant("clipping")
def clipping(samples: np.ndarray, context: Context) -> np.ndarray:
    """level · tanh(x / level), with the level at which the distortion has the SNR."""
    offset = _offset(samples)
    centred = samples.astype(float) - offset
    level = clipping_level(centred, context)
    return samples.copy() if np.isinf(level) else offset + saturated(centred, level)


def saturated(centred: np.ndarray, level: float) -> np.ndarray:
    return level * np.tanh(centred / level) if level else 0 * centred


def clipping_level(centred: np.ndarray, context: Context) -> float:
    """Of `clipping`, for (sample,) about their mean. 0 leaves nothing, and infinity everything."""
    present = centred[np.isfinite(centred)]
    if not present.any():
        return np.inf
    deviation = present.std()
    unit, wanted = present / deviation, _lost_amplitude(context) ** 2

    def excess(log_level: float) -> float:
        level = np.exp(log_level)
        return float(np.mean(np.square(unit - level * np.tanh(unit / level))) - wanted)

    if excess(_LOG_LEVELS[0]) <= 0:
        return 0.0
    if excess(_LOG_LEVELS[1]) >= 0:
        return np.inf
    return deviation * np.exp(brentq(excess, *_LOG_LEVELS, xtol=1e-4))


@register_contaminant("lifted")
def lifted(samples: np.ndarray, context: Context, gain: float = 0.02) -> np.ndarray:
    """An electrode off the skin: `gain` of the signal, and white noise at the SNR (40 dB)."""
    offset = _offset(samples)
    noise = context.at_snr(context.rng.standard_normal(len(samples)), _LIFTED_NOISE_DB)
    return offset + gain * (samples - offset) + noise
