"""Fitting the kernel that gives each gesture a score."""

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from myoguard.guard.fit.sampling import evenly, gesture_means
from myoguard.guard.model import Scorer
from myoguard.guard.parameters import ClassifierParameters

_JITTER = 1e-6  # keeps the equations solvable where centres coincide
_FEWEST_CENTRES = 20  # of a gesture, however many gestures share `centres`


def fit_scorer(
    coordinates: np.ndarray, codes: np.ndarray, step_ms: float, parameters: ClassifierParameters
) -> Scorer:
    """From (window, direction) in time order, with each window's gesture as a code.

    With K the kernel between windows and centres, C that among the centres and Y the targets,
    the weights solve (K'K + ridge C) a = K'Y (the Nyström method).
    """
    whitener = _whitener(coordinates, codes, parameters).astype(np.float32, order="C")
    white = coordinates @ whitener
    centres = _centres(white, codes, step_ms, parameters).astype(np.float32)
    lengths = np.square(centres, dtype=float).sum(axis=1)

    def closeness(points: np.ndarray) -> np.ndarray:
        exponents = points @ (2 * centres.T)
        exponents -= lengths
        exponents -= np.square(points).sum(axis=1, keepdims=True)
        return np.exp(exponents, out=exponents)

    across, among = closeness(white), closeness(centres.astype(float))
    matrix = across.T @ across + parameters.ridge * among + _JITTER * np.eye(len(centres))
    targets = np.eye(codes.max() + 1)[codes]
    weights = linalg.cho_solve(linalg.cho_factor(matrix), across.T @ targets)
    return Scorer(whitener, centres, lengths, np.ascontiguousarray(weights))


def _whitener(
    coordinates: np.ndarray, codes: np.ndarray, parameters: ClassifierParameters
) -> np.ndarray:
    """W, with W W' proportional to the inverse of the shrunk covariance within gestures."""
    residuals = coordinates - gesture_means(coordinates, codes)[codes]
    covariance = residuals.T @ residuals / len(residuals)
    covariance += parameters.metric_shrinkage * np.eye(len(covariance))
    whitener = linalg.inv(linalg.cholesky(covariance))
    mean_squared_distance = 2 * (coordinates @ whitener).var(axis=0).sum()
    return whitener * np.sqrt(parameters.kernel_sharpness / max(mean_squared_distance, _JITTER))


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
