"""Surprise under a mixture of Gaussians with one full covariance, summed over time.

A channel is judged alone, given the trusted others, and in triples.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from myoguard.core.layout import RING, partners
from myoguard.core.verdicts import DISTRUSTED_ABOVE, Tracker, Verdicts
from myoguard.decoder.format_1.columns import CREST, MEAN, REPEATS, SLOPE_LEVEL, Columns

_ALONE_LIMIT, _GIVEN_LIMIT, _CERTAIN = 6.0, 4.0, np.log(9)
_LEEWAY = np.log([(1.5, 4.0), (3.0, 2.0), (1.5, 2.5)])  # at rest, in a change, and straining
_MOST_UNUSUAL, _USUAL_BEST, _BAND_STEEPNESS = np.log(3), 0.65, 8.0
_LOWEST, _HIGHEST, _RISE_MS, _FALL_MS, _HYSTERESIS = -0.6, 1.0, 100.0, 50.0, np.log(1 / 0.7)
_RECORD_WEIGHT, _RECORD_MS = np.log(2), 2500.0
_TRIPLE_REACH, _MISFIT_MS, _MOST_MISFIT = 6, 500.0, 2.0
_USUAL_DISAGREEMENT, _OVERRULE, _CORE_SHARE = 0.3, 0.25, 0.45


def _log(surprise: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(surprise, 1e-3))


def _whitener(covariance: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _triples(channels: int) -> np.ndarray:
    """(triple, channel) bool: each of four or more channels with any two of its partners."""
    found = {
        tuple(sorted((channel, *two)))
        for channel, others in enumerate(partners(RING, channels).tolist() if channels > 3 else [])
        for two in combinations(others[:_TRIPLE_REACH], 2)
    }
    return np.array([np.isin(range(channels), each) for each in sorted(found)], bool).reshape(
        -1, channels
    )


class _Subsets:
    """Sets of columns. A set's surprise is its Mahalanobis distance from the nearest gesture,
    squared and divided by its size."""

    def __init__(self, members: np.ndarray, means: np.ndarray, covariance: np.ndarray) -> None:
        size = members.sum(axis=1).max(initial=0)
        self._columns = np.zeros((len(members), size), int)
        self._whiteners = np.zeros((len(members), size, size))
        for subset, own in enumerate(map(np.flatnonzero, members)):
            self._columns[subset, : len(own)] = own
            whitener = _whitener(covariance[np.ix_(own, own)]) / np.sqrt(len(own))
            self._whiteners[subset, : len(own), : len(own)] = whitener
        self._means = self._whiteners @ means.T[self._columns]

    def surprise(self, values: np.ndarray) -> np.ndarray:
        """(subset,) from (column,)."""
        white = self._whiteners @ values[self._columns, None]
        return np.square(white - self._means).sum(axis=1).min(axis=1)


class Detector:
    """What all streams of one model share."""

    evidence = None

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = arrays
        columns = self.columns = Columns(arrays)
        self.means, self.covariance = arrays["gaussians.means"], arrays["gaussians.covariance"]
        np.linalg.cholesky(self.covariance)  # a damaged one must fail now, and not at a fault
        self.channels = len(arrays["norms.dead"])
        own = columns.usable(np.eye(self.channels, dtype=bool))
        self.alone = _Subsets(own, self.means, self.covariance)
        self.triples = _triples(self.channels)
        members = columns.usable(self.triples) & arrays["norms.coarse"]
        self.in_triples = _Subsets(members, self.means, self.covariance)
        volumes = [np.linalg.slogdet(self.covariance[np.ix_(m, m)])[1] for m in members]
        self.log_volume = volumes / members.sum(axis=1)

    def start(self) -> Tracker:
        return _Tracker(self)

    def state_of_arm(self, features: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """(channel, 3), from 0 to 1: at rest, changing gesture, beyond the calibrated effort."""
        quiet, loud, crest = (self.arrays[f"norms.{name}"] for name in ("quiet", "loud", "crest"))
        level = features[:, SLOPE_LEVEL]
        if self.arrays["norms.envelope"]:
            level = np.log(np.maximum(features[:, MEAN], 1e-30))
        level, peaky = np.where(lost, -np.inf, level), np.where(lost, 0, features[:, CREST] - crest)
        signs = np.sort([-np.abs(level - quiet), peaky, level - loud])[:, (len(lost) - 1) // 2]
        calm, changing, straining = np.clip((signs - (-1, 0.05, -0.3)) / (0.5, 0.15, 0.5), 0, 1)
        quiet_too = np.interp(level - quiet, (-0.9, -0.5, 1.0, 1.5), (0, 1, 1, 0))
        return np.stack(np.broadcast_arrays(calm * quiet_too, changing, straining), axis=1)

    def band_excess(self, features: np.ndarray) -> np.ndarray:
        """(channel,): above 0 where one band stands out, and holds more than the usual power."""
        arrays, levels = self.arrays, features[:, self.arrays["spectra.bands"]]
        raised = levels - arrays["spectra.shape"]
        raised -= np.sort(raised)[:, (raised.shape[1] - 1) // 2, None]
        over = np.minimum(raised - arrays["spectra.limit"], levels - arrays["spectra.total"])
        return _BAND_STEEPNESS * over.max(axis=1)


class _GivenOthers:
    """What each channel adds to the trusted ones' distance from the nearest mean, per column."""

    def __init__(self, model: Detector, trusted: np.ndarray) -> None:
        covariance, usable = model.covariance, model.columns.usable(trusted)
        precision = np.zeros(covariance.shape)
        precision[np.ix_(usable, usable)] = np.linalg.inv(covariance[np.ix_(usable, usable)])
        whitening = []
        for channel, one in enumerate(np.eye(len(trusted), dtype=bool)):
            own = model.columns.usable(trusted | one) & ~model.columns.usable(trusted & ~one)
            residual = precision[own]
            if not trusted[channel]:
                residual = np.eye(len(own))[own] - covariance[own] @ precision
            whitening.append(_whitener(residual @ covariance @ residual.T) @ residual)
        self.trusted, self._whitening = trusted, np.vstack(whitening)
        self._sizes = np.array([len(each) for each in whitening])
        self._white_means, self._pulls = self._whitening @ model.means.T, model.means @ precision
        self._lengths = (self._pulls * model.means).sum(axis=1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        squares = np.square((self._whitening @ values)[:, None] - self._white_means)
        own = np.add.reduceat(squares, np.cumsum(self._sizes) - self._sizes)
        without = self._lengths - 2 * self._pulls @ values - own * self.trusted[:, None]
        return ((without + own).min(axis=1) - without.min(axis=1)) / self._sizes


class _Tracker:
    """One stream's state: a channel is distrusted while its sum of excess is above zero."""

    def __init__(self, model: Detector) -> None:
        self._model, self._step_ms = model, float(model.arrays["norms.step_ms"])
        self._given = _GivenOthers(model, np.ones(model.channels, bool))
        self._state, self._record = np.full(model.channels, _LOWEST), np.zeros(model.channels)
        self._misfit = np.zeros(len(model.triples))

    def __call__(self, evidence: np.ndarray, first: np.ndarray) -> Verdicts:
        values = self._model.columns.standardise(evidence)
        states = [self._window(*window) for window in zip(evidence, values, first, strict=True)]
        fault = np.array(np.interp(states, (_LOWEST, 0, _HIGHEST), (0, 0.5, 1)), np.float32)
        return Verdicts(fault > DISTRUSTED_ABOVE, fault)

    def _window(self, features: np.ndarray, values: np.ndarray, first: bool) -> np.ndarray:
        model, arrays = self._model, self._model.arrays
        flat = (features[:, REPEATS] == 1) & ~arrays["norms.envelope"]
        lost = np.isnan(features[:, REPEATS]) | flat | arrays["norms.dead"]
        arm = model.state_of_arm(features, lost)
        alone_leeway, given_leeway = (arm @ _LEEWAY).T
        alone = model.alone.surprise(values) / (_ALONE_LIMIT * arrays["norms.alone"])
        alone = _log(alone) - alone_leeway
        allowance = np.log(_GIVEN_LIMIT * arrays["norms.given"]) + given_leeway
        band = np.where(lost, np.inf, model.band_excess(features))
        misfit, unusual = self._triples(values, (alone > _MOST_UNUSUAL) | (band > 0), first)
        disagreement = np.where(model.triples.T, misfit, np.inf).min(axis=1, initial=np.inf)
        extra = np.where(np.isinf(disagreement), 0, disagreement - _USUAL_DISAGREEMENT)
        allowance += unusual - extra * (1 - arm[:, 0])
        alone = np.maximum(alone - unusual, band)
        # With no history to lean on, a first window is judged until its verdicts settle.
        for _ in range(model.channels if first else 1):
            trusted = (self._state <= 0) & ~lost
            if (trusted != self._given.trusted).any():
                self._given = _GivenOthers(model, trusted)
            self._update(trusted, alone, _log(self._given(values)) - allowance)
            of_trusted = misfit[~(model.triples & ~trusted).any(axis=1)]
            if np.isfinite(misfit).any() and of_trusted.min(initial=np.inf) > _OVERRULE:
                # Start again from the channels that agree best.
                core = np.sort(disagreement)[max(3, round(_CORE_SHARE * model.channels)) - 1]
                self._state[(disagreement > core) & (self._state < 0.01)] = 0.01
                self._state[model.triples[misfit.argmin()] & (alone <= 0)] = _LOWEST
            if ((self._state <= 0) == trusted).all():
                break
        return self._state.copy()

    def _triples(
        self, values: np.ndarray, excluded: np.ndarray, first: bool
    ) -> tuple[np.ndarray, float]:
        """Each triple's running misfit over the best one's, and how unusual the movement is."""
        model = self._model
        counted = ~(model.triples & excluded).any(axis=1)
        if not counted.any():
            return np.full(len(counted), np.inf), 0.0
        now = _log(model.in_triples.surprise(values))[counted]
        unusual = 2 * (now.min() - np.log(_USUAL_BEST * model.arrays["norms.misfit"]))
        now += model.log_volume[counted]
        now = np.minimum(now - now.min(), _MOST_MISFIT)
        pace = 1 if first else -np.expm1(-self._step_ms / _MISFIT_MS)
        self._misfit[counted] += pace * (now - self._misfit[counted])
        misfit = np.where(counted, self._misfit - self._misfit[counted].min(), np.inf)
        return misfit, float(np.clip(unusual, 0, _MOST_UNUSUAL))

    def _update(self, trusted: np.ndarray, alone: np.ndarray, given: np.ndarray) -> None:
        excess = np.maximum(alone, given + _RECORD_WEIGHT * self._record) + _HYSTERESIS * ~trusted
        change = excess * self._step_ms / np.where(excess > 0, _RISE_MS, _FALL_MS)
        state = self._state = np.clip(self._state + change, _LOWEST, _HIGHEST)
        # Of the channels that are suspected only given the others, the worst goes first.
        waiting = trusted & (state > 0) & (alone <= 0) & (given < _CERTAIN)
        waiting[np.where(trusted & (state > 0), excess, -np.inf).argmax()] = False
        state[waiting] = 0
        subtle = (state > 0) & (alone <= 0)
        self._record += (subtle - self._record) * min(self._step_ms / _RECORD_MS, 1)
