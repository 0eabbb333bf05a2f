"""What the classifier's scores are worth on repetitions that it was not fitted on."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from myoguard.core.validation_folds import validation_folds
from myoguard.guard.fit.sampling import thinned
from myoguard.guard.fit.scorer import Scorer, Scoring
from myoguard.guard.fit.subspace import Projector
from myoguard.guard.parameters import Parameters
from myoguard.guard.run.follower import held_mean
from myoguard.guard.run.running_mean import changes

_LOG_SHARPNESS_BOUNDS = (0, 4)
_UNTESTED = (5.0, 1.0, 1.0)  # the fields of `Expectations` where nothing could be held out


class Expectations(NamedTuple):
    """Each field has one value for each of `Parameters.trusted_shares`."""

    sharpness: np.ndarray
    """The factor on the scores whose softmax predicts the gesture best."""
    window_score: np.ndarray
    """The median score of the true gesture in one window."""
    held_score: np.ndarray
    """The same in the mean window of a gesture that is being held."""


class Windows(NamedTuple):
    """The calibration as the classifier sees it, in time order."""

    values: np.ndarray
    """(window, column), standardised."""
    codes: np.ndarray
    repetitions: np.ndarray | None
    channels: int
    step_ms: float


def expectations(
    windows: Windows, project: Projector, parameters: Parameters, seed: int | None
) -> Expectations:
    """Fit without each repetition in turn, and score it with random channels distrusted."""
    values, codes, random = windows.values, windows.codes, np.random.default_rng(seed)
    coordinates = project(values, np.ones((len(values), windows.channels), bool))
    single: dict[float, list[np.ndarray]] = {share: [] for share in parameters.trusted_shares}
    held: dict[float, list[np.ndarray]] = {share: [] for share in parameters.trusted_shares}
    truth = []
    folds = validation_folds(codes, windows.repetitions, parameters.folds)
    for training, left_out in folds:
        rows = thinned(codes, parameters.most_sampled_windows, training)
        step_ms = windows.step_ms * training.sum() / len(rows)
        scorer = Scoring(Scorer.fit(coordinates[rows], codes[rows], step_ms, parameters))
        rows = thinned(codes, parameters.most_sampled_windows // len(folds), left_out)
        truth.append(codes[rows])
        for share in parameters.trusted_shares:
            trusted = _random_trust(codes[rows], windows.channels, share, random)
            white = scorer.whitened(project(values[rows], trusted))
            mean = held_mean(white.shape[1], windows.step_ms, parameters)
            single[share].append(scorer.scores(white))
            held[share].append(scorer.scores(mean(white, changes(codes[rows]))))
    if not folds:
        return Expectations(*np.outer(_UNTESTED, np.ones(len(single))))
    true = np.concatenate(truth)

    def usual(scores: list[np.ndarray]) -> float:
        own = np.concatenate(scores)[np.arange(len(true)), true]
        return max(float(np.median(own)), parameters.least_usual_score)

    return Expectations(
        sharpness=np.array([_best_sharpness(np.concatenate(s), true) for s in single.values()]),
        window_score=np.array([usual(scores) for scores in single.values()]),
        held_score=np.array([usual(scores) for scores in held.values()]),
    )


def _random_trust(
    codes: np.ndarray, channels: int, share: float, random: np.random.Generator
) -> np.ndarray:
    """(window, channel) bool: this share of the channels, drawn anew for each gesture."""
    ranks = random.random((codes.max() + 1, channels)).argsort(axis=1)
    return ranks[codes] < max(1, round(share * channels))


def _best_sharpness(scores: np.ndarray, codes: np.ndarray) -> float:
    """The factor on (window, gesture) scores whose softmax has the least cross-entropy."""
    doubt = 1 / (len(codes) + 2)  # as in Platt scaling: no errors so far is not certainty
    targets = (1 - doubt) * np.eye(scores.shape[1])[codes] + doubt / scores.shape[1]

    def loss(log_factor: float) -> float:
        return -(targets * log_softmax(scores * np.exp(log_factor), axis=1)).sum()

    return float(np.exp(minimize_scalar(loss, bounds=_LOG_SHARPNESS_BOUNDS, method="bounded").x))
