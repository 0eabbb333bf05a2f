"""Windows times a fitted matrix, quickly for one window as for many."""

import numpy as np

from myoguard.core.compiled import kernel


@kernel
def _one_window(window: np.ndarray, columns: np.ndarray) -> np.ndarray:
    out = np.empty((1, len(columns)))
    for j in range(len(columns)):
        total = 0.0
        for i in range(columns.shape[1]):
            total += window[0, i] * columns[j, i]
        out[0, j] = total
    return out


class Product:
    """`windows @ matrix`, summed in float64. In float32, the size of a block would show.

    One window takes as long as the matrix takes to fetch from memory, so a loop reads the matrix
    as it is stored, which is mostly float32. More windows go to BLAS.
    """

    def __init__(self, matrix: np.ndarray) -> None:
        self._columns = np.ascontiguousarray(matrix.T)
        self._double = np.ascontiguousarray(matrix, dtype=float)

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        if windows.shape == (1, len(self._double)):
            return _one_window(windows, self._columns)
        return windows @ self._double
