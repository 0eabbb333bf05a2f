"""A causal mean over the latest windows."""

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.smoothing import pace


@kernel
def _advance(
    values: np.ndarray,
    restart: np.ndarray,
    head_start: float,
    least: float,
    mean: np.ndarray,
    count: np.ndarray,
) -> np.ndarray:
    out = np.empty(values.shape)
    for w in range(len(values)):
        if restart[w]:
            mean[:] = 0
            count[:] = 0
        for column in range(len(mean)):
            if not np.isnan(values[w, column]):
                count[column] += 1
                weight = max((1 + head_start) / (count[column] + head_start), least)
                mean[column] += weight * (values[w, column] - mean[column])
            out[w, column] = mean[column]
    return out


class RunningMean:
    """m += max(1 / n, pace) (x - m) for each column, where n counts its values since a restart.

    So it is the plain mean at first, and an exponential one later. NaN leaves a column as it was.
    With `tapered`, 2 / (n + 1) takes the place of 1 / n, so that at first the kth value weighs k.
    """

    def __init__(
        self, columns: int, step_ms: float, time_constant_ms: float, *, tapered: bool = False
    ) -> None:
        self.pace = pace(step_ms, time_constant_ms)
        self._head_start = 1.0 if tapered else 0.0
        self._mean, self._count = np.zeros(columns), np.zeros(columns)

    def __call__(self, values: np.ndarray, restart: np.ndarray) -> np.ndarray:
        """The mean after each of (window, column). It starts afresh where `restart` is set."""
        values = np.ascontiguousarray(values, dtype=float)
        return _advance(values, restart, self._head_start, self.pace, self._mean, self._count)
