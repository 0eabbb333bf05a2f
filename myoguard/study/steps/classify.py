"""The classify step, which runs the control stage too: a method's decisions in a fold."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from myoguard.core.decisions import Decisions
from myoguard.core.verdicts import Verdicts, distrusted, with_gaps
from myoguard.methods.descriptions import Part
from myoguard.methods.parts import new_controller
from myoguard.stages.classify.fitted import FittedClassifier
from myoguard.stages.control.command import Commander
from myoguard.storage.artifacts.receipts import Writable
from myoguard.storage.artifacts.schema import CLASSIFY_NAMES
from myoguard.study.steps.adapted import Adapted
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.fold_side import FoldSide
from myoguard.study.steps.reconstruct import Reconstruct
from myoguard.study.steps.step import Reads, Step, Stopwatch
from myoguard.study.steps.training import Training
from myoguard.study.windows import true_gestures

Channels = np.ndarray | slice
"""A (channel,) mask, or `slice(None)` for all."""


@dataclass(frozen=True, eq=False)
class Recovered:
    """One side of a fold after detection and reconstruction, as a classifier gets it."""

    side: FoldSide
    verdicts: Detect | None
    virtual: Reconstruct | None

    def scenarios(self, reader: Reads) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each scenario's features (window, channel, feature) and trust (window, channel)."""
        windows = self.side.windows()
        faults = reader.artifact(self.verdicts).rows("fault") if self.verdicts else None
        virtuals = reader.artifact(self.virtual).rows("features") if self.virtual else None
        for faced in self.side.scenarios:
            features, verdicts = self.side.features(reader, faced, windows), None
            if faults is not None:
                fault = next(faults)
                verdicts = Verdicts(fault > 0, fault)
            trust = 1 - with_gaps(verdicts, features).fault
            if virtuals is not None:
                virtual = next(virtuals)
                np.copyto(features, virtual, where=~np.isnan(virtual))
            yield features, trust


@dataclass(frozen=True, eq=False)
class Classify(Step):
    stage = "classify"
    version = 4

    classifier: Part
    vote: int
    controller: Part
    retrain: bool
    drop_share: float | None
    training: Training
    test: Recovered
    train: Recovered | None
    """The contaminated training trials, for a method that is fitted again for each fault."""
    adapted: Adapted | None

    def make(self, reader: Reads, draft: Writable) -> None:
        side = self.test.side
        subject, windows = side.subject, side.windows()
        clean, fit_seconds = self.training.fitted(reader, "classifier", self.classifier)
        efforts = self.training.efforts(reader)
        if self.adapted:
            (parts, finding), seconds = self.adapted.result(reader)
            clean, fit_seconds = parts.classifier, fit_seconds + seconds
            efforts = parts.efforts or efforts
            draft.attributes.update(adaptation=str(finding), turn_degrees=finding.turn_degrees)
        refits = _Refits(replace(clean, vote=self.vote))
        taught, truth = self.training.taught, None
        if clean.needs_truth:
            truth = self.training.places(true_gestures(subject, windows))
        decided: list[Decisions] = []
        stopwatch = Stopwatch()
        controller = new_controller(self.controller.choice)
        for faced, (classifier, kept), (features, trust) in zip(
            side.scenarios,
            self._classifiers(reader, refits),
            self.test.scenarios(reader),
            strict=True,
        ):
            sizes = side.features(reader, faced, windows, "amplitude")
            trusted = np.zeros(trust.shape, bool)
            trusted[:, kept] = ~distrusted(trust[:, kept])
            with stopwatch.running():
                seen = classifier.start()(features[:, kept], trust[:, kept], windows.first, truth)
                command = Commander(controller, efforts, self.training.preprocessor.step_ms)
                decided.append(command(seen, sizes, trusted, windows.first))

        draft.attributes.update(
            seed=self.training.seed,
            rest=None if efforts.rest is None else subject.labels[taught[efforts.rest]].item(),
            fit_seconds=fit_seconds + refits.stopwatch.seconds / max(1, len(refits.fitted)),
            seconds_per_window=stopwatch.seconds / len(decided) / len(windows),
            fits=1 + len(refits.fitted),
            searched=getattr(clean.estimator, "best_params_", {}),
        )
        for name, variable in CLASSIFY_NAMES.items():
            values = np.stack([getattr(each, name) for each in decided])
            draft.put(variable, subject.labels[taught[values]] if name == "gesture" else values)
        draft.put_all(side.coordinates(windows))
        if decided[0].assigned is not None:
            assigned = np.zeros((len(decided), len(windows), len(subject.labels)), bool)
            assigned[:, :, taught[clean.estimator.classes_]] = [each.assigned for each in decided]
            draft.put_all({"assigned": assigned, "predicted": subject.labels})

    def decisions(self, reader: Reads) -> dict[str, np.ndarray]:
        """The fields of `Decisions` that are scored: (scenario, window, ...), gestures as codes."""
        artifact = reader.artifact(self)
        scored = "gesture", "confidence", "accepted", "trigger"
        stored = {name: artifact.read(CLASSIFY_NAMES[name]) for name in scored}
        stored["gesture"] = np.searchsorted(self.test.side.subject.labels, stored["gesture"])
        if "assigned" in artifact:
            stored["assigned"] = artifact.read("assigned")
        return stored

    def rest(self, reader: Reads) -> int | None:
        """The subject's code of rest: the named gesture, or else the one that the fit found."""
        found = reader.artifact(self).attributes.get("rest")
        if self.training.named_rest is not None or found is None:
            return self.training.named_rest
        return self.training.subject.labels.tolist().index(found)

    def _classifiers(
        self, reader: Reads, refits: "_Refits"
    ) -> Iterator[tuple[FittedClassifier, Channels]]:
        """Each scenario's classifier, and the channels that it reads."""
        if self.train is None:
            yield from [(refits.clean, slice(None))] * len(self.test.side.scenarios)
        elif self.retrain:
            subject, trial = self.train.side.subject, self.train.side.windows().trial
            labelled = trial >= 0
            gestures = self.training.places(subject.gesture[trial[labelled]])
            labels = gestures, subject.repetition[trial[labelled]]
            scenarios = zip(self._kept(reader), self.train.scenarios(reader), strict=True)
            for kept, (features, _) in scenarios:
                yield refits.on(features[labelled][:, kept], *labels), kept
        else:
            data = self.training.calibration(reader)
            for kept in self._kept(reader):
                if isinstance(kept, slice):
                    yield refits.clean, kept
                else:
                    yield refits.on(data.features[:, kept], data.gestures, data.repetitions), kept

    def _kept(self, reader: Reads) -> list[Channels]:
        """Each scenario's channels that were flagged in under `drop_share` of training windows."""
        assert self.train is not None
        if self.drop_share is None or self.train.verdicts is None:
            return [slice(None)] * len(self.train.side.scenarios)
        shares = reader.artifact(self.train.verdicts).read("flagged").mean(axis=1)
        masks = shares < self.drop_share
        return [mask if mask.any() and not mask.all() else slice(None) for mask in masks]


class _Refits:
    """The clean classifier, fitted again. Scenarios with the same training data share one fit."""

    def __init__(self, clean: FittedClassifier) -> None:
        self.clean, self.stopwatch = clean, Stopwatch()
        self.fitted: dict[bytes, FittedClassifier] = {}

    def on(
        self, features: np.ndarray, gestures: np.ndarray, repetitions: np.ndarray
    ) -> FittedClassifier:
        features = np.ascontiguousarray(features)
        key = hashlib.sha256(features.data).digest()
        if key not in self.fitted:
            with self.stopwatch.running():
                self.fitted[key] = self.clean.refit(features, gestures, repetitions)
        return self.fitted[key]
