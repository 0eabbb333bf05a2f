"""A score for each gesture: near 1 for a window like its calibration, near 0 for any other."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from myoguard.core.compiled import kernel
from myoguard.guard.fit.sampling import evenly, gesture_means
from myoguard.guard.parameters import Parameters
from myoguard.guard.run.products import Product

_JITTER = 1e-6  # keeps the equations solvable where centres coincide


@kernel
def _to_exponents(products: np.ndarray, white: np.ndarray, lengths: np.ndarray) -> None:
    """Turn (window, centre) products z · c into -|z - c|²."""
    for w in range(len(white)):
        length = 0.0
        for d in range(white.shape[1]):
            length += white[w, d] * white[w, d]
        for c in range(products.shape[1]):
            products[w, c] = 2 * products[w, c] - lengths[c] - length


def _closeness(products: np.ndarray, white: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(window, centre): the kernel, in the place of the `products` of windows and centres."""
    if lengths.shape != products.shape[1:]:
        raise ValueError("the centres and their lengths differ in number")
    _to_exponents(products, white, lengths)
    return np.exp(products, out=products)


class Scorer(NamedTuple):
    """Kernel ridge regression on targets of 0 and 1: s(z) = Σ_c exp(-|z W - c|²) a_c.

    Far from every centre all scores fall to 0. That is how an untaught movement is noticed.
    """

    whitener: np.ndarray
    """(direction, direction): W."""
    centres: np.ndarray
    """(centre, direction), already whitened."""
    lengths: np.ndarray
    """(centre,): |c|²."""
    weights: np.ndarray
    """(centre, gesture): a."""

    @classmethod
    def fit(
        cls, coordinates: np.ndarray, codes: np.ndarray, step_ms: float, parameters: Parameters
    ) -> "Scorer":
        """From (window, direction) in time order, with each window's gesture as a code.

        With K the kernel between windows and centres, C that among the centres and Y the targets,
        the weights solve (K'K + ridge C) a = K'Y (the Nyström method).
        """
        whitener = _whitener(coordinates, codes, parameters).astype(np.float32)
        white = coordinates @ whitener
        centres = _centres(white, codes, step_ms, parameters).astype(np.float32)
        lengths = np.square(centres, dtype=float).sum(axis=1)
        unweighted = cls(whitener, centres, lengths, np.empty(0))
        across, among = unweighted.closeness(white), unweighted.closeness(centres.astype(float))
        matrix = across.T @ across + parameters.ridge * among + _JITTER * np.eye(len(centres))
        targets = np.eye(codes.max() + 1)[codes]
        weights = linalg.cho_solve(linalg.cho_factor(matrix), across.T @ targets)
        return unweighted._replace(weights=weights)

    def closeness(self, white: np.ndarray) -> np.ndarray:
        """(window, centre): the kernel."""
        return _closeness(white @ self.centres.T, white, self.lengths)


class Scoring:
    """A `Scorer` that is laid out for deciding, window after window."""

    def __init__(self, scorer: Scorer) -> None:
        self.whitened = Product(scorer.whitener)
        self._with_centres, self._weighted = Product(scorer.centres.T), Product(scorer.weights)
        self._lengths = scorer.lengths

    def scores(self, white: np.ndarray) -> np.ndarray:
        """(window, gesture), from coordinates that were `whitened`."""
        return self._weighted(_closeness(self._with_centres(white), white, self._lengths))


def _whitener(coordinates: np.ndarray, codes: np.ndarray, parameters: Parameters) -> np.ndarray:
    """W, with W W' proportional to the inverse of the shrunk covariance within gestures."""
    residuals = coordinates - gesture_means(coordinates, codes)[codes]
    covariance = residuals.T @ residuals / len(residuals)
    covariance += parameters.metric_shrinkage * np.eye(len(covariance))
    whitener = linalg.inv(linalg.cholesky(covariance))
    mean_squared_distance = 2 * (coordinates @ whitener).var(axis=0).sum()
    return whitener * np.sqrt(parameters.kernel_sharpness / max(mean_squared_distance, _JITTER))


def _centres(
    white: np.ndarray, codes: np.ndarray, step_ms: float, parameters: Parameters
) -> np.ndarray:
    """(centre, direction): short means of each gesture's windows, evenly spaced in time."""
    gestures = codes.max() + 1
    allowance = max(parameters.centres // gestures, parameters.least_centres)
    span = max(1, round(parameters.centre_ms / step_ms))
    centres = []
    for code in range(gestures):
        own = white[codes == code]
        means = uniform_filter1d(own, min(span, -(-len(own) // allowance) * 2 - 1), axis=0)
        centres.append(evenly(means, allowance))
    return np.concatenate(centres)
