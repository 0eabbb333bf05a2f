"""guard's classifier: it decides from whichever channels are trusted, with no new fit.

window -> Projector -> Scorer -> Follower -> when the gesture began
              `-> mean since then -> Scorer -> gesture, confidence, accepted
"""

from collections.abc import Callable, Mapping
from copy import copy
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from myoguard.core.decisions import Decide, Decisions
from myoguard.core.layout import RING
from myoguard.core.verdicts import distrusted
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.arrays import packed, unpacked, unpacked_parameters
from myoguard.guard.bars import Bars, judged
from myoguard.guard.fit.columns import (
    CONTACT,
    Columns,
    amplitude_columns,
    guard_columns,
    plain_columns,
)
from myoguard.guard.fit.familiarity import Familiar, Watch
from myoguard.guard.fit.held_out import Expectations, Windows, expectations
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.sampling import thinned
from myoguard.guard.fit.scorer import Scorer, Scoring
from myoguard.guard.fit.subspace import Projector, Subspace
from myoguard.guard.parameters import DEFAULTS, Parameters
from myoguard.guard.run.follower import Follower, held_mean
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.control.effort import Efforts, EffortScale

_UNREAD = (*CONTACT, "line")  # these say more about faults than about gestures
_WINDOWS_AT_ONCE = 512


@CLASSIFIERS.register("guard", version=6)
class GuardClassifier(ClassifierMixin, BaseEstimator):
    """Kernel scores from the trusted channels, followed over time.

    X is (window, channel * feature), channel by channel and in time order. `layout` is `guard` for
    the feature of that name, whose pairs follow `electrodes`, or `plain` for any other. `predict`
    and `predict_proba` judge each window by itself. `start` follows windows that are `step_ms`
    apart, and accepts a decision if

    - its confidence reaches `min_confidence`,
    - the share of trusted channels reaches `min_trusted`,
    - the signal as a whole is not unfamiliar, and
    - the movement resembles the gesture's calibration in shape and effort, and once it is held,
      clearly more than any other gesture's. `caution` multiplies the bars for that: 0 acts soonest
      and on any movement, and above 1 acts later and on fewer untaught ones.
    """

    ignores_distrusted = True
    """What a virtual sensor puts in place of a distrusted channel is never read."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_channels": [Interval(Integral, 1, None, closed="left")],
        "layout": [StrOptions({"plain", "guard"})],
        "min_confidence": [Interval(Real, 0, 1, closed="both")],
        "min_trusted": [Interval(Real, 0, 1, closed="both")],
        "random_state": [Interval(Integral, 0, None, closed="left"), None],
        "caution": [Interval(Real, 0, 1.5, closed="both")],
        "step_ms": [Interval(Real, 0, None, closed="neither")],
        "electrodes": [str],
        "parameters": [Parameters, None],
        "adaptation": [AdaptationParameters, None],
    }

    def __init__(
        self,
        n_channels: int = 1,
        layout: str = "plain",
        min_confidence: float = 0.8,
        min_trusted: float = 0.4,
        random_state: int | None = 0,
        caution: float = 1.0,
        step_ms: float = 25.0,
        electrodes: str = RING,
        parameters: Parameters | None = None,
        adaptation: AdaptationParameters | None = None,
    ) -> None:
        self.n_channels = n_channels
        self.layout = layout
        self.min_confidence = min_confidence
        self.min_trusted = min_trusted
        self.random_state = random_state
        self.caution = caution
        self.step_ms = step_ms
        self.electrodes = electrodes
        self.parameters = parameters
        self.adaptation = adaptation

    def fit(self, X: Any, y: Any, groups: np.ndarray | None = None) -> Self:
        """`groups` is each window's repetition. Without it, stretches of time are held out."""
        self._validate_params()
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("The training data hold one class; at least two are needed.")
        if X.shape[1] % self.n_channels:
            raise ValueError(f"{X.shape[1]} columns do not divide into {self.n_channels} channels.")
        parameters = self.parameters_ = self.parameters or DEFAULTS
        rows = thinned(codes, parameters.most_windows)
        features, codes = X[rows].reshape(len(rows), self.n_channels, -1), codes[rows]
        values = self._fit_scorer(features, codes, self.step_ms)
        repetitions = None if groups is None else np.asarray(groups)[rows]
        windows = Windows(values, codes, repetitions, self.n_channels, self.step_ms)
        project = Projector(self.subspace_, self.columns_)
        self.expectations_ = expectations(windows, project, parameters, self.random_state)
        if self.layout == "plain":
            return self._remember(None)
        own = self.adaptation or AdaptationParameters()
        memory = Memory.of(features, codes, repetitions, self.step_ms, self.electrodes, own)
        return self._remember(memory)

    def _fit_scorer(self, features: np.ndarray, codes: np.ndarray, step_ms: float) -> np.ndarray:
        """Fit all that scores a window; returns the standardised (window, column)."""
        parameters = self.parameters_
        if self.layout == "guard":
            self.columns_ = guard_columns(features, codes, self.electrodes, _UNREAD, parameters)
        else:
            self.columns_ = plain_columns(features, codes)
        values = self.columns_.standardise(features)
        self.efforts_ = Efforts.fit(_amplitudes_of(self)(values), codes)
        sample = values[thinned(codes, parameters.most_sampled_windows)]
        self.subspace_ = Subspace.fit(sample, parameters.directions, self.random_state)
        coordinates = values @ self.subspace_.directions
        self.scorer_ = Scorer.fit(coordinates, codes, step_ms, parameters)
        return values

    def _remember(self, memory: Memory | None) -> Self:
        self.memory_, self.familiar_ = memory, memory and Familiar.of(memory)
        return self

    def renewed(self, memory: Memory) -> Self:
        """A copy that is fitted on an adapted memory. It expects the scores that this one does."""
        renewed = copy(self)
        renewed._fit_scorer(memory.features(), memory.codes, memory.parameters.spacing_ms)
        return renewed._remember(memory)

    def predict_proba(self, X: Any, trust: np.ndarray | None = None) -> np.ndarray:
        """A channel whose `trust` (window, channel) is under one half is left out."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        trust = np.ones((len(X), self.n_channels)) if trust is None else trust
        return _Run(self).chances(X, trust)

    def predict(self, X: Any) -> np.ndarray:
        """(window,) the most probable gesture, with every channel trusted."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def start(self) -> Decide:
        """A `Decide` that follows the gesture from window to window."""
        return _Run(self)

    def arrays(self) -> dict[str, np.ndarray]:
        fitted = packed(
            self.parameters_,
            columns=self.columns_,
            subspace=self.subspace_,
            scorer=self.scorer_,
            expectations=self.expectations_,
            efforts=self.efforts_,
        )
        fitted |= self.memory_.arrays() if self.memory_ else {}
        return {**fitted, "classes": self.classes_, "inputs": np.array(self.n_features_in_)}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self.parameters_ = unpacked_parameters(arrays)
        self.columns_ = unpacked(Columns, "columns", arrays)
        self.subspace_ = unpacked(Subspace, "subspace", arrays)
        self.scorer_ = unpacked(Scorer, "scorer", arrays)
        self.expectations_ = unpacked(Expectations, "expectations", arrays)
        self.efforts_ = unpacked(Efforts, "efforts", arrays)
        self.classes_, self.n_features_in_ = arrays["classes"], int(arrays["inputs"])
        remembers = self.layout == "guard"
        return self._remember(Memory.restored(arrays, self.electrodes) if remembers else None)


def softmax(scores: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    """(window, gesture) chances from such scores, each window with its own sharpness."""
    odds = np.exp((scores - scores.max(axis=1, keepdims=True)) * sharpness[:, None])
    return odds / odds.sum(axis=1, keepdims=True)


def _amplitudes_of(fitted: GuardClassifier) -> Callable[[np.ndarray], np.ndarray]:
    """From standardised (window, column) to (window, channel). Plain features name none: all 1."""
    if fitted.layout == "plain":
        return lambda values: np.ones((len(values), fitted.n_channels))
    columns = fitted.columns_
    own = amplitude_columns(columns, fitted.n_features_in_ // fitted.n_channels)
    scale, centre = columns.scale[own], columns.centre[own]
    return lambda values: np.exp(values.take(own, axis=1) * scale + centre)


def _lead_bar(usual: np.ndarray, channels: int, parameters: Parameters) -> np.ndarray:
    """By the number of trusted channels, in proportion to the `usual` lead with so many.

    The fewer the channels, the likelier a gesture that has changed is to land on another, where
    its score gives nothing away. So the bar is higher for few.
    """
    wanted = parameters.lead_bar / np.sqrt(channels)
    return usual * min(wanted / usual[-1], parameters.most_lead_share)


class _Run:
    """A fitted `GuardClassifier` at work on one signal: a `Decide`."""

    def __init__(self, fitted: GuardClassifier) -> None:
        self._fitted, parameters = fitted, fitted.parameters_
        self._project = Projector(fitted.subspace_, fitted.columns_)
        self._scorer = Scoring(fitted.scorer_)
        self._follow = Follower(len(fitted.classes_), fitted.step_ms, parameters)
        self._held = held_mean(len(fitted.scorer_.whitener), fitted.step_ms, parameters)
        self._amplitudes, self._effort = _amplitudes_of(fitted), EffortScale(fitted.efforts_)
        self._watch = None
        if fitted.memory_ and fitted.familiar_ and fitted.caution:
            self._watch = Watch(fitted.memory_, fitted.familiar_, fitted.step_ms)
        # Each of these is looked up by the number of trusted channels.
        shares = np.linspace(0, 1, fitted.n_channels + 1)
        sharpness, window_score, held_score = (
            np.interp(shares, parameters.trusted_shares, each) for each in fitted.expectations_
        )
        enough = np.arange(len(shares)) / fitted.n_channels >= fitted.min_trusted
        self._bars = Bars(
            sharpness=np.where(shares > 0, sharpness, 0),
            enough=enough & (shares > 0),
            window=fitted.caution * parameters.window_bar * window_score,
            held=fitted.caution * parameters.held_bar * held_score,
            confidence=float(fitted.min_confidence),
            lead=fitted.caution * _lead_bar(sharpness * held_score, fitted.n_channels, parameters),
            lead_rise=fitted.step_ms / parameters.lead_ms,
            cautious=bool(fitted.caution),
            rise=fitted.step_ms / parameters.confirm_ms,
            effort=float(fitted.caution * parameters.effort_bar),
            least_rise=float(parameters.least_rise),
        )

    def chances(self, X: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """(window, gesture), for each window by itself."""
        values, trusted = self._fitted.columns_.standardise(X), ~distrusted(trust)
        scores = self._scorer.scores(self._scorer.whitened(self._project(values, trusted)))
        return softmax(scores, self._bars.sharpness[trusted.sum(axis=1)])

    def __call__(
        self, X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: np.ndarray | None
    ) -> Decisions:
        if len(X) <= _WINDOWS_AT_ONCE:
            decided = self._decide(X, trust, first)
        else:
            batches = [
                slice(at, at + _WINDOWS_AT_ONCE) for at in range(0, len(X), _WINDOWS_AT_ONCE)
            ]
            parts = [self._decide(X[batch], trust[batch], first[batch]) for batch in batches]
            decided = tuple(map(np.concatenate, zip(*parts, strict=True)))
        gesture, confidence, accepted, unfamiliar = decided
        return Decisions(gesture, confidence, accepted, unfamiliar=unfamiliar)

    def _decide(
        self, X: np.ndarray, trust: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        fitted = self._fitted
        values, trusted = fitted.columns_.standardise(X), ~distrusted(trust)
        white = self._scorer.whitened(self._project(values, trusted))
        scores = self._scorer.scores(white)
        age = self._follow(scores, first)
        held_scores = self._scorer.scores(self._held(white, age == 0))
        gesture = held_scores.argmax(axis=1)
        efforts = self._effort.sums(self._amplitudes(values), trusted, gesture)
        if self._watch and len(X):
            features = X.reshape(len(X), fitted.n_channels, -1)
            unfamiliar = self._watch(features, trusted, gesture, first)
        else:
            unfamiliar = np.zeros(len(X), bool)
        confidence, accepted = judged(
            gesture, scores, held_scores, age, trusted, unfamiliar, *efforts, self._bars
        )
        return fitted.classes_[gesture], confidence, accepted, unfamiliar
