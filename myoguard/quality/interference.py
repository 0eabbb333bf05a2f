"""Faults that show in the spectrum or level of a frame: mains, noise and a dead channel.

Each measure is the share of a frame's power that the fault explains, per (frame, channel).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

FRAME_S = 2.0
HOP_S = 0.5
SHORTEST_S = 0.5

MAINS_HZ = (50.0, 60.0)
_HARMONICS = 7
_LINE_HZ = 1.5
_AROUND_LINE_HZ = 12.0
_PROMINENCE = 6.0
MOTION_BELOW_HZ = 10.0
_EMG_TOP_HZ = 500.0
_LEVEL_TOP = 0.7
_EVEN = 0.7
_LOUDER_THAN_OTHERS = 5.0
# Sampled slowly, EMG itself is white up to the top of the spectrum.
SLOW_RATE_HZ = 800.0
_LOUDER_WHEN_SLOW = 100.0
_SILENT = 1e-3


class Frames(NamedTuple):
    starts: np.ndarray
    length: int
    frequencies: np.ndarray
    power: np.ndarray
    """(frame, channel, frequency), summing to the frame's variance without its drift."""
    drift: np.ndarray
    """(frame, channel): the power of the parabola that fits the frame best."""

    def band(self, low_hz: float, high_hz: float) -> np.ndarray:
        low, high = np.searchsorted(self.frequencies, [low_hz, high_hz + 1e-6])
        return self.power[..., low:high]

    def share_below(self, high_hz: float) -> np.ndarray:
        return self.band(0, high_hz).sum(axis=-1) / np.maximum(self.power.sum(axis=-1), 1e-300)


def frames_of(x: np.ndarray, rate_hz: float) -> Frames:
    """Overlapping spectra of a (channel, sample) array without gaps."""
    length = min(round(FRAME_S * rate_hz), x.shape[1])
    count = int(np.ceil((x.shape[1] - length) / (HOP_S * rate_hz))) + 1
    starts = np.linspace(0, x.shape[1] - length, count).round().astype(int)
    window = np.hanning(length + 2)[1:-1]
    pieces = np.stack([x[:, start : start + length] for start in starts]) * window
    parabolas, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3) * window[:, None])
    weights = pieces @ parabolas
    pieces -= weights @ parabolas.T
    drift = (weights**2).sum(axis=-1) / (window**2).sum()
    power = np.abs(fft.rfft(pieces)) ** 2 * (2 / (length * (window**2).sum()))
    power[..., 0] /= 2
    return Frames(starts, length, fft.rfftfreq(length, 1 / rate_hz), power, drift)


def mains_share(frames: Frames) -> np.ndarray:
    """Lines at 50 or 60 Hz and their harmonics, above the spectrum around them."""
    step, top = frames.frequencies[1], frames.frequencies[-1]
    shares = np.zeros((len(MAINS_HZ), *frames.power.shape[:2]))
    for share, mains_hz in zip(shares, MAINS_HZ, strict=True):
        for harmonic in range(1, _HARMONICS + 1):
            centre = harmonic * mains_hz
            width = max(_LINE_HZ + 0.5 * (harmonic == 1), 2 * step)
            if centre + width > top:
                break
            line = frames.band(centre - width, centre + width)
            reach = max(_AROUND_LINE_HZ, 4 * width)
            # The median of an exponential variable is ln 2 of its mean.
            floor = np.median(frames.band(centre - reach, centre + reach), axis=-1) / np.log(2)
            excess = line.sum(axis=-1) - floor * line.shape[-1]
            share += np.where(excess > (_PROMINENCE - 1) * floor * line.shape[-1] / 2, excess, 0)
    # Drift would hide a hum that matters within the band of the EMG.
    return shares.max(axis=0) / in_band(frames)


def in_band(frames: Frames) -> np.ndarray:
    """The (frame, channel) power in the EMG band, from 10 Hz up."""
    return np.maximum(frames.band(MOTION_BELOW_HZ, np.inf).sum(axis=-1), 1e-300)


def of_fellows(values: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """For each (frame, channel), the lower median of the other living channels; NaN without any."""
    ordered = np.sort(np.where(alive, values, np.inf), axis=1)
    count = alive.sum(axis=1, keepdims=True) - alive
    middle = np.maximum(count - 1, 0) // 2
    middle += alive & (values <= np.take_along_axis(ordered, middle, axis=1))
    median = np.take_along_axis(ordered, np.minimum(middle, values.shape[1] - 1), axis=1)
    return np.where(count > 0, median, np.nan)


def noise_share(x: np.ndarray, frames: Frames, alive: np.ndarray) -> np.ndarray:
    """A level floor at the top of the band, where EMG falls off, well above the other channels'.

    Without that comparison it could not be told from an amplifier's own noise during rest.
    """
    top = min(frames.frequencies[-1], _EMG_TOP_HZ)
    lower, upper = frames.band(0.56 * top, 0.7 * top), frames.band(0.74 * top, 0.88 * top)
    if not (lower.size and upper.size):
        return np.zeros(alive.shape)
    below, floor = (np.median(band, axis=-1) / np.log(2) for band in (lower, upper))
    slow = 2 * frames.frequencies[-1] < SLOW_RATE_HZ
    loud = floor > (_LOUDER_WHEN_SLOW if slow else _LOUDER_THAN_OTHERS) * of_fellows(floor, alive)
    share = floor * len(frames.frequencies) / in_band(frames)
    noisy = loud & (floor > _LEVEL_TOP * below)
    # Sharp motor-unit potentials are broadband too, but noise is there between them as well.
    for frame, channel in np.argwhere(noisy):
        fast = np.abs(np.diff(x[channel, frames.starts[frame] :][: frames.length], 2))
        noisy[frame, channel] = (np.median(fast) / 0.6745) ** 2 > _EVEN * np.mean(fast**2)
    return np.where(noisy, np.minimum(share, 1), 0)


def silence(frames: Frames, alive: np.ndarray) -> np.ndarray:
    """1 where a channel lies 30 dB below the quietest that the others typically get."""
    level = in_band(frames)
    quietest = np.broadcast_to(np.where(alive, level, np.inf).min(axis=0), level.shape)
    return (level < _SILENT * of_fellows(quietest, alive)).astype(float)
