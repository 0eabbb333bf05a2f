"""Telling a gesture from signals that only have its levels: noise, and rest at a higher gain.

Neighbouring electrodes hear the same muscle, so each gesture has its own correlations and skews.
Noise has none, and amplified rest has those of rest.
"""

import numpy as np

from myoguard.core.smoothing import pace
from myoguard.guard.fit.columns import kinds
from myoguard.guard.fit.sampling import gesture_means
from myoguard.guard.model import Columns, Lookalikes
from myoguard.guard.run.classify import standardise

_BORDERS = (0.35, 0.45)  # how far from noise, and from rest, towards a gesture a signal must lie
_FORGOTTEN_MS = 110.0  # the time constant with which rest ends the evidence


def no_lookalikes(gestures: int) -> Lookalikes:
    """For features that say nothing of them, such as an envelope's."""
    slopes, borders = np.empty((2, 0, len(_BORDERS), gestures))
    return Lookalikes(np.empty(0, np.int64), slopes, borders, np.ones(gestures))


def fit_lookalikes(
    features: np.ndarray,
    codes: np.ndarray,
    columns: Columns,
    layout: str,
    rest: int | None,
    step_ms: float,
    evidence_ms: float,
) -> Lookalikes:
    """From `guard` features (window, channel, feature), and each window's gesture as a code.

    With n a lookalike's mean and d a gesture's difference from it, a window adds to the log-odds
    Σ d (x - n - border × d) × step_ms / evidence_ms, as between two Gaussians of unit variance.
    """
    _, channels, width = features.shape
    kind = kinds(channels, width, layout)[columns.source % width]
    signed = np.char.startswith(kind, "pair") | np.char.startswith(kind, "skew")
    read = np.flatnonzero(signed | np.char.startswith(kind, "crest"))
    means = gesture_means(standardise(columns, features.reshape(len(codes), -1), 0.0), codes)
    nulls = np.stack([-columns.centre / columns.scale, means[rest or 0]], axis=1)[read, :, None]
    counted = np.stack([signed[read], np.full(len(read), rest is not None)], axis=1)[..., None]
    moves = np.arange(len(means)) != rest
    apart = (means.T[read, None] - nulls) * counted * moves
    borders = nulls + np.array(_BORDERS)[:, None] * apart
    slopes = np.ascontiguousarray(apart * step_ms / evidence_ms)
    kept = np.where(moves, 1, 1 - pace(step_ms, _FORGOTTEN_MS))
    return Lookalikes(read, slopes, np.ascontiguousarray(borders), kept)
