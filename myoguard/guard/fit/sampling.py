"""Choosing and averaging the calibration's windows."""

import numpy as np


def evenly(rows: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` of `rows`, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def thinned(gestures: np.ndarray, most: int, among: np.ndarray | bool = True) -> np.ndarray:
    """The indices of up to about `most` windows, in time order.

    Each gesture has the same allowance, so a long rest does not crowd out the others.
    """
    known = np.unique(gestures)
    allowance = -(-most // len(known))
    chosen = [evenly(np.flatnonzero((gestures == each) & among), allowance) for each in known]
    return np.sort(np.concatenate(chosen))


def gesture_means(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """(gesture, column) from (window, column). Every code up to the highest must occur."""
    return np.stack([values[codes == code].mean(axis=0) for code in range(codes.max() + 1)])


def changes(labels: np.ndarray) -> np.ndarray:
    """(window,) bool: the first window, and each whose label differs from the one before."""
    return np.concatenate([[True], labels[1:] != labels[:-1]])
