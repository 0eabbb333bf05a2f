"""What healthy channels look like, learned from clean trials alone. No fault is modelled."""

from typing import NamedTuple

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.core.compiled import kernel
from myoguard.core.validation_folds import validation_folds
from myoguard.guard.fit.columns import guard_columns, is_level, kinds
from myoguard.guard.fit.factors import Factors, GivenOthers
from myoguard.guard.fit.sampling import changes, gesture_means, thinned
from myoguard.guard.fit.subsets import Subsets, padded, triples
from myoguard.guard.model import Columns
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.features import REPEATS
from myoguard.guard.run.running_mean import RunningMean

_UNREAD = ("root", "recent", "pair0", "skew0", "skew2", "crest2")
_READ_IN_TRIPLES = ("mean", "level0", "level1", "level2", "skew1", "pair1")
_LEAST_SURPRISE = 1e-3  # keeps logarithms finite


@kernel(checked=True)
def _lost(features: np.ndarray, may_be_flat: np.ndarray, dead: np.ndarray) -> np.ndarray:
    out = np.empty(features.shape[:2], np.bool_)
    for w in range(len(out)):
        for c in range(features.shape[1]):
            repeats = features[w, c, REPEATS]
            out[w, c] = np.isnan(repeats) | ((repeats == 1) & ~may_be_flat[c]) | dead[c]
    return out


@kernel(checked=True)
def _departure(levels: np.ndarray, resting: np.ndarray, scales: np.ndarray) -> np.ndarray:
    out, distances = np.empty(len(levels)), np.empty(len(resting))
    for w in range(len(levels)):
        for c in range(len(resting)):
            distances[c] = abs(levels[w, c] - resting[c]) * scales[c]
        distances.sort()
        out[w] = distances[(len(resting) - 1) // 2]
    return out


@kernel(checked=True)
def log_excess(surprise: np.ndarray, weight: np.ndarray | None, limit: np.ndarray) -> np.ndarray:
    """`log_surprise(weight * surprise / limit)`, for any weight a row and a limit a column."""
    out = np.empty(surprise.shape)
    for w in range(len(out)):
        factor = 1.0 if weight is None else weight[w]
        for i in range(surprise.shape[1]):
            out[w, i] = np.log(max(factor * surprise[w, i] / limit[i], _LEAST_SURPRISE))
    return out


class Channels(NamedTuple):
    """Facts about the channels that need no model."""

    dead: np.ndarray
    """(channel,) bool: mostly flat or missing during calibration, so never to be trusted."""
    may_be_flat: np.ndarray
    """(channel,) bool: a flat window is no fault, as on an envelope's floor."""
    triples: np.ndarray
    """(triple, channel) bool."""
    step_ms: np.ndarray
    """(): from one window to the next."""

    def lost(self, features: np.ndarray) -> np.ndarray:
        """(window, channel) bool: there is nothing to judge, as the window is flat or has a gap."""
        return _lost(features, self.may_be_flat, self.dead)


class Usual(NamedTuple):
    """The surprise of healthy windows that the model was not fitted on."""

    alone: np.ndarray
    """(channel,): a high quantile."""
    given: np.ndarray
    """(channel,): the same, given the other channels."""
    triples: np.ndarray
    """(triple,): the geometric mean."""


class Rest(NamedTuple):
    """The quietest gesture."""

    columns: np.ndarray
    """(channel,): the column that holds each channel's level."""
    values: np.ndarray
    """(channel,): its standardised mean in that gesture."""
    scales: np.ndarray
    """(channel,): from standardised values to levels."""

    def departure(self, values: np.ndarray) -> np.ndarray:
        """(window,): how far the median channel's level is from its resting one.

        It takes the lower median, so that faults on half the channels cannot move it.
        """
        return _departure(values.take(self.columns, axis=1), self.values, self.scales)


class Health(NamedTuple):
    """The detector's three views of a healthy window, and what is usual in each."""

    columns: Columns
    channels: Channels
    alone: Subsets
    triples: Subsets
    factors: Factors
    usual: Usual
    rest: Rest


class Examples(NamedTuple):
    """Healthy windows, as the detector sees them."""

    values: np.ndarray
    """(window, column), standardised and smoothed."""
    gestures: np.ndarray
    repetitions: np.ndarray | None
    kind: np.ndarray
    """(column,): as `kinds` names them."""
    unseen_spread: float
    """Of each channel's level, beyond what these few windows show."""


def log_surprise(surprise: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(surprise, _LEAST_SURPRISE), order="C")


def learn(calibration: Calibration, parameters: DetectorParameters) -> Health:
    """The model of a calibration's channels."""
    windows = calibration.evidence, calibration.gestures, calibration.repetitions
    channels, layout = _channels(calibration, parameters), calibration.feature_settings.layout
    trials = len(np.unique(calibration.trials))
    return learn_windows(
        *windows, trials, channels, layout, calibration.rectified, parameters, calibration.seed
    )


def learn_windows(
    features: np.ndarray,
    all_gestures: np.ndarray,
    repetitions: np.ndarray,
    trials: int,
    channels: Channels,
    layout: str,
    envelope: bool,
    parameters: DetectorParameters,
    seed: int,
) -> Health:
    """The same from (window, channel, feature) of so many trials, `channels.step_ms` apart."""
    lost = channels.lost(features)
    rows = thinned(all_gestures, parameters.most_sampled_windows)
    gestures = all_gestures[rows]
    sample = np.where(lost[rows, :, None], np.nan, features[rows])
    columns = guard_columns(sample, gestures, layout, _UNREAD, envelope)

    values = standardise(columns, features.reshape(len(features), -1), np.nan)
    values[~columns.usable(~lost)] = np.nan
    smooth = RunningMean(values.shape[1], float(channels.step_ms), parameters.smoothing_ms)
    # Across the trials of a gesture, so that no trial begins with windows that are still noisy.
    order = np.argsort(all_gestures, kind="stable")
    values[order] = smooth(values[order], changes(all_gestures[order]))
    values = values[rows]

    # Smoothing has narrowed the columns, and the shrinkages are shares of their variance.
    codes = np.unique(gestures, return_inverse=True)[1]
    spread = (values - gesture_means(values, codes)[codes]).std(axis=0)
    spread = np.maximum(spread, np.minimum(parameters.least_spread / columns.scale, 1))
    columns = columns._replace(scale=columns.scale * spread)

    _, count, width = features.shape
    kind = kinds(count, width, layout)[columns.source % width]
    unseen = parameters.unseen_spread * np.exp(-trials / parameters.few_trials)
    examples = Examples(values / spread, codes, repetitions[rows], kind, unseen)
    return fit_health(columns, channels, examples, parameters, seed)


def _channels(calibration: Calibration, parameters: DetectorParameters) -> Channels:
    features, preprocessor = calibration.evidence, calibration.preprocessor
    repeats = features[:, :, REPEATS]
    missing, flat = np.isnan(repeats).mean(axis=0), (repeats == 1).mean(axis=0)
    envelope = calibration.rectified
    too_flat = flat == 1 if envelope else flat > parameters.dead_if_flat
    layout = calibration.feature_settings.layout
    return Channels(
        dead=too_flat | (missing > parameters.dead_if_missing),
        may_be_flat=(flat > parameters.often_silent) | envelope,
        triples=triples(layout, features.shape[1], parameters.triple_reach),
        step_ms=np.array(1000 * preprocessor.step / preprocessor.rate_hz),
    )


def fit_health(
    columns: Columns,
    channels: Channels,
    examples: Examples,
    parameters: DetectorParameters,
    seed: int,
) -> Health:
    """Fit the three views on all examples, and find what is usual by holding out each fold."""
    own = columns.usable(np.eye(len(channels.dead), dtype=bool))
    in_triples = columns.usable(channels.triples) & np.isin(examples.kind, _READ_IN_TRIPLES)
    alive = columns.usable(~channels.dead)
    gain = (is_level(examples.kind) & alive) / columns.scale  # of every channel, by a factor of e
    effort = parameters.effort_spread * gain

    def views(rows: np.ndarray, added: np.ndarray) -> tuple[Subsets, Subsets, Factors]:
        values, codes = examples.values[rows], examples.gestures[rows]
        means, count = gesture_means(values, codes), np.sqrt(len(values))
        # A covariance is given by a root R, as R'R. Stacking roots adds their covariances.
        within = np.vstack([(values - means[codes]) / count, added])
        between = (means - means.mean(axis=0)) * np.sqrt(parameters.between_share / len(means))
        overall = np.vstack([values / count, added])
        return (
            Subsets.fit(own, means, np.vstack([within, between]), parameters.subset_shrinkage),
            Subsets.fit(in_triples, means, within, parameters.subset_shrinkage),
            Factors.fit(overall, padded(own)[0], parameters, seed),
        )

    everything = np.ones(len(examples.values), bool)
    folds = validation_folds(examples.gestures, examples.repetitions, parameters.folds)
    surprises = []
    for training, left_out in folds or [(everything, everything)]:
        alone, in_three, factors = views(training, effort)
        values, given = examples.values[left_out], GivenOthers(factors, columns)
        given.trust(~channels.dead)
        surprises.append(
            (alone.surprise(values), given(factors.whitened(values)), in_three.surprise(values))
        )
    of_alone, of_given, of_triples = map(np.concatenate, zip(*surprises, strict=True))
    usual = Usual(
        alone=_usual(of_alone, parameters),
        given=_usual(of_given, parameters),
        triples=np.exp(log_surprise(of_triples).mean(axis=0)),
    )
    added = np.vstack([effort, examples.unseen_spread * gain * own])
    return Health(columns, channels, *views(everything, added), usual, _rest(columns, examples))


def _rest(columns: Columns, examples: Examples) -> Rest:
    level = np.flatnonzero(examples.kind == ("mean" if columns.logged.any() else "level1"))
    means = gesture_means(examples.values[:, level], examples.gestures)
    return Rest(level, means[(means @ columns.scale[level]).argmin()], columns.scale[level])


def _usual(surprise: np.ndarray, parameters: DetectorParameters) -> np.ndarray:
    """(channel,) from held-out (window, channel)."""
    return np.maximum(np.quantile(surprise, parameters.usual_quantile, axis=0), _LEAST_SURPRISE)
