"""One pass over a recording's samples: gaps, repeats, level and the type that holds them."""

from typing import NamedTuple

import numpy as np

from myoguard.core.recording import Samples
from myoguard.datasets.spool import blocks, fits_float32


class Survey(NamedTuple):
    gaps: np.ndarray
    """Lost samples per channel."""
    first_gap: int | None
    repeated: int
    """Rows that equal the row before in every channel."""
    fits_float32: bool


def survey(samples: Samples) -> Survey:
    gaps = np.zeros(samples.shape[1], int)
    first_gap, repeated, fits = None, 0, True
    for start, block in blocks(samples):
        lost = np.isnan(block)
        if lost.any():
            gaps += lost.sum(axis=0)
            first_gap = start + int(lost.any(axis=1).argmax()) if first_gap is None else first_gap
        alike = np.flatnonzero(block[1:, 0] == block[:-1, 0])
        repeated += int((block[alike] == block[alike + 1]).all(axis=1).sum())
        fits = fits and (block.dtype == np.float32 or fits_float32(block))
    return Survey(gaps, first_gap, repeated, fits)


def root_mean_square(samples: Samples) -> np.ndarray:
    """Per channel, offset included, over the samples that are there; NaN where none is."""
    power, count = np.zeros((2, samples.shape[1]))
    for _, block in blocks(samples):
        power += np.nansum(np.square(block, dtype=float), axis=0)
        count += np.isfinite(block).sum(axis=0)
    return np.sqrt(power / np.where(count, count, np.nan))
