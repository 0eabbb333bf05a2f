"""What a classifier is.

Any scikit-learn classifier will do. It gets X of shape (window, channel * feature), channel by
channel, without NaN, and gestures as codes from 0. It may also opt into these, by name:

- parameters `n_channels`, `step_ms` and `random_state`, filled in unless the user set them;
- `fit(X, y, groups=...)`, the repetition of each window, for validation within training data;
- `predict_proba(X, trust=...)`, with trust (window, channel) from 0 to 1;
- `start()`, which returns a `Decide`, to take over from `predict_proba` altogether: for state,
  rejection or several classes per window.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from myoguard.registry import Registry


class Decisions(NamedTuple):
    gesture: np.ndarray
    """(window,) the best guess, as a code."""
    confidence: np.ndarray
    """(window,) from 0 to 1."""
    accepted: np.ndarray
    """(window,) bool."""
    assigned: np.ndarray | None = None
    """(window, class) bool in the order of `classes_`, if a window can get none or several."""


class Decide(Protocol):
    def __call__(
        self, X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: np.ndarray | None
    ) -> Decisions:
        """Decide on the next windows; state lasts between calls.

        `first` (window,) marks windows that do not follow the one before them. `truth` is None
        unless the classifier has `needs_truth` set; it is then each window's code (-1 for none),
        to be read only after that window's decision is made.
        """


CLASSIFIERS: Registry[Callable[..., Any]] = Registry("classifier", "myoguard.stages.classify")
