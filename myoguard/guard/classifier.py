"""guard's classifier as a scikit-learn estimator: the part that fits, runs, saves and restores."""

from collections.abc import Mapping, Sequence
from copy import copy
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from myoguard.core.calibration import NO_EXTRAS, Extras
from myoguard.core.decisions import Decide, Decisions, Recognise, Recognition
from myoguard.core.layout import RING
from myoguard.core.settings import Choice
from myoguard.core.verdicts import distrusted
from myoguard.guard import format_2
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.arrays import pack, unpack
from myoguard.guard.fit.classifier import fit_classifier
from myoguard.guard.fit.columns import CONTACT, guard_columns, plain_columns
from myoguard.guard.fit.familiarity import Watch, watched
from myoguard.guard.fit.ignoring import ignoring
from myoguard.guard.fit.lookalikes import fit_lookalikes
from myoguard.guard.fit.memory import Memory
from myoguard.guard.fit.placement import Change
from myoguard.guard.fit.sampling import WAKING, Activity, Windows, changes, thinned
from myoguard.guard.fit.spotter import Examples, new_timing
from myoguard.guard.model import ClassifierModel
from myoguard.guard.parameters import ClassifierParameters, SpotterParameters
from myoguard.guard.run.classify import classify, judge, new_state
from myoguard.guard.spotter import Spotter, examples_of
from myoguard.stages.classify.base import CLASSIFIERS
from myoguard.stages.control.command import Commander
from myoguard.stages.control.effort import Efforts
from myoguard.stages.control.latch import Latch

_UNREAD = (*CONTACT, "line")  # these say more about faults than about gestures
Trials = Sequence[tuple[np.ndarray, int]]
"""Each trial's (window, channel, feature), with its gesture's code."""


@CLASSIFIERS.register("guard", version=9)
class GuardClassifier(ClassifierMixin, BaseEstimator):
    """Kernel scores from the trusted channels, followed over time.

    X is (window, channel * feature), channel by channel and in time order. `layout` is `guard` for
    the feature of that name, whose pairs follow `electrodes`, or `plain` for any other. `predict`
    and `predict_proba` judge each window by itself. `start` follows windows that are `step_ms`
    apart, and decides with the controller `latch`, whose settings `min_confidence`, `min_trusted`
    and `caution` are. With a `caution` of 0 the signal is never unfamiliar.
    """

    ignores_distrusted = True
    """What a virtual sensor puts in place of a distrusted channel is never read."""

    resemblances_: list[tuple[int, int]]
    """After a fit: each source of ignored activity, with a gesture that it resembles."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_channels": [Interval(Integral, 1, None, closed="left")],
        "layout": [StrOptions({"plain", "guard"})],
        "min_confidence": [Interval(Real, 0, 1, closed="both")],
        "min_trusted": [Interval(Real, 0, 1, closed="both")],
        "random_state": [Interval(Integral, 0, None, closed="left"), None],
        "caution": [Interval(Real, 0, 1.5, closed="both")],
        "step_ms": [Interval(Real, 0, None, closed="neither")],
        "electrodes": [str],
        "parameters": [ClassifierParameters, None],
        "adaptation": [AdaptationParameters, None],
        "spotter": [SpotterParameters, None],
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
        parameters: ClassifierParameters | None = None,
        adaptation: AdaptationParameters | None = None,
        spotter: SpotterParameters | None = None,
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
        self.spotter = spotter

    def fit(
        self,
        X: Any,
        y: Any,
        groups: np.ndarray | None = None,
        rest: Any = None,
        envelope: bool = False,
        extras: Extras = NO_EXTRAS,
    ) -> Self:
        """`groups` is each window's repetition; without it, stretches of time are held out.

        `rest` is the label of rest. `envelope` says that the features are of a rectified signal.
        `extras` need the layout `guard`.
        """
        self._validate_params()
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("The training data hold one class; at least two are needed.")
        if X.shape[1] % self.n_channels:
            raise ValueError(f"{X.shape[1]} columns do not divide into {self.n_channels} channels.")
        self.rest_ = None if rest is None else self.classes_.tolist().index(rest)
        rows = thinned(codes, (self.parameters or ClassifierParameters()).most_windows)
        features = X.reshape(len(X), self.n_channels, -1)
        repetitions = None if groups is None else np.asarray(groups)[rows]
        extras = extras.map(lambda each: _without_gaps(each, features.mean(axis=0)))
        activity = Activity.of(extras, self.step_ms)
        windows = Windows(features[rows], codes[rows], repetitions, self.step_ms, activity)
        self._fit_model(windows, envelope)
        self.spotter_ = None
        if self.layout == "plain":
            return self._remember(None)
        own = self.adaptation or AdaptationParameters()
        memory = Memory.of(*windows[:4], self.electrodes, envelope, self.rest_, own)
        if activity and (extras.brief or extras.wake):
            turns = np.zeros(len(X)) if groups is None else np.asarray(groups)
            starts = np.flatnonzero(changes(codes) | changes(turns))
            trials = list(zip(np.split(features, starts[1:]), codes[starts].tolist(), strict=True))
            self.spotter_ = self._fit_spotter(trials, extras, envelope, activity)
            if extras.brief:
                unaware = self.spotter_
                if extras.ignored:
                    unaware = self._fit_spotter(
                        trials, extras._replace(ignored=()), envelope, activity
                    )
                self._check_short_gestures(unaware, extras, activity)
        return self._remember(memory.ignoring(activity))

    def _fit_spotter(
        self, trials: Trials, extras: Extras, envelope: bool, activity: Activity
    ) -> Spotter:
        own, layout = self.spotter or SpotterParameters(), self.electrodes
        gestures = np.concatenate([*(features for features, _ in trials), *extras.wake])
        timing = new_timing(gestures, self.step_ms, layout, envelope, own)
        parts = examples_of(timing, self.step_ms, extras, trials, self.rest_, activity.features)
        brief = bool(extras.brief)
        return Spotter.fit(Examples.joined(parts), brief, timing, layout, own, self.random_state)

    def _check_short_gestures(self, unaware: Spotter, extras: Extras, activity: Activity) -> None:
        """Activity resembles a short gesture if a spotter that is `unaware` of it finds that."""
        first = activity.sources.max() + 1 - len(extras.ignored)
        self.resemblances_ = [each for each in self.resemblances_ if each[0] == WAKING] + [
            (first + index, code)
            for index, features in enumerate(extras.ignored)
            for code in unaware.repeated_in(features)
        ]

    def _fit_model(
        self, windows: Windows, envelope: bool, like: ClassifierModel | None = None
    ) -> None:
        features, codes = windows.features, windows.codes
        if self.layout == "guard":
            columns = guard_columns(features, codes, self.electrodes, _UNREAD, envelope)
        else:
            columns = plain_columns(features, codes)
        parameters = self.parameters or ClassifierParameters()
        model = fit_classifier(windows, columns, parameters, self.random_state, like)
        if self.layout == "guard":
            model = self._with_lookalikes(model, windows)
        self.model_, self.resemblances_ = ignoring(model, windows, self.rest_, parameters)

    def _with_lookalikes(self, model: ClassifierModel, windows: Windows) -> ClassifierModel:
        if model.columns.logged.any():  # an envelope's correlations are those of its ripple
            return model
        times = self.step_ms, (self.parameters or ClassifierParameters()).lookalike_ms
        found = fit_lookalikes(*windows[:2], model.columns, self.electrodes, self.rest_, *times)
        return model._replace(lookalikes=found)

    def _remember(self, memory: Memory | None) -> Self:
        self.memory_, self.watched_ = memory, memory and watched(memory)
        return self

    def renewed(self, memory: Memory, change: Change) -> Self:
        """A copy that is fitted on an adapted memory. It expects the scores that this one does."""
        renewed = copy(self)
        renewed._fit_model(memory.windows(), memory.envelope, like=self.model_)
        renewed.spotter_ = self.spotter_ and self.spotter_.changed(change)
        return renewed._remember(memory)

    def taught(
        self,
        trials: Trials,
        recoded: np.ndarray,
        rest: int | None,
        extras: Extras,
        fill: np.ndarray,
    ) -> Self:
        """A copy that also knows these trials' gestures, and these `extras`.

        `recoded` is the new code of each old gesture. `fill` (channel, feature) stands in for gaps.
        """
        assert self.memory_ is not None
        extras = extras.map(lambda each: _without_gaps(each, fill))
        trials = [(_without_gaps(each, fill), code) for each, code in trials]
        activity = Activity.of(extras, self.step_ms, self.memory_.windows().activity)
        new = Windows.of(trials, self.step_ms) if trials else None
        memory = self.memory_.taught(new, recoded, rest).ignoring(activity)
        taught = copy(self)
        taught.rest_, taught.classes_ = rest, np.arange(len(memory.means))
        taught._fit_model(memory.windows(), memory.envelope, like=self.model_)
        if self.spotter_ and activity:
            timing = self.spotter_.model.timing
            more = examples_of(timing, self.step_ms, extras, trials, rest, activity.features)
            taught.spotter_ = self.spotter_.taught(recoded, more)
            if self.spotter_.brief:
                unaware = self.spotter_.taught(recoded, more[: len(extras.brief)])
                taught._check_short_gestures(unaware, extras, activity)
        return taught._remember(memory)

    def predict_proba(self, X: Any, trust: np.ndarray | None = None) -> np.ndarray:
        """A channel whose `trust` (window, channel) is under one half is left out."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        X, trusted = self._checked(
            X, np.ones((len(X), self.n_channels)) if trust is None else trust
        )
        scores = classify(self.model_, new_state(self.model_), X, trusted, np.ones(len(X), bool))
        sharpness = self.model_.expectations.sharpness[trusted.sum(axis=1), None]
        return softmax(scores.latest * sharpness, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """(window,) the most probable gesture, with every channel trusted."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _checked(self, X: np.ndarray, trust: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The windows and the trusted channels, as the compiled loops must have them."""
        if X.shape[1:] != (self.n_features_in_,) or trust.shape != (len(X), self.n_channels):
            raise ValueError(f"X {X.shape} and trust {trust.shape} do not suit the classifier.")
        return np.ascontiguousarray(X), np.ascontiguousarray(~distrusted(trust))

    def recogniser(self) -> Recognise:
        """A fresh state that gives the control stage its evidence. Gestures are codes from 0."""
        model, state, watch = self.model_, new_state(self.model_), None
        if self.memory_ and self.watched_ and self.caution:
            watch = Watch(self.memory_, self.watched_, self.step_ms)
        spot = self.spotter_ and self.spotter_.start(self.caution)

        def recognise(X: np.ndarray, trust: np.ndarray, first: np.ndarray, _: Any) -> Recognition:
            X, trusted = self._checked(X, trust)
            scores = classify(model, state, X, trusted, first.reshape(len(X)))
            gesture, confidence = judge(model, scores, trusted)
            features = X.reshape(*trusted.shape, X.shape[1] // self.n_channels)
            unfamiliar = watch(features, trusted, gesture, first) if watch else None
            brief, wake = spot(features, trusted, first) if spot else (None, None)
            latest, held, _ = scores
            return Recognition(
                gesture, confidence, None, None, unfamiliar, latest, held, brief, wake
            )

        return recognise

    def control(self) -> Choice:
        """The controller of a method that names none."""
        settings = {
            name: getattr(self, name) for name in ("min_confidence", "min_trusted", "caution")
        }
        return Choice(name="latch", **settings)

    def start(self) -> Decide:
        """A `Decide` that follows the gesture from window to window. It knows no effort."""
        unknown = Efforts(np.full((len(self.classes_), self.n_channels), np.nan), self.rest_)
        command = Commander(Latch(**self.control().options), unknown, self.step_ms)
        recognise = self.recogniser()

        def decide(X: np.ndarray, trust: np.ndarray, first: np.ndarray, truth: Any) -> Decisions:
            seen = recognise(X, trust, first, truth)
            decided = command(seen, np.ones(trust.shape), ~distrusted(trust), first)
            return decided._replace(gesture=self.classes_[decided.gesture])

        return decide

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = pack(self.model_) | (self.memory_.arrays() if self.memory_ else {})
        return arrays | (self.spotter_.arrays() if self.spotter_ else {})

    def restore(
        self, arrays: Mapping[str, np.ndarray], sizes: dict[str, int], rest: int | None
    ) -> Self:
        """The inverse of `arrays`. `sizes` holds the numbers of channels, inputs and gestures."""
        self.model_ = unpack(ClassifierModel, arrays, {**sizes, "count": self.n_channels + 1})
        self.classes_, self.n_features_in_ = np.arange(sizes["gesture"]), sizes["input"]
        self.rest_, own = rest, self.adaptation or AdaptationParameters()
        spotting = self.electrodes, self.spotter or SpotterParameters(), self.random_state
        self.spotter_, self.resemblances_ = Spotter.restored(arrays, sizes, *spotting), []
        remembers = self.layout == "guard"
        return self._remember(
            Memory.restored(arrays, sizes, self.electrodes, rest, own) if remembers else None
        )

    def migrate(
        self, arrays: Mapping[str, np.ndarray], sizes: dict[str, int], rest: int | None
    ) -> Self:
        """As `restore`, from the arrays of a file of model format 2."""
        self.restore(format_2.upgrade(arrays, self.n_channels, self.step_ms), dict(sizes), rest)
        if self.memory_:
            self.model_ = self._with_lookalikes(self.model_, self.memory_.windows())
        return self

    def calibration_sample(self, envelope: bool) -> Memory:
        """Windows like the calibration's, on which another part can be fitted again."""
        if self.memory_:
            return self.memory_
        windows = format_2.draw_windows(self.model_, self.n_channels)
        own = AdaptationParameters()
        return Memory.of(*windows[:4], self.electrodes, envelope, self.rest_, own)


def _without_gaps(features: np.ndarray, fill: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(features), features, fill).astype(np.float32)
