"""Fitting the classifier, and finding what its scores are worth on repetitions it has not seen."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from myoguard.core.smoothing import pace
from myoguard.core.validation_folds import validation_folds
from myoguard.guard.fit.lookalikes import no_lookalikes
from myoguard.guard.fit.sampling import Windows, changes, thinned
from myoguard.guard.fit.scorer import fit_scorer
from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.model import ClassifierModel, Columns, Expectations, Following
from myoguard.guard.parameters import ClassifierParameters
from myoguard.guard.run.classify import Scores, classify, new_state, standardise

_TRUSTED_SHARES = (0.3, 0.5, 0.75, 1.0)  # the grid on which the expectations are tabulated
_LOG_SHARPNESS_BOUNDS = (0, 4)
_UNTESTED = (5.0, 1.0, 1.0)  # the fields of `Expectations` where nothing could be held out
_LEAST_USUAL_SCORE = 0.2  # scores are divided by the usual one


def fit_classifier(
    windows: Windows,
    columns: Columns,
    parameters: ClassifierParameters,
    seed: int | None,
    like: ClassifierModel | None = None,
) -> ClassifierModel:
    """The model of these windows. One that is `like` another takes over its expectations and
    its way of following, so its windows may be further apart than those of a stream."""
    codes, step_ms = windows.codes, windows.step_ms
    values = standardise(columns, windows.features.reshape(len(codes), -1), 0.0)
    sample = values[thinned(codes, parameters.most_sampled_windows)]
    subspace = fit_subspace(sample, parameters.directions, seed)
    coordinates = values @ subspace.directions
    scorer = fit_scorer(coordinates, codes, step_ms, parameters)
    none = no_lookalikes(codes.max() + 1)
    if like:
        return like._replace(columns=columns, subspace=subspace, scorer=scorer, lookalikes=none)
    following = Following(
        weight=step_ms / parameters.evidence_ms,
        switch=min(step_ms / parameters.switch_ms, 1.0),
        pace=pace(step_ms, parameters.hold_ms),
    )
    untested = by_count([[each] for each in _UNTESTED], [1], windows.features.shape[1])
    model = ClassifierModel(columns, subspace, scorer, untested, following, none)
    return model._replace(expectations=_expect(model, windows, coordinates, parameters, seed))


def by_count(tables: list[list[float]], shares: list[float], channels: int) -> Expectations:
    """Interpolate each field's values at these `shares` of trusted channels for every count."""
    wanted = np.linspace(0, 1, channels + 1)
    expected = Expectations(*(np.interp(wanted, shares, table) for table in tables))
    expected.sharpness[0] = 0
    return expected


def _expect(
    model: ClassifierModel,
    windows: Windows,
    coordinates: np.ndarray,
    parameters: ClassifierParameters,
    seed: int | None,
) -> Expectations:
    """Fit without each repetition in turn, and score it with random channels distrusted."""
    codes, channels = windows.codes, windows.features.shape[1]
    folds = validation_folds(codes, windows.repetitions, parameters.folds)
    if not folds:
        return model.expectations
    random, most = np.random.default_rng(seed), parameters.most_sampled_windows
    scored: dict[float, list[Scores]] = {share: [] for share in _TRUSTED_SHARES}
    truth = []
    for training, left_out in folds:
        rows = thinned(codes, most, training)
        step_ms = windows.step_ms * training.sum() / len(rows)
        fold = model._replace(
            scorer=fit_scorer(coordinates[rows], codes[rows], step_ms, parameters)
        )
        rows = thinned(codes, most // len(folds), left_out)
        truth.append(codes[rows])
        features, first = windows.features[rows].reshape(len(rows), -1), changes(codes[rows])
        for share, found in scored.items():
            ranks = random.random((codes.max() + 1, channels)).argsort(axis=1)
            trusted = ranks[codes[rows]] < max(1, round(share * channels))
            found.append(classify(fold, new_state(fold), features, trusted, first))
    true = np.concatenate(truth)

    def usual(scores: np.ndarray) -> float:
        return max(float(np.median(scores[np.arange(len(true)), true])), _LEAST_USUAL_SCORE)

    joined = [Scores(*map(np.concatenate, zip(*each, strict=True))) for each in scored.values()]
    tables = [
        [_best_sharpness(each.latest, true) for each in joined],
        [usual(each.latest) for each in joined],
        [usual(each.held) for each in joined],
    ]
    return by_count(tables, list(scored), channels)


def _best_sharpness(scores: np.ndarray, codes: np.ndarray) -> float:
    """The factor on (window, gesture) scores whose softmax has the least cross-entropy."""
    doubt = 1 / (len(codes) + 2)  # as in Platt scaling: no errors so far is not certainty
    targets = (1 - doubt) * np.eye(scores.shape[1])[codes] + doubt / scores.shape[1]

    def loss(log_factor: float) -> float:
        return -(targets * log_softmax(scores * np.exp(log_factor), axis=1)).sum()

    return float(np.exp(minimize_scalar(loss, bounds=_LOG_SHARPNESS_BOUNDS, method="bounded").x))
