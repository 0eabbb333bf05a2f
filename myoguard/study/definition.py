"""A study whose every setting has been checked, before any data is touched."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.core.settings import Features, Method
from myoguard.methods.adapting import VERSION
from myoguard.methods.descriptions import Describer
from myoguard.methods.options import checked, first_parameters
from myoguard.methods.parts import new_detector, new_reconstructor
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.score.metrics import METRICS
from myoguard.stages.score.wearer import WEARER_METRICS
from myoguard.storage.artifacts.keys import canonical, digest
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject
from myoguard.study.adapt_modes import THROUGH_ADAPT_PARTS, check_adapt_mode
from myoguard.study.plugins import Plugin, use_plugins
from myoguard.study.resolution import resolved_methods
from myoguard.study.scenarios import MIXED
from myoguard.study.settings import DETECTION_METRICS, StudySettings
from myoguard.study.splits.base import SPLITS, Fold, TrialTable
from myoguard.study.splits.in_time import named_sessions
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.contaminate import Contaminate, contaminant_options
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.features import Extract
from myoguard.study.steps.preprocess import PreprocessStep
from myoguard.study.steps.reconstruct import Reconstruct
from myoguard.study.steps.score import Score
from myoguard.study.sweep import expanded, swept_setting

_STEPS = (Contaminate, PreprocessStep, Extract, Detect, Reconstruct, Classify, Score)
_ALWAYS = ("accuracy", "balanced_accuracy")


class Study:
    """A study's settings, with its methods spelled out and its plugins loaded."""

    def __init__(self, settings: StudySettings, plugins: Sequence[Plugin] = ()) -> None:
        self.settings, self.plugins = settings, tuple(plugins)
        use_plugins(self.plugins)
        self.describer = Describer(tuple(plugin.name for plugin in self.plugins))
        if settings.sweep:
            self.settings = settings = expanded(settings)
        self.methods = resolved_methods(settings)
        apart = (*DETECTION_METRICS, *WEARER_METRICS)  # these need more than labelled decisions
        asked = [name for name in settings.score.metrics if name not in apart]
        self.metrics = list(dict.fromkeys([*_ALWAYS, *asked]))
        for metric in self.metrics:
            if metric not in METRICS:
                raise unknown("metric", metric, [*METRICS.names(), *apart])
        _check_wearer(settings)
        for choice in settings.contamination.contaminants:
            if choice.name not in CONTAMINANTS:
                error = unknown("contaminant", choice.name, CONTAMINANTS.names())
                raise InputError(f"{error} For your own, list its file under `plugins`.")
            contaminant_options(choice)
        scheme = SPLITS[settings.split.name]
        what = f"the split {settings.split.name}"
        self._split_options = checked(
            scheme, settings.split.options, what, first_parameters(scheme)
        )
        for name, method in self.methods.items():
            try:
                self._check(method)
            except InputError as error:
                raise InputError(f"method {name!r}: {error}") from None

    def _check(self, method: Method) -> None:
        self.describer.features(method.features)
        self.describer.classifier(method, 1, 0)
        # Making the parts checks their settings.
        new_detector(method)
        new_reconstructor(method)
        self.describer.controller(method)
        if method.detector is None and (method.reconstruct or method.drop_share):
            raise InputError("reconstruct and drop_share need a detector. Name one.")
        if self.settings.split.name == "subjects" and (method.retrain or method.drop_share):
            raise InputError(
                "retrain and drop_share fit again on the subject's own faulty trials, which the "
                "split `subjects` may not have. Leave the method out."
            )
        if method.adapt:
            check_adapt_mode(method, self.settings.split.name)
        scoring, preprocess = self.settings.score, method.preprocess
        longest = max(preprocess.window_ms or np.inf, preprocess.step_ms)
        if scoring.every_ms and longest > scoring.settle_ms:
            raise InputError(
                f"it may not have decided {scoring.settle_ms:g} ms into a trial, where scoring "
                "starts. Raise score.settle_ms, or set a shorter window_ms and step_ms above 0."
            )

    def subject(self, recordings: Sequence[Entry]) -> Subject:
        """A subject's recordings in the study's order of sessions.

        Where nothing else gives an order, a split that names both its sides does.
        """
        subject = Subject(recordings, [str(name) for name in self.settings.sessions])
        if subject.order_from is None and self.settings.split.name in (
            "sessions",
            "later-sessions",
        ):
            options = self._split_options
            train, test = named_sessions(options.get("train"), options.get("test"))
            if train and test:
                return Subject(recordings, train + test)
        return subject

    def folds(self, trials: TrialTable, rng: np.random.Generator) -> list[Fold]:
        return SPLITS[self.settings.split.name](trials, rng, **self._split_options)

    def digest(self) -> str:
        """Equal for two runs whose results may stand together: same settings, same code."""
        describer, contaminants = self.describer, self.settings.contamination.contaminants
        parts: list[Any] = [describer.contaminant(choice) for choice in contaminants]
        for method in self.methods.values():
            parts += [describer.features(method.features), describer.classifier(method, 1, 0)]
            parts.append(describer.controller(method))
            if method.detector:
                parts.append(describer.detector(method.detector))
            if (detector := new_detector(method)) and detector.evidence:
                parts.append(describer.features(Features(names=detector.evidence)))
            if method.reconstruct:
                parts.append(describer.reconstructor(method.reconstruct))
        versions = [[step.version for step in _STEPS], describer.metrics(self.metrics)]
        if any(method.adapt in THROUGH_ADAPT_PARTS for method in self.methods.values()):
            versions.append([VERSION])
        settings = self.spelled_out()
        for described in (settings, *settings["method"].values()):
            del described["description"]
        return digest([settings, [part.description for part in parts], versions])

    def spelled_out(self) -> dict[str, Any]:
        """The study as JSON values, with every method spelled out."""
        shown = {
            "name",
            "description",
            "seed",
            "methods",
            "contamination",
            "sessions",
            "split",
            "score",
            "plugins",
        }
        methods = {name: method.model_dump(mode="json") for name, method in self.methods.items()}
        spelled = {**self.settings.model_dump(mode="json", include=shown), "method": methods}
        if self.settings.sweep:
            spelled["swept"] = swept_setting(self.settings)[0]
        return canonical(spelled)


def _check_wearer(settings: StudySettings) -> None:
    wearer = settings.score.wearer
    if settings.split.name == "subjects" and set(settings.score.metrics) & set(WEARER_METRICS):
        raise InputError(
            "The split `subjects` does not score what a wearer feels. Set score.metrics without "
            f"{', '.join(each for each in settings.score.metrics if each in WEARER_METRICS)}."
        )
    if 2 * wearer.fade_ms > wearer.piece_ms:
        raise InputError(
            f"score.wearer.fade_ms = {wearer.fade_ms:g} is more than half of piece_ms. Shorten it."
        )
    known = [MIXED, *CONTAMINANTS.names()]
    for name in wearer.contaminants:
        if name not in known:
            raise unknown("contaminant in score.wearer:", name, known)
