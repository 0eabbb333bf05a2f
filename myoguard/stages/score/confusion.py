"""The confusion matrix."""

import numpy as np


def confusion(truth: np.ndarray, gesture: np.ndarray, classes: int) -> np.ndarray:
    """Counts (true, decided) of codes below `classes`; a truth of -1, no label, is left out."""
    truth, gesture = np.asarray(truth, dtype=np.intp), np.asarray(gesture, dtype=np.intp)
    labelled = truth >= 0
    cells = np.ravel_multi_index((truth[labelled], gesture[labelled]), (classes, classes))
    return np.bincount(cells, minlength=classes * classes).reshape(classes, classes)
