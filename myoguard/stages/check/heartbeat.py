"""ECG in an EMG channel: one brief waveform that returns at the steady pace of a heart."""

from functools import cache

import numpy as np
from scipy import signal as dsp

LOWEST_RATE_HZ = 100.0
_WORKING_RATE_HZ = 125.0
_QRS_BAND_HZ = (4.0, 28.0)
_SPAN_S = 6.0
_BEAT_INTERVAL_S = (0.33, 1.6)
_HALF_BEAT_S = 0.14
_FEWEST_BEATS = 3
_UNSTEADY = 0.2
_ALIKE = 0.8
_STANDS_OUT = 2.0


@cache
def _band_pass(rate_hz: float) -> np.ndarray:
    return dsp.butter(3, _QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos")


def heartbeats(x: np.ndarray, rate_hz: float) -> list[list[tuple[int, int]]]:
    """For each channel of a (channel, sample) array, the (start, end) of spans with a heartbeat."""
    step = max(int(rate_hz // _WORKING_RATE_HZ), 1)
    slow = dsp.sosfiltfilt(_band_pass(rate_hz), x, padtype="even")[:, ::step]
    length = min(round(_SPAN_S * rate_hz / step), slow.shape[1])
    count = int(np.ceil(2 * (slow.shape[1] - length) / length)) + 1
    starts = np.linspace(0, slow.shape[1] - length, count).astype(int)
    return [
        [
            (int(start) * step, min(int(start + length) * step, x.shape[1]))
            for start in starts
            if _beats(channel[start : start + length], rate_hz / step)
        ]
        for channel in slow
    ]


def _beats(x: np.ndarray, rate_hz: float) -> bool:
    half, shortest = round(_HALF_BEAT_S * rate_hz), round(_BEAT_INTERVAL_S[0] * rate_hz)
    if len(x) < 2 * half + _FEWEST_BEATS * shortest:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(x, 2 * half + 1)
    energy = np.einsum("ij,ij->i", windows, windows)
    peaks, _ = dsp.find_peaks(np.abs(x[half:-half]), distance=shortest)
    # Each of the largest deflections is tried as the template, as one may be a burst of EMG.
    for seed in peaks[np.argsort(-energy[peaks])[:3]]:
        template = windows[seed]
        for _ in range(2):
            match = windows @ template
            found, _ = dsp.find_peaks(match, height=0.45 * template @ template, distance=shortest)
            if len(found) < _FEWEST_BEATS:
                break
            template = windows[found].mean(axis=0)
        else:
            if _steady(found / rate_hz, len(x) / rate_hz) and _alike(windows[found], x):
                return True
    return False


def _steady(times: np.ndarray, duration_s: float) -> bool:
    intervals = np.diff(times)
    usual = np.median(intervals)
    regular = np.abs(intervals / usual - 1) < _UNSTEADY
    covered = (regular.sum() + 2) * usual >= 0.7 * duration_s
    return bool(usual <= _BEAT_INTERVAL_S[1] and covered and regular.mean() >= 0.7)


def _alike(beats: np.ndarray, x: np.ndarray) -> bool:
    """Each beat resembles the sum of the others, and stands out from the time between."""
    others = beats.sum(axis=0) - beats
    norms = np.linalg.norm(beats, axis=1) * np.linalg.norm(others, axis=1)
    likeness = np.median((beats * others).sum(axis=1) / norms)
    middle = beats[:, beats.shape[1] // 4 : -(beats.shape[1] // 4)]
    height = np.median(np.sqrt((middle**2).mean(axis=1)))
    return bool(likeness >= _ALIKE and height >= _STANDS_OUT * np.median(np.abs(x)) / 0.6745)
