"""The feature `guard`: each channel's level, shape and spectrum, and how channels move together.

Three series are described: the signal without its slow drift (0), and its first (1) and second
(2) difference. Every column depends on one channel or on one pair, so a faulty channel spoils a
known set of columns and no other.

The constants here define the columns, as a published feature's do. They are not parameters.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from myoguard.core.compiled import kernel
from myoguard.core.errors import InputError
from myoguard.core.layout import NO_PARTNER, RING, partners
from myoguard.stages.features.base import FEATURES, Feature

NAME = "guard"
MOST_CHANNELS = 256
OWN = (
    *("mean", "rails", "repeats", "root", "recent"),
    *("level0", "level1", "level2"),
    *("crest0", "crest1", "crest2"),
    *("skew0", "skew1", "skew2"),
    "line",
)
"""A channel's first columns. Its bands follow, and then its pairs."""
MEAN, RAILS, REPEATS, ROOT, RECENT, LEVEL, CREST, SKEW = map(
    OWN.index, ("mean", "rails", "repeats", "root", "recent", "level0", "crest0", "skew0")
)
SLOPE_LEVEL, LINE = OWN.index("level1"), OWN.index("line")
SERIES, PAIRED_SERIES = 3, 2
SILENT = -80.0
"""Stands for the logarithm of zero."""

_BAND_EDGES_HZ = (0, 20, 45, 75, 115, 170, 240, 330, 420)
_HIGHEST_EDGE = 0.45  # of the rate
_WORKING_RATE_HZ = 1000  # surface EMG ends near 500 Hz; faster signals are averaged down
_RATE_SLACK = 0.1  # so that a rate just under 2 kHz is halved too
_DRIFT_S = 0.05
_RAIL_MARGIN = 0.01  # of the window's range
_RECENT_PARTS = 3
_TAPERED_SHARE = 0.1
_MOST_CORRELATION = 0.995  # keeps Fisher's z finite
_FEWEST_SAMPLES = 4
_WINDOWS_AT_ONCE = 64


def require_few_enough(channels: int) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(
            f"The signal has {channels} channels, but guard takes at most {MOST_CHANNELS}. Choose "
            "fewer, and check that the samples are (sample, channel)."
        )


def _thinning(rate_hz: float) -> int:
    """How many samples are averaged into one."""
    return max(1, int(rate_hz / _WORKING_RATE_HZ + _RATE_SLACK))


def _edges_hz(rate_hz: float) -> list[int]:
    return [edge for edge in _BAND_EDGES_HZ if edge < _HIGHEST_EDGE * rate_hz / _thinning(rate_hz)]


def columns(rate_hz: float, channels: int, layout: str = RING) -> list[str]:
    bands = [f"band{edge}" for edge in _edges_hz(rate_hz)]
    reach = partners(layout, channels).shape[1]
    pairs = [f"pair{series}+{k + 1}" for series in range(PAIRED_SERIES) for k in range(reach)]
    return [f"guard.{name}" for name in (*OWN, *bands, *pairs)]


@kernel
def _describe_contact(raw: np.ndarray, row: np.ndarray) -> bool:
    """Fill in `mean`, `rails` and `repeats`; False if the window holds a gap."""
    total, repeats, railed = 0.0, 0, 0
    low = high = raw[0]
    for i in range(len(raw)):
        total += raw[i]
    if not np.isfinite(total):
        return False
    for i in range(len(raw)):
        low = raw[i] if raw[i] < low else low
        high = raw[i] if raw[i] > high else high
    margin = np.float32(_RAIL_MARGIN) * (high - low)
    for i in range(len(raw)):
        railed += (raw[i] <= low + margin) | (raw[i] >= high - margin)
    for i in range(len(raw) - 1):
        repeats += raw[i + 1] == raw[i]
    row[MEAN] = total / len(raw)
    row[RAILS] = railed / len(raw)
    row[REPEATS] = repeats / (len(raw) - 1)
    return True


@kernel
def _thin(raw: np.ndarray, mean: np.float32, thinning: int, centred: np.ndarray) -> None:
    """Add to `centred` the means of each `thinning` samples, less the window's mean."""
    skipped, share = len(raw) - len(centred) * thinning, np.float32(1 / thinning)
    for offset in range(thinning):
        taken = raw[skipped + offset :: thinning]
        for i in range(len(centred)):
            centred[i] += (taken[i] - mean) * share


@kernel
def _make_series(centred: np.ndarray, half_drift: int, sums: np.ndarray, out: np.ndarray) -> None:
    """Fill in (series, sample). The drift is a moving mean, over fewer samples at the edges."""
    count = len(centred)
    for i in range(count):
        sums[i + 1] = sums[i] + centred[i]
    for i in range(count):
        first, last = max(0, i - half_drift), min(count, i + half_drift + 1)
        out[0, i] = centred[i] - (sums[last] - sums[first]) / (last - first)
    for i in range(count - 1):
        out[1, i] = centred[i + 1] - centred[i]
    for i in range(count - 2):
        out[2, i] = out[1, i + 1] - out[1, i]


@kernel
def _describe_series(series: np.ndarray, row: np.ndarray, energy: np.ndarray) -> None:
    """Fill in the columns from `root` to `skew2`, and each series' sum of squares."""
    count = series.shape[1]
    for s in range(SERIES):
        values, size, square, signed = series[s], 0.0, 0.0, 0.0
        for i in range(count):
            size += abs(values[i])
            square += values[i] * values[i]
            signed += values[i] * abs(values[i])
        energy[s] = square
        row[LEVEL + s] = np.log(size / count) if square > 0 else SILENT
        row[CREST + s] = np.log(np.sqrt(square * count) / size) if square > 0 else 0.0
        row[SKEW + s] = signed / square if square > 0 else 0.0
        if s == 1:
            row[ROOT] = np.sqrt(size / count)
    latest, size = series[0, count - count // _RECENT_PARTS :], 0.0
    for i in range(len(latest)):
        size += abs(latest[i])
    row[RECENT] = np.log(size / len(latest)) if size > 0 else SILENT


@kernel
def _describe_pairs(
    series: np.ndarray, energy: np.ndarray, partner: np.ndarray, rows: np.ndarray
) -> None:
    """Fill in the last columns of (channel, column): Fisher's z of each correlation."""
    channels, reach = partner.shape
    for c in range(channels):
        for s in range(PAIRED_SERIES):
            for k in range(reach):
                other, column = partner[c, k], rows.shape[1] - (PAIRED_SERIES - s) * reach + k
                norm = 0.0 if other == NO_PARTNER else np.sqrt(energy[c, s] * energy[other, s])
                # A partner's gap must not become this channel's, so it reads as unrelated.
                rows[c, column] = 0.0
                if norm > 0:
                    product = 0.0
                    for i in range(series.shape[2]):
                        product += series[c, s, i] * series[other, s, i]
                    correlation = _MOST_CORRELATION * product / norm
                    rows[c, column] = np.log((1 + correlation) / (1 - correlation)) / 2


@kernel
def _describe(
    signal: np.ndarray,
    start: np.ndarray,
    width: int,
    thinning: int,
    half_drift: int,
    partner: np.ndarray,
    taper: np.ndarray,
    centred: np.ndarray,
    out: np.ndarray,
) -> None:
    """All but the spectra into `out`, and each thinned, centred, tapered window into `centred`."""
    _, channels, count = centred.shape
    series, sums = np.zeros((channels, SERIES, count)), np.zeros(count + 1)
    energy = np.zeros((channels, SERIES))
    for w in range(len(start)):
        energy[:] = 0
        for c in range(channels):
            raw, row = signal[c, start[w] : start[w] + width], out[w, c]
            row[:] = np.nan
            if _describe_contact(raw, row):
                _thin(raw, row[MEAN], thinning, centred[w, c])
                _make_series(centred[w, c], half_drift, sums, series[c])
                _describe_series(series[c], row, energy[c])
                for i in range(count):
                    centred[w, c, i] *= taper[i]
        _describe_pairs(series, energy, partner, out[w])


@kernel
def _describe_spectra(spectra: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Fill in `line` and the bands from (window, channel, bin); a row with a gap becomes NaN."""
    power, silence = np.empty(spectra.shape[2]), np.exp(2 * SILENT)
    for w in range(out.shape[0]):
        for c in range(out.shape[1]):
            for i, value in enumerate(spectra[w, c]):
                power[i] = np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
            line = 0.0
            for i in range(len(power) - 1):  # a spectral line falls into two neighbouring bins
                line = max(line, power[i] + power[i + 1])
            out[w, c, LINE] = np.log(line + silence) / 2
            for band in range(len(edges) - 1):
                total = silence
                # In a short window a band can hold no bin; it then takes the next.
                for i in range(edges[band], max(edges[band + 1], edges[band] + 1)):
                    total += power[i]
                out[w, c, len(OWN) + band] = np.log(total) / 2
            total = 0.0
            for column in range(out.shape[2]):
                total += out[w, c, column]
            if not np.isfinite(total):
                out[w, c] = np.nan


class Plan(NamedTuple):
    """How a window of some width and rate is described."""

    thinning: int
    half_drift: int
    """The drift is the mean of this many thinned samples on each side."""
    taper: np.ndarray
    """(sample,), once thinned."""
    edges: np.ndarray
    """The first bin of each band, and then the number of bins."""


@cache
def plan_for(width: int, rate_hz: float) -> Plan:
    thinning = _thinning(rate_hz)
    samples = width // thinning
    if samples < _FEWEST_SAMPLES:
        raise InputError(
            f"A window of {width} samples at {rate_hz:g} Hz is too short for the feature "
            f"{NAME!r}. Raise preprocess.window_ms."
        )
    hertz = fft.rfftfreq(samples, thinning / rate_hz)
    first = np.minimum(np.searchsorted(hertz, _edges_hz(rate_hz)), len(hertz) - 1)
    half_drift = max(2, round(_DRIFT_S * rate_hz / thinning / 2))
    taper = tukey(samples, _TAPERED_SHARE) / samples
    return Plan(thinning, half_drift, taper.astype(np.float32), np.append(first, len(hertz)))


def _of_width(
    signal: np.ndarray, start: np.ndarray, width: int, rate_hz: float, layout: str
) -> np.ndarray:
    thinning, half_drift, taper, edges = plan_for(width, rate_hz)
    samples, partner = len(taper), partners(layout, len(signal))
    count = len(OWN) + len(edges) - 1 + PAIRED_SERIES * partner.shape[1]
    out = np.empty((len(start), len(signal), count), np.float32)
    for at in range(0, len(start), _WINDOWS_AT_ONCE):
        starts, rows = start[at : at + _WINDOWS_AT_ONCE], out[at : at + _WINDOWS_AT_ONCE]
        centred = np.zeros((len(starts), len(signal), samples), np.float32)
        _describe(signal, starts, width, thinning, half_drift, partner, taper, centred, rows)
        _describe_spectra(fft.rfft(centred), edges, rows)
    return out


def compute(
    signal: np.ndarray, start: np.ndarray, end: np.ndarray, rate_hz: float, layout: str = RING
) -> np.ndarray:
    """(window, channel, column) from a float32 (channel, sample) signal."""
    require_few_enough(len(signal))
    widths = end - start
    if len(set(widths.tolist())) == 1:
        return _of_width(signal, start, int(widths[0]), rate_hz, layout)
    count = len(columns(rate_hz, len(signal), layout))
    out = np.empty((len(start), len(signal), count), np.float32)
    for width in np.unique(widths):
        alike = widths == width
        out[alike] = _of_width(signal, start[alike], int(width), rate_hz, layout)
    return out


def amplitudes(features: np.ndarray, envelope: bool) -> np.ndarray:
    """(window, channel): an envelope's mean, or the RMS of a raw signal's first difference."""
    return features[:, :, MEAN] if envelope else np.exp(features[:, :, SLOPE_LEVEL])


@cache
def _for_layout(layout: str) -> Feature:
    return Feature(
        partial(compute, layout=layout),
        partial(columns, layout=layout),
        per_channel=False,
        for_layout=_for_layout,
        amplitudes=amplitudes,
        check_channels=require_few_enough,
    )


FEATURES.add(NAME, _for_layout(RING), version=2)
