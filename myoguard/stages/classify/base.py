"""What a classifier is.

Any scikit-learn classifier will do. It gets X of shape (window, channel * feature), channel by
channel, without NaN, and gestures as codes from 0. It may also opt into these, by name:

- parameters `n_channels`, `step_ms` and `random_state`, filled in unless the user set them;
- `fit(X, y, groups=...)`, the repetition of each window, for validation within training data;
- `fit(X, y, rest=..., envelope=...)`: the code of rest or None, and whether X is of magnitudes;
- `predict_proba(X, trust=...)`, with trust (window, channel) from 0 to 1;
- `start()`, which returns a `Decide`, to take over from `predict_proba` altogether: for state,
  rejection or several classes per window;
- `recogniser()`, likewise, which returns a `Recognise`, to give the control stage its scores;
- `control()`, which returns the `Choice` of its own controller in the place of `threshold`;
- `needs_truth = True`, to be handed the true gestures in that `Decide`;
- `ignores_distrusted = True`, if it never reads a distrusted channel: no virtual one is then made.
"""

from collections.abc import Callable
from typing import Any

from myoguard.core.registry import Registry

CLASSIFIERS: Registry[Callable[..., Any]] = Registry("classifier", "myoguard.stages.classify")
