"""Which artifacts a study needs for one subject, and the key of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Literal, TypeVar

import numpy as np

from myoguard.errors import InputError
from myoguard.seeding import generator
from myoguard.stages.classify.build import classifier_class
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.detect.base import DETECTORS, ORACLE
from myoguard.stages.features.base import is_per_channel
from myoguard.stages.methods.options import with_defaults
from myoguard.stages.methods.parts import new_detector
from myoguard.stages.methods.settings import Choice, Features, Method
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.stages.reconstruct.base import RECONSTRUCTORS
from myoguard.stages.split.base import Fold, TrialTable
from myoguard.stages.study.experiment import Experiment
from myoguard.stages.study.scenarios import CLEAN, Scenario, Variant, scenarios
from myoguard.stages.study.subject import Subject, Windows
from myoguard.storage.keys import Identity, digest
from myoguard.storage.recordings import Entry

T = TypeVar("T")
Side = Literal["train", "test"]

VERSIONS = {
    "contaminate": 1,
    "preprocess": 1,
    "evidence": 1,
    "detect": 1,
    "reconstruct": 1,
    "features": 1,
    "classify": 1,
    "score": 1,
}
"""The stages in order. Raise a stage's version whenever a change alters its results."""


@dataclass(eq=False)
class Step:
    """One artifact to make. Methods that need the same one share the step."""

    identity: Identity
    method: Method
    scenario: Scenario = CLEAN
    fold: int | None = None
    side: Side = "test"
    methods: list[str] = field(default_factory=list)

    @property
    def stage(self) -> str:
        return self.identity.stage

    @property
    def key(self) -> str:
        return self.identity.key


def _described(choice: Choice, part: Callable[..., Any]) -> dict[str, Any]:
    return with_defaults(part, choice.model_dump(mode="json"))


def _identity(stage: str, settings: dict[str, Any], inputs: list[str]) -> Identity:
    return Identity(stage, VERSIONS[stage], settings, tuple(dict.fromkeys(inputs)))


def _remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Keep a plan's answers. Methods count by identity, as their settings are not hashable."""

    @wraps(function)
    def recall(plan: "SubjectPlan", *arguments: Any) -> T:
        key = (function, *(id(each) if isinstance(each, Method) else each for each in arguments))
        if key not in plan._known:
            plan._known[key] = function(plan, *arguments)
        return plan._known[key]

    return recall


class SubjectPlan:
    """Cheap to make and to send to a worker: it holds labels and keys, never signals."""

    def __init__(
        self,
        experiment: Experiment,
        subject: Subject,
        sources: dict[str, Entry],
        folds: int | None = None,
    ) -> None:
        """`sources` holds the noise recordings that contaminants name."""
        self.experiment, self.subject, self.sources = experiment, subject, sources
        self.study = experiment.study
        self.remarks: list[str] = []
        self.scenarios = scenarios(
            self.study.contamination, subject, self.study.seed, self.remarks.append
        )
        self.folds = self._folds()[:folds]
        self._plugins = {"plugins": experiment.plugin_digest} if experiment.plugins else {}
        self._known: dict[Any, Any] = {}
        for name, method in experiment.methods.items():
            self.remarks += self.preprocessor(method).remarks
            self._check_windows(name, method)
        steps: dict[str, Step] = {}
        for name, method in experiment.methods.items():
            for step in self._steps_of(method):
                names = steps.setdefault(step.key, step).methods
                names += [] if name in names else [name]
        self.steps = list(steps.values())

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_known": {}, "steps": []}  # a job brings its own steps

    def _folds(self) -> list[Fold]:
        subject = self.subject
        if len(subject.labels) < 2:
            raise InputError(
                f"all trials hold the gesture {subject.labels[0]}. Ingest a second one."
            )
        trials = TrialTable(
            subject.gesture,
            subject.repetition,
            subject.session,
            lambda: subject.trials_of(subject.read()),
        )
        return self.experiment.folds(trials, generator(self.study.seed, subject.name, "split"))

    def _check_windows(self, name: str, method: Method) -> None:
        subject = self.subject
        usable = subject.end - subject.start >= self.preprocessor(method).width
        for number, fold in enumerate(self.folds):
            if len(set(subject.gesture[fold.train & usable])) < 2 or not (fold.test & usable).any():
                raise InputError(
                    f"in fold {number}, too few trials are as long as the window of {name!r} "
                    f"({method.preprocess.window_ms:g} ms) to train on two gestures and test. "
                    "Shorten preprocess.window_ms, or record more."
                )

    @_remembered
    def preprocessor(self, method: Method) -> Preprocessor:
        return Preprocessor(method.preprocess, self.subject.rate_hz, self.subject.envelope)

    def windows(self, method: Method, fold: int | None = None, side: Side = "test") -> Windows:
        """All of a method's windows, or those on one side of a fold."""
        every = self.subject.windows(self.preprocessor(method))
        if fold is None:
            return every
        return self.subject.side(every, getattr(self.folds[fold], side), wholly=side == "train")

    def scenarios_of(self, method: Method) -> list[Scenario]:
        return self.scenarios[:1] if method.clean_only else self.scenarios

    @_remembered
    def evidence_of(self, method: Method) -> tuple[str, ...] | None:
        detector = new_detector(method)
        return detector.evidence if detector else None

    @_remembered
    def read_by(self, method: Method, stage: str) -> Features:
        """The settings of a method's `features` or `evidence`."""
        names = self.evidence_of(method) if stage == "evidence" else None
        return Features(names=names) if names else method.features

    @_remembered
    def contaminate(self, variant: Variant) -> Identity:
        settings = {
            "contaminant": variant.contaminant,
            "choices": [_described(c, CONTAMINANTS[c.name].spoil) for c in variant.choices],
            "snr_db": variant.snr_db,
            "span": self.study.contamination.span,
            "seed": self.study.seed,
            **self._plugins,
        }
        sources = [self.sources[c.source].key for c in variant.choices if c.source]
        return _identity("contaminate", settings, [*self.subject.keys, *sources])

    @_remembered
    def preprocess(self, method: Method, variant: Variant | None) -> Identity:
        inputs = [self.contaminate(variant).key] if variant else list(self.subject.keys)
        return _identity("preprocess", method.preprocess.model_dump(), inputs)

    @_remembered
    def features(self, method: Method, scenario: Scenario, stage: str) -> Identity:
        """One per variant where channels are independent, else one per scenario."""
        read = self.read_by(method, stage)
        settings = {**read.model_dump(), **self._plugins}
        inputs = [self.preprocess(method, scenario.variant).key]
        if scenario.variant and not is_per_channel(read.names):
            settings["channels"] = scenario.channels
            inputs.append(self.preprocess(method, None).key)
        return _identity(stage if self.evidence_of(method) else "features", settings, inputs)

    def _fitted(
        self, stage: str, method: Method, fold: int, own: dict[str, Any], inputs: list[str]
    ) -> Identity:
        """A stage that is fitted on a fold's training trials and runs over all scenarios."""
        shared = {
            "train": np.flatnonzero(self.folds[fold].train),
            "test": np.flatnonzero(self.folds[fold].test),
            "cases": list({s.case: s.channels for s in self.scenarios_of(method)}.items()),
            "seed": self.study.seed,
        }
        return _identity(stage, {**own, **shared, **self._plugins}, inputs)

    @_remembered
    def _read_keys(self, method: Method, stage: str) -> list[str]:
        return [self.features(method, each, stage).key for each in self.scenarios_of(method)]

    @_remembered
    def detect(self, method: Method, fold: int, side: Side) -> Identity:
        choice = method.detector
        assert choice is not None
        detector = ORACLE if choice.name == ORACLE else _described(choice, DETECTORS[choice.name])
        own = {"detector": detector, "features": method.features.model_dump(), "side": side}
        return self._fitted("detect", method, fold, own, self._read_keys(method, "evidence"))

    @_remembered
    def reconstruct(self, method: Method, fold: int, side: Side) -> Identity:
        choice = method.reconstruct
        assert choice is not None
        own = {"reconstruct": _described(choice, RECONSTRUCTORS[choice.name]), "side": side}
        inputs = [self.detect(method, fold, side).key, *self._read_keys(method, "features")]
        return self._fitted("reconstruct", method, fold, own, inputs)

    @_remembered
    def classify(self, method: Method, fold: int) -> Identity:
        own = {
            "classifier": _described(method.classifier, classifier_class(method.classifier.name)),
            **method.model_dump(include={"vote", "retrain", "drop_share"}),
        }
        inputs = [step.key for step in self._recovery(method, fold)]
        inputs += self._read_keys(method, "features")
        return self._fitted("classify", method, fold, own, inputs)

    def score(self, method: Method, fold: int) -> Identity:
        settings = {**self.study.score.model_dump(), "metrics": self.experiment.metrics}
        return _identity("score", settings, [self.classify(method, fold).key])

    def _recovery(self, method: Method, fold: int) -> Iterator[Step]:
        sides: list[Side] = ["test", "train"] if method.retrain or method.drop_share else ["test"]
        for side in sides:
            if method.detector:
                yield Step(self.detect(method, fold, side), method, fold=fold, side=side)
            if method.reconstruct:
                yield Step(self.reconstruct(method, fold, side), method, fold=fold, side=side)

    def _steps_of(self, method: Method) -> Iterator[Step]:
        """In an order in which each step's inputs come before it."""
        for scenario in self.scenarios_of(method):
            if scenario.variant:
                yield Step(self.contaminate(scenario.variant), method, scenario)
            yield Step(self.preprocess(method, scenario.variant), method, scenario)
            yield Step(self.features(method, scenario, "features"), method, scenario)
            yield Step(self.features(method, scenario, "evidence"), method, scenario)
        for fold in range(len(self.folds)):
            yield from self._recovery(method, fold)
            yield Step(self.classify(method, fold), method, fold=fold)
            yield Step(self.score(method, fold), method, fold=fold)

    def steps_until(self, stage: str) -> list[Step]:
        """The steps of `stage` and of the stages before it, and whatever those read."""
        wanted = list(VERSIONS)[: list(VERSIONS).index(stage) + 1]
        needed: set[str] = set()
        for step in reversed(self.steps):
            if step.stage in wanted or step.key in needed:
                needed.update([step.key, *step.identity.inputs])
        return [step for step in self.steps if step.key in needed]

    def record(self) -> dict[str, Any]:
        """What the store keeps so that these artifacts can be found by label."""
        subject = self.subject
        return {
            "subject": subject.name,
            "group": subject.group,
            "simulated": subject.simulated,
            "rate_hz": subject.rate_hz,
            "channels": subject.channels,
            "recordings": subject.keys,
            "fingerprint": digest([entry.fingerprint for entry in subject.entries]),
            "scenarios": [
                {**each.labels, "channels": each.channels, "faulty_channels": each.faulty_channels}
                for each in self.scenarios
            ],
            "steps": [self._labels(step) for step in self.steps],
        }

    def _labels(self, step: Step) -> dict[str, Any]:
        labels = {"stage": step.stage, "key": step.key, "methods": step.methods}
        if step.fold is not None:
            return {**labels, "fold": step.fold, "side": step.side}
        of_one_case = "channels" in step.identity.settings
        return {
            **labels,
            **step.scenario.labels,
            "case": step.scenario.case if of_one_case else None,
        }
