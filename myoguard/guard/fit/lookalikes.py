"""Telling a gesture from signals that only have its levels: noise, and rest at a higher gain.

Neighbouring electrodes hear the same muscle, so each gesture has its own correlations and skews.
Noise has none, and amplified rest has those of rest.
"""

import numpy as np

from myoguard.guard.fit.columns import kinds
from myoguard.guard.fit.sampling import gesture_means
from myoguard.guard.model import Columns, Lookalikes
from myoguard.guard.run.classify import standardise

_BORDERS = (0.5, 0.4)  # how far from noise, and from rest, towards a gesture a signal must lie


def no_lookalikes(gestures: int) -> Lookalikes:
    """For features that say nothing of them."""
    return Lookalikes(np.empty(0, np.int64), *np.empty((2, 0, len(_BORDERS), gestures)))


def fit_lookalikes(
    features: np.ndarray,
    codes: np.ndarray,
    columns: Columns,
    layout: str,
    rest: int | None,
    weight: float,
) -> Lookalikes:
    """From `guard` features (window, channel, feature), and each window's gesture as a code.

    With n a lookalike's mean and d a gesture's difference from it, the log-odds of the gesture are
    weight × Σ d (x - n - border × d), as between two Gaussians of unit variance.
    """
    _, channels, width = features.shape
    kind = kinds(channels, width, layout)[columns.source % width]
    signed = np.char.startswith(kind, "pair") | np.char.startswith(kind, "skew")
    read = np.flatnonzero(signed | np.char.startswith(kind, "crest"))
    means = gesture_means(standardise(columns, features.reshape(len(codes), -1), 0.0), codes)
    nulls = np.stack([-columns.centre / columns.scale, means[rest or 0]], axis=1)[read, :, None]
    counted = np.stack([signed[read], np.full(len(read), rest is not None)], axis=1)[..., None]
    apart = (means.T[read, None] - nulls) * counted * (np.arange(len(means)) != rest)
    borders = nulls + np.array(_BORDERS)[:, None] * apart
    return Lookalikes(read, np.ascontiguousarray(weight * apart), np.ascontiguousarray(borders))
