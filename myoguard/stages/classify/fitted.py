"""Any classifier, fitted and run the way that `base.py` describes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import clone

from myoguard.core.decisions import Recognise, Recognition
from myoguard.core.errors import InputError
from myoguard.core.vote import Vote


def _takes(function: Callable[..., Any], name: str) -> bool:
    return name in inspect.signature(function).parameters


@dataclass(frozen=True, eq=False)
class FittedClassifier:
    """A fitted estimator, with the handling of gaps and the vote that every method shares."""

    estimator: Any
    fill: np.ndarray
    """(channel, feature) training means, which stand in for a gap."""
    vote: int
    """How many of the latest decisions vote."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """What the estimator's `fit` was offered besides the windows: `rest`, `envelope`, `extras`."""
    codes: tuple[int, ...] = ()
    """The gestures that it was fitted on, against which its answers are checked."""

    @property
    def needs_truth(self) -> bool:
        """Whether the estimator reads the true gestures, which only a study can give it."""
        return bool(getattr(self.estimator, "needs_truth", False))

    def as_columns(self, features: np.ndarray) -> np.ndarray:
        """(window, channel, feature) as (window, channel * feature), with `fill` in the gaps."""
        present = np.isfinite(features)
        if np.count_nonzero(present) < present.size:
            features = np.where(present, features, self.fill)
        return features.reshape(len(features), self.fill.size)

    def start(self) -> Recognise:
        """A fresh state, which takes (window, channel, feature)."""
        recognise, vote = self._recogniser(), Vote(self.vote)

        def run(
            X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: np.ndarray | None
        ) -> Recognition:
            told = truth if self.needs_truth else None
            seen = recognise(self.as_columns(X), trust, first, told)
            if self.codes and not hasattr(self.estimator, "recogniser"):
                seen = self._checked(seen, len(X))
            return seen if self.vote == 1 else seen._replace(gesture=vote(seen.gesture, first))

        return run

    def _checked(self, seen: Recognition, windows: int) -> Recognition:
        """An estimator may be anybody's, and a wrong answer must not be scored or acted on."""
        gesture, confidence = np.asarray(seen.gesture), np.asarray(seen.confidence, float)
        if not gesture.shape == confidence.shape == (windows,):
            wrong = f"answers of the shape {gesture.shape} for {windows} windows"
        elif strangers := set(gesture.tolist()) - set(self.codes):
            wrong = (
                f"the label {next(iter(strangers))!r}, though it was fitted on {list(self.codes)}"
            )
        elif np.isnan(confidence).any():
            wrong = "NaN as a probability or a score"
        else:
            return seen._replace(gesture=gesture.astype(np.int64), confidence=confidence)
        raise InputError(
            f"The classifier {type(self.estimator).__name__} returned {wrong}. Mend its predict, "
            "or check the features that it reads."
        )

    def _recogniser(self) -> Recognise:
        if hasattr(self.estimator, "recogniser"):
            return self.estimator.recogniser()
        if not hasattr(self.estimator, "start"):
            return self._without_state
        decide = self.estimator.start()

        def recognise(*arguments: Any) -> Recognition:
            said = decide(*arguments)
            rejected = ~np.asarray(said.accepted, bool)
            return Recognition(
                said.gesture, said.confidence, rejected, said.assigned, said.unfamiliar
            )

        return recognise

    def _without_state(self, X: np.ndarray, trust: np.ndarray, *_: object) -> Recognition:
        """What an estimator without `start` sees: by probabilities, margins or bare labels."""
        estimator = self.estimator
        if hasattr(estimator, "predict_proba"):
            given = {"trust": trust} if _takes(estimator.predict_proba, "trust") else {}
            shares = estimator.predict_proba(X, **given)
        elif getattr(estimator, "decision_function_shape", "ovr") == "ovr" and hasattr(
            estimator, "decision_function"
        ):
            margins = estimator.decision_function(X)
            if margins.ndim == 1:  # two classes
                margins = np.stack([-margins, margins], axis=1)
            shares = softmax(margins, axis=1)
        else:
            return Recognition(np.asarray(estimator.predict(X)), np.ones(len(X)))
        best = estimator.classes_[shares.argmax(axis=1)]
        return Recognition(best, shares.max(axis=1), scores=shares)

    def refit(
        self, features: np.ndarray, gestures: np.ndarray, repetitions: np.ndarray
    ) -> "FittedClassifier":
        """The same classifier fitted on other features, with the settings that it searched for."""
        estimator = clone(self.estimator).set_params(**getattr(self.estimator, "best_params_", {}))
        if "n_channels" in estimator.get_params():
            estimator.set_params(n_channels=features.shape[1])
        return fit_estimator(estimator, features, gestures, repetitions, self.vote, self.facts)


def fit_estimator(
    estimator: Any,
    features: np.ndarray,
    gestures: np.ndarray,
    repetitions: np.ndarray,
    vote: int,
    facts: Mapping[str, Any] | None = None,
) -> FittedClassifier:
    """Fit on (window, channel, feature) with a gesture code and a repetition per window."""
    present = np.isfinite(features)
    fill = np.where(present, features, 0).sum(0, dtype=np.float64) / np.maximum(present.sum(0), 1)
    fill = fill.astype(np.float32)
    offered = {"groups": repetitions, **(facts or {})}
    given = {name: value for name, value in offered.items() if _takes(estimator.fit, name)}
    codes = tuple(np.unique(gestures).tolist())
    fitted = FittedClassifier(estimator, fill, vote, facts or {}, codes)
    estimator.fit(fitted.as_columns(features), gestures, **given)
    return fitted
