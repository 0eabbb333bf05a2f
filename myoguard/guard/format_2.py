"""Migrating the classifier of a file of model format 2. Its scores stay as they were."""

import json
from collections.abc import Mapping

import numpy as np

from myoguard.core.smoothing import pace
from myoguard.guard.arrays import pack
from myoguard.guard.fit.classifier import by_count
from myoguard.guard.fit.lookalikes import no_lookalikes
from myoguard.guard.fit.sampling import Windows
from myoguard.guard.model import ClassifierModel, Expectations, Following

_DRAWS = 4  # windows for each centre
_DRAWN_STEP_MS = 100.0  # so far apart, windows are independent


def upgrade(
    arrays: Mapping[str, np.ndarray], channels: int, step_ms: float
) -> dict[str, np.ndarray]:
    """The arrays of the present format. Format 2 derived some of them from named parameters."""
    named = json.loads(arrays["parameters"].tobytes())
    tables = [arrays[f"expectations.{name}"].tolist() for name in Expectations._fields]
    following = Following(
        weight=step_ms / named["evidence_ms"],
        switch=min(step_ms / named["switch_ms"], 1.0),
        pace=pace(step_ms, named["hold_ms"]),
    )
    return {
        **arrays,
        **pack(by_count(tables, named["trusted_shares"], channels), "expectations."),
        **pack(following, "following."),
        **pack(no_lookalikes(arrays["scorer.weights"].shape[-1]), "lookalikes."),
        "subspace.inflation": 1 + arrays["subspace.noise"] / arrays["subspace.variances"],
    }


def draw_windows(model: ClassifierModel, channels: int) -> Windows:
    """For a classifier of the layout `plain`, which has no memory: windows round its centres."""
    scorer, columns = model.scorer, model.columns
    kernel = np.exp(
        2 * scorer.centres @ scorer.centres.T - scorer.lengths - scorer.lengths[:, None]
    )
    codes = np.repeat((kernel @ scorer.weights).argmax(axis=1), _DRAWS)
    back = np.linalg.solve(scorer.whitener, model.subspace.directions.T)
    means = np.repeat(scorer.centres @ back, _DRAWS, axis=0)
    # A standardised column has a spread of 1 within a gesture.
    values = means + np.random.default_rng(0).standard_normal(means.shape)
    features = (values * columns.scale + columns.centre).reshape(len(codes), channels, -1)
    return Windows(features, codes, None, _DRAWN_STEP_MS)
