"""Fitting the spotter of short gestures. `run/spot.py` explains the model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from myoguard.core.decisions import NO_GESTURE
from myoguard.core.layout import NO_PARTNER, partners
from myoguard.core.smoothing import pace
from myoguard.guard.fit.columns import first_of_twins, kinds, owners_of_all
from myoguard.guard.fit.placement import Change, moved
from myoguard.guard.fit.sampling import evenly, gesture_means
from myoguard.guard.fit.scorer import fit_ridge, fit_whitener
from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.model import Columns, SpotterModel, Timing
from myoguard.guard.parameters import SpotterParameters
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.features import LEVEL, MEAN, OWN, PAIRED_SERIES
from myoguard.guard.run.spot import Described, describe, new_history

WAKE = -2
"""The code of the wake gesture."""

_SLICES, _GAP_MS, _BOX_MS, _BEFORE_MS, _MEAN_MS = 7, 125.0, 175.0, 400.0, 500.0
_PACES = (0.6, 0.8, 1.0, 1.25, 1.6)  # at which each trial is replayed
_JITTER_MS = 25.0  # a peak is also learned this much early and late
_SAME_PEAK_MS, _NEARLY_AS_LOUD = 300.0, 0.8
_QUIET_WINDOWS = 20
_SHORT_MS = (
    400,
    600,
    800,
    1000,
    1400,
)  # a held gesture is also learned as a burst of these lengths
_TINY = 1e-30
_LEAST_OF_OVERALL_SPREAD = 0.1
_DOUBT = 2.0  # after a turn, the examples spread by this many times the doubt of its `Change`
_CORRELATION_DOUBT = 0.2
_MOST_OTHERS = 4000


class Examples(NamedTuple):
    """Described peaks, from which the spotter can be fitted again."""

    values: np.ndarray
    """(example, channel, slice + pair) float32."""
    codes: np.ndarray
    """(example,): a gesture, `WAKE`, or `NO_GESTURE`."""

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        values, codes = map(np.concatenate, zip(*parts, strict=True))
        others = evenly(np.flatnonzero(codes == NO_GESTURE), _MOST_OTHERS)
        rows = np.union1d(np.flatnonzero(codes != NO_GESTURE), others)
        return cls(values[rows], codes[rows])

    def changed(self, change: Change, timing: Timing, layout: str) -> "Examples":
        """As the band would record them now. The slices move as a window's bands do."""
        padded = np.pad(self.values, ((0, 0), (0, 0), (len(OWN), 0)))
        values = moved(padded, change.placement, layout)[..., len(OWN) :].astype(np.float32)
        shift = change.shift
        gains = np.exp(shift[:, MEAN if timing.envelope else LEVEL])
        values[..., : timing.slices] *= np.sqrt(gains)[..., None]
        values[..., timing.slices :] += shift[:, shift.shape[1] - timing.pairs :]
        return self._replace(values=values)

    def blurred(self, change: Change, timing: Timing) -> "Examples":
        """With noise for what an adaptation cannot know, as it has seen few of these gestures."""
        values, rng = self.values.copy(), np.random.default_rng(0)
        amplitudes, correlations = values[..., : timing.slices], values[..., timing.slices :]
        amplitudes *= np.exp(rng.normal(0, _DOUBT * change.doubt, values.shape[:2]) / 2)[..., None]
        correlations += rng.normal(0, _CORRELATION_DOUBT, correlations.shape)
        return self._replace(values=values)


def _amplitudes(features: np.ndarray, envelope: bool) -> np.ndarray:
    return features[..., MEAN] if envelope else np.exp(features[..., LEVEL])


def new_timing(
    features: np.ndarray, step_ms: float, layout: str, envelope: bool, parameters: SpotterParameters
) -> Timing:
    """For the gestures whose (window, channel, feature) these are."""
    channels, loudest = features.shape[1], _amplitudes(features, envelope).sum(axis=1).max()
    times = _GAP_MS, _BOX_MS, _BEFORE_MS, parameters.wait_ms, parameters.pause_ms
    gap, box, before, after, pause = (max(1, round(ms / step_ms)) for ms in times)
    pairs = PAIRED_SERIES * partners(layout, channels).shape[1]
    weight = pace(step_ms, _MEAN_MS)
    return Timing(_SLICES, gap, box, before, after, pause, pairs, weight, envelope, float(loudest))


class Collector:
    """Makes examples of guard's (window, channel, feature), whose windows are `step_ms` apart."""

    def __init__(self, timing: Timing, step_ms: float) -> None:
        self._timing, self._step_ms = timing, step_ms
        self._jitter = self._steps(_JITTER_MS)

    def _steps(self, ms: float) -> int:
        return max(1, round(ms / self._step_ms))

    def _describe(self, features: np.ndarray) -> Described:
        history = new_history(self._timing, features.shape[1])
        trusted, first = np.ones(features.shape[:2], bool), np.arange(len(features)) == 0
        return describe(self._timing, history, np.ascontiguousarray(features), trusted, first)

    def _peaks(self, seen: Described) -> np.ndarray:
        """Even small ones, of which a stream takes few for candidates."""
        loudness = seen.loudness
        peaks = np.flatnonzero(loudness == maximum_filter1d(loudness, 2 * self._jitter + 1))
        return peaks[peaks + self._timing.after < len(loudness)]

    def _at(self, seen: Described, peaks: np.ndarray, code: int) -> Examples:
        return Examples(seen.values[peaks + self._timing.after], np.full(len(peaks), code))

    def _amplitudes(self, features: np.ndarray) -> np.ndarray:
        return _amplitudes(features, self._timing.envelope)

    def _between_rests(self, features: np.ndarray, quiet: np.ndarray) -> np.ndarray:
        """The windows, with the quietest of `quiet` for as long as a description reaches."""
        quietest = quiet[np.argsort(self._amplitudes(quiet).sum(axis=1))[:_QUIET_WINDOWS]]
        reach = round(max(_PACES) * self._timing.slices * self._timing.gap)
        rest = quietest[np.arange(reach) % len(quietest)]
        return np.concatenate([rest, features, rest])

    def activity(self, features: np.ndarray) -> Examples:
        """Every peak of a signal that holds no gesture."""
        seen = self._describe(features)
        return self._at(seen, self._peaks(seen), NO_GESTURE)

    def short(self, features: np.ndarray, code: int) -> Examples:
        """One trial's highest peak at several paces. Its far lower peaks are no gesture."""
        signal = self._between_rests(features, features)
        seen, steps = self._describe(signal), np.arange(len(signal))
        top, peaks = seen.loudness.argmax(), self._peaks(seen)
        loud = seen.loudness[peaks] > _NEARLY_AS_LOUD * seen.loudness[top]
        far = abs(peaks - top) >= self._steps(_SAME_PEAK_MS)
        inside = abs(peaks - len(signal) / 2) < len(features) / 2 + self._timing.box
        parts = [
            self._at(seen, peaks[loud & inside & (peaks != top)], code),
            self._at(seen, peaks[~loud & inside & far], NO_GESTURE),
        ]
        middle = top - self._timing.box // 2
        for speed in _PACES:
            rows = np.clip(np.round(middle + speed * (steps - middle)), 0, steps[-1]).astype(int)
            near = top + self._jitter * np.arange(-1, 2)
            parts.append(self._at(self._describe(signal[rows]), near, code))
        return Examples.joined(parts)

    def held(self, features: np.ndarray, code: int, quiet: np.ndarray) -> Examples:
        """A trial of a held gesture, as if it were begun from rest, and as if it were short."""
        signal = self._between_rests(features, quiet)
        seen, lead = self._describe(signal), (len(signal) - len(features)) // 2
        peaks = self._peaks(seen)
        parts = [self._at(seen, peaks[(peaks >= lead) & (peaks < len(signal) - lead)], NO_GESTURE)]
        low = self._amplitudes(signal[:lead]).mean(axis=0)
        for steps in map(self._steps, _SHORT_MS):
            piece = features[np.linspace(0, len(features) - 1, steps).round().astype(int)]
            sizes = low + np.hanning(steps + 2)[1:-1, None] * (self._amplitudes(piece) - low)
            piece[..., MEAN], piece[..., LEVEL] = sizes, np.log(np.maximum(sizes, _TINY))
            seen = self._describe(self._between_rests(piece, quiet))
            near = seen.loudness.argmax() + self._jitter * np.arange(-1, 2)
            parts.append(self._at(seen, near, code))
        return Examples.joined(parts)


def fit_spotter(
    examples: Examples,
    wanted: np.ndarray,
    timing: Timing,
    layout: str,
    parameters: SpotterParameters,
    seed: int | None,
) -> SpotterModel:
    """The model that spots the `wanted` codes. All other examples push every score below 0."""
    gesture = examples.codes != NO_GESTURE
    kind = np.unique(examples.codes[gesture], return_inverse=True)[1]
    # The metric is that of the gestures, and of as many other peaks.
    rows = np.append(np.flatnonzero(gesture), evenly(np.flatnonzero(~gesture), len(kind)))
    columns = _columns(examples.values[rows], kind, timing, layout, parameters)
    values = standardise(columns, examples.values.reshape(len(gesture), -1), 0.0)
    subspace = fit_subspace(values[rows], parameters.directions, seed)
    z = values @ subspace.directions
    whitener = fit_whitener(
        z[gesture], kind, z[rows], parameters.metric_shrinkage, parameters.kernel_sharpness
    )
    white, hits = z @ whitener, examples.codes[:, None] == wanted
    targets = np.where(hits.any(axis=1, keepdims=True), hits, -parameters.repulsion)
    centres = [evenly(white[each], parameters.centres // 2) for each in (gesture, ~gesture)]
    scorer = fit_ridge(whitener, white, targets, np.concatenate(centres), parameters.ridge)
    return SpotterModel(columns, subspace, scorer, timing, wanted, float(parameters.bar))


def _columns(
    values: np.ndarray, kind: np.ndarray, timing: Timing, layout: str, parameters: SpotterParameters
) -> Columns:
    """From (example, channel, column). The first examples are gestures, of these `kind`s."""
    _, channels, width = values.shape
    own = values[: len(kind)].astype(float)
    spread = (own - gesture_means(own, kind)[kind]).std(axis=0)
    spread += _LEAST_OF_OVERALL_SPREAD * values.std(axis=0)
    slices = spread[:, : timing.slices]
    slices[:] = slices.mean(axis=1, keepdims=True) / parameters.amplitude_weight
    padded = len(OWN) + width
    names = np.tile(kinds(channels, padded, layout), channels)
    owners = owners_of_all(channels, padded, layout)
    read = (first_of_twins(owners, names) == np.arange(len(names))) & (owners[1] != NO_PARTNER)
    described = np.arange(len(names)) % padded >= len(OWN)
    source = np.flatnonzero(read[described])
    return Columns(
        source,
        owners[:, described].take(source, axis=1),
        logged=np.zeros(len(source), bool),
        floor=np.full(len(source), -np.inf),
        centre=values.mean(axis=0, dtype=float).ravel()[source],
        scale=np.where(spread > 0, spread, 1).ravel()[source],
    )
