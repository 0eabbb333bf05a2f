"""From surprise, window by window, to a fault that lasts."""

from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.smoothing import pace
from myoguard.core.verdicts import DISTRUSTED_ABOVE, Verdicts
from myoguard.guard.fit.disagreement import Disagreement
from myoguard.guard.fit.factors import GivenOthers
from myoguard.guard.fit.health import Health, log_excess
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.running_mean import RunningMean

_WINDOWS_AT_ONCE = 64
_LOOKAHEAD = 16  # windows that are judged before it is known whether the trusted set lasts


class _Rates(NamedTuple):
    """The parameters that `_advance` needs, per step."""

    rise: float
    fall: float
    hysteresis: float
    record_weight: float
    record_pace: float
    disagreement_weight: float


@kernel
def _leeway(
    best_triple: np.ndarray, departure: np.ndarray, unusual: float, rest: float, rest_range: float
) -> np.ndarray:
    """(window,): how far the logarithm of a trusted channel's limit given others rises."""
    out = np.empty(len(departure))
    for w in range(len(out)):
        # Faults leave some triple fitting well. If none does, the movement itself is unusual.
        out[w] = unusual * max(best_triple[w], 0.0) + rest * max(1 - departure[w] / rest_range, 0.0)
    return out


@kernel
def _advance(
    alone: np.ndarray,
    given: np.ndarray,
    disagreement: np.ndarray,
    leeway: np.ndarray,
    rates: _Rates,
    fault: np.ndarray,
    record: np.ndarray,
    out: np.ndarray,
) -> int:
    """Update `fault` and `record` (channel,) until the trusted set changes; the windows done.

    `alone` and `given` (window, channel) are logarithms of a surprise over its limit.
    """
    for w in range(len(given)):
        trusted = fault <= DISTRUSTED_ABOVE
        worst, most = -1, 0.0
        for c in range(len(fault)):
            suspicion = rates.disagreement_weight * disagreement[w, c] - leeway[w] * trusted[c]
            excess = max(alone[w, c], given[w, c] + suspicion + rates.record_weight * record[c])
            if not trusted[c]:
                excess += rates.hysteresis
            change = excess * (rates.rise if excess > 0 else rates.fall)
            fault[c] = min(max(fault[c] + change, 0.0), 1.0)
            if trusted[c] and fault[c] > DISTRUSTED_ABOVE and excess > most:
                worst, most = c, excess
        changed = False
        for c in range(len(fault)):
            # One faulty channel makes its neighbours surprising, so only the worst goes at once.
            if trusted[c] and c != worst and alone[w, c] <= 0:
                fault[c] = min(fault[c], DISTRUSTED_ABOVE)
            # A subtle fault shows in some gestures only, so a channel with a record stays suspect.
            subtle = fault[c] > DISTRUSTED_ABOVE and alone[w, c] <= 0
            record[c] += rates.record_pace * (subtle - record[c])
            changed |= trusted[c] != (fault[c] <= DISTRUSTED_ABOVE)
            out[w, c] = fault[c]
        if changed:
            return w + 1
    return len(given)


class GuardTracker:
    """A `Tracker`. Each channel's fault, kept between 0 and 1, sums over time the excess

    max(log(alone / limit), log(given / limit) + weight * disagreement + weight * record).
    """

    def __init__(self, health: Health, parameters: DetectorParameters) -> None:
        self._health = health
        step_ms, channels = float(health.channels.step_ms), len(health.channels.dead)
        self._smooth = RunningMean(len(health.columns.source), step_ms, parameters.smoothing_ms)
        self._given = GivenOthers(health.factors, health.columns)
        self._disagreement = Disagreement(health, parameters)
        self._alone_limit = parameters.alone_limit * health.usual.alone
        self._given_limit = parameters.given_limit * health.usual.given
        self._rates = _Rates(
            rise=step_ms / parameters.rise_ms,
            fall=step_ms / parameters.fall_ms,
            hysteresis=parameters.hysteresis,
            record_weight=parameters.record_weight,
            record_pace=pace(step_ms, parameters.record_ms),
            disagreement_weight=parameters.disagreement_weight,
        )
        self._leeways = parameters.unusual_leeway, parameters.rest_leeway, parameters.rest_range
        self._fault, self._record = np.zeros(channels), np.zeros(channels)
        self._windows_seen = 0

    def __call__(self, evidence: np.ndarray, first: np.ndarray) -> Verdicts:
        fault = np.empty(evidence.shape[:2], np.float32)
        starts = sorted({*range(0, len(first), _WINDOWS_AT_ONCE), *first.nonzero()[0].tolist()})
        for start, end in zip(starts, [*starts[1:], len(first)], strict=False):
            if first[start]:
                self._fault[:], self._record[:], self._windows_seen = 0, 0, 0
            self._follow(evidence[start:end], first[start:end], fault[start:end])
        return Verdicts(fault > DISTRUSTED_ABOVE, fault)

    def _follow(self, evidence: np.ndarray, first: np.ndarray, out: np.ndarray) -> None:
        """Fill in `out` (window, channel), for windows that follow each other."""
        health = self._health
        lost = health.channels.lost(evidence)
        values = standardise(health.columns, evidence.reshape(len(evidence), -1), np.nan)
        any_lost = np.count_nonzero(lost)
        if any_lost:
            values[~health.columns.usable(~lost)] = np.nan
        values = self._smooth(values, first)
        weight = self._weight_of_means(len(values))
        alone = log_excess(health.alone.surprise(values), weight, self._alone_limit)
        if any_lost:
            alone[lost] = np.inf
        disagreement, best_triple = self._disagreement(values, alone > 0, first)
        leeway = _leeway(best_triple, health.rest.departure(values), *self._leeways)
        white, done = health.factors.whitened(values), 0
        while done < len(values):
            ahead = slice(done, done + _LOOKAHEAD)
            self._given.trust(self._fault <= DISTRUSTED_ABOVE)
            given = log_excess(self._given(white[ahead]), weight[ahead], self._given_limit)
            evident = alone[ahead], given, disagreement[ahead], leeway[ahead]
            done += _advance(*evident, self._rates, self._fault, self._record, out[ahead])

    def _weight_of_means(self, windows: int) -> np.ndarray:
        """(window,): under 1 at the start, while the running mean is still a noisy one."""
        seen = range(self._windows_seen + 1, self._windows_seen + windows + 1)
        self._windows_seen += windows
        return np.array([min(count * self._smooth.pace, 1.0) for count in seen])
