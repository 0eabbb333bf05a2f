"""Fitting the kernel that gives each gesture a score."""

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from myoguard.guard.fit.sampling import evenly, gesture_means
from myoguard.guard.model import ClassifierModel, Scorer
from myoguard.guard.parameters import ClassifierParameters
from myoguard.guard.run.classify import standardise

_JITTER = 1e-6  # keeps the equations solvable where centres coincide
_FEWEST_CENTRES = 20  # of a gesture, however many gestures share `centres`


def fit_scorer(
    coordinates: np.ndarray, codes: np.ndarray, step_ms: float, parameters: ClassifierParameters
) -> Scorer:
    """From (window, direction) in time order, with each window's gesture as a code."""
    whitener = fit_whitener(
        coordinates, codes, coordinates, parameters.metric_shrinkage, parameters.kernel_sharpness
    )
    white = coordinates @ whitener
    centres, targets = _centres(white, codes, step_ms, parameters), np.eye(codes.max() + 1)[codes]
    return fit_ridge(whitener, white, targets, centres, parameters.ridge)


def whitened(model: ClassifierModel, features: np.ndarray) -> np.ndarray:
    """(window, direction): where the scorer has (window, channel, feature), with no fault."""
    flat = features.reshape(len(features), -1)
    return standardise(model.columns, flat, 0.0) @ model.subspace.directions @ model.scorer.whitener


def closeness(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(point, centre): exp(-squared distance)."""
    exponents = points @ (2 * centres.T)
    exponents -= np.square(centres, dtype=float).sum(axis=1)
    exponents -= np.square(points).sum(axis=1, keepdims=True)
    return np.exp(exponents, out=exponents)


def fit_ridge(
    whitener: np.ndarray,
    white: np.ndarray,
    targets: np.ndarray,
    centres: np.ndarray,
    ridge: float,
    weights: np.ndarray | None = None,
) -> Scorer:
    """Regress (point, gesture) `targets` on whitened (point, direction), with these `weights`.

    With K the kernel between points and centres, C that among the centres and Y the targets,
    the scorer's weights solve (K'K + ridge C) a = K'Y (the Nyström method).
    """
    centres = centres.astype(np.float32, order="C")
    across, among = closeness(white, centres), closeness(centres.astype(float), centres)
    if weights is not None:
        across, targets = (np.sqrt(weights)[:, None] * each for each in (across, targets))
    matrix = across.T @ across + ridge * among + _JITTER * np.eye(len(centres))
    solved = linalg.cho_solve(linalg.cho_factor(matrix), across.T @ targets)
    lengths = np.square(centres, dtype=float).sum(axis=1)
    return Scorer(whitener, centres, lengths, np.ascontiguousarray(solved))


def fit_whitener(
    points: np.ndarray, codes: np.ndarray, among: np.ndarray, shrinkage: float, sharpness: float
) -> np.ndarray:
    """W, with W W' proportional to the inverse of the shrunk covariance within gestures.

    It is scaled so that the mean squared distance `among` those points is `sharpness`.
    """
    residuals = points - gesture_means(points, codes)[codes]
    covariance = residuals.T @ residuals / len(residuals)
    whitener = linalg.inv(linalg.cholesky(covariance + shrinkage * np.eye(len(covariance))))
    mean_squared_distance = 2 * (among @ whitener).var(axis=0).sum()
    whitener *= np.sqrt(sharpness / max(mean_squared_distance, _JITTER))
    return whitener.astype(np.float32, order="C")


def _centres(
    white: np.ndarray, codes: np.ndarray, step_ms: float, parameters: ClassifierParameters
) -> np.ndarray:
    """(centre, direction): short means of each gesture's windows, evenly spaced in time."""
    gestures = codes.max() + 1
    allowance = max(parameters.centres // gestures, _FEWEST_CENTRES)
    span = max(1, round(parameters.centre_ms / step_ms))
    centres = []
    for code in range(gestures):
        own = white[codes == code]
        means = uniform_filter1d(own, min(span, -(-len(own) // allowance) * 2 - 1), axis=0)
        centres.append(evenly(means, allowance))
    return np.concatenate(centres)
