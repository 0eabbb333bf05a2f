"""A method as a graph of steps: which settings and which inputs each step is given."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from myoguard.core import settings
from myoguard.core.seeding import seed_for
from myoguard.core.settings import Features, Method
from myoguard.methods.adapting import VERSION
from myoguard.methods.descriptions import Describer
from myoguard.methods.parts import needs_virtual_channels, new_detector, new_reconstructor
from myoguard.stages.detect.base import ORACLE
from myoguard.stages.features.base import is_per_channel
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject
from myoguard.study.adapt_modes import THROUGH_ADAPT_PARTS
from myoguard.study.scenarios import Faults, Variant
from myoguard.study.settings import Contamination
from myoguard.study.steps.adapted import Adapted
from myoguard.study.steps.classify import Classify, Recovered
from myoguard.study.steps.contaminate import Contaminate
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.donors import Donor, PooledTraining
from myoguard.study.steps.features import Evidence, Extract
from myoguard.study.steps.fold_side import FoldSide
from myoguard.study.steps.preprocess import PreprocessStep
from myoguard.study.steps.reconstruct import Reconstruct
from myoguard.study.steps.training import Training


class SignalSteps:
    """The steps that need no fold, for one subject's signal. Methods share them."""

    def __init__(
        self,
        subject: Subject,
        contamination: Contamination,
        noises: dict[str, Entry],
        seed: int,
        describer: Describer,
    ) -> None:
        """`noises` holds the recordings that contaminants name as their `source`."""
        self.subject, self._contamination, self._noises = subject, contamination, noises
        self._seed, self._describer = seed, describer
        # Remembered, so that each step's key is worked out once.
        self.features = cache(describer.features)
        self.preprocess = cache(self._preprocess)
        self._contaminated = cache(self._contaminate)
        self._extracts = cache(self._extracts_of)

    def side(
        self, method: Method, faults: Faults, trials: np.ndarray, *, wholly: bool, evidence: bool
    ) -> FoldSide:
        """A (trial,) mask as the classifier or, with `evidence`, the detector sees it."""
        detector = new_detector(method) if evidence else None
        names = detector.evidence if detector else None
        kind, read = (Evidence, Features(names=names)) if names else (Extract, method.features)
        clean, spoiled = self._extracts(kind, method.preprocess, read, faults)
        return FoldSide(trial_numbers(trials), wholly, clean, spoiled, faults.cases)

    def _contaminate(self, variant: Variant) -> Contaminate:
        return Contaminate(
            self.subject,
            variant.contaminant,
            variant.snr_db,
            tuple(map(self._describer.contaminant, variant.choices)),
            tuple(self._noises[each.source] if each.source else None for each in variant.choices),
            self._contamination.span,
            self._seed,
        )

    def _preprocess(self, chosen: settings.Preprocess, variant: Variant | None) -> PreprocessStep:
        return PreprocessStep(
            self.subject, chosen, self._contaminated(variant) if variant else None
        )

    def _extracts_of(
        self, kind: type[Extract], chosen: settings.Preprocess, read: Features, faults: Faults
    ) -> tuple[Extract, tuple[Extract, ...]]:
        features, clean = self.features(read), self.preprocess(chosen, None)
        normalise = self._contamination.normalise and kind is Extract
        cases = [None] if is_per_channel(read.names) else [case for _, case in faults.cases]
        spoiled = [
            kind(
                features,
                self.preprocess(chosen, variant),
                clean if normalise or channels else None,
                channels,
                normalise,
            )
            for variant in faults.variants
            for channels in cases
        ]
        return kind(features, clean), tuple(spoiled)


class Trials(NamedTuple):
    """Some trials of a signal."""

    signals: SignalSteps
    mask: np.ndarray
    """(trial,) bool"""


def classify_step(
    method: Method,
    faults: Faults,
    train: Trials,
    test: Trials,
    seed: int,
    describer: Describer,
    adapting: np.ndarray | None,
    named_rest: int | None,
    donors: tuple[Donor, ...] = (),
) -> Classify:
    """The method's decisions on `test` after fitting on `train`, with all that they need.

    `adapting` is the (trial,) mask that the method's way of adapting reads, if it has one.
    """
    signals, subject = train.signals, train.signals.subject
    if adapting is not None and method.adapt != "no-labels":
        adapting = adapting & np.isin(subject.gesture, subject.gesture[train.mask])
    fitted_on = train.mask
    if adapting is not None and method.adapt in ("refit", "round-alone"):
        fitted_on = adapting | (train.mask & (method.adapt == "refit"))
    trials = trial_numbers(fitted_on)
    kind = partial(PooledTraining, donors=donors) if donors else Training
    training: Training = kind(
        subject,
        trials,
        method.preprocess,
        signals.features(method.features),
        seed_for(seed, subject.name, list(trials)),
        named_rest,
    )
    classifier = describer.classifier(method, len(subject.channels), training.seed)
    adapted = None
    if method.adapt in THROUGH_ADAPT_PARTS and adapting is not None and adapting.any():
        fitted = method.detector if method.detector and method.detector.name != ORACLE else None
        detector = describer.detector(fitted) if fitted else None
        used, labelled = trial_numbers(adapting), method.adapt != "no-labels"
        adapted = Adapted(training, detector, classifier, used, labelled, VERSION)

    def recovered(source: SignalSteps, mask: np.ndarray, wholly: bool) -> Recovered:
        side = source.side(method, faults, mask, wholly=wholly, evidence=False)
        if method.detector is None:
            return Recovered(side, None, None)
        evidence = source.side(method, faults, mask, wholly=wholly, evidence=True)
        verdicts = Detect(describer.detector(method.detector), training, evidence, adapted)
        if method.reconstruct is None or not needs_virtual_channels(method):
            return Recovered(side, verdicts, None)
        on_recording = getattr(new_reconstructor(method), "fit_on", None) == "recording"
        whole = signals.preprocess(method.preprocess, None) if on_recording else None
        sensor = describer.reconstructor(method.reconstruct)
        return Recovered(side, verdicts, Reconstruct(sensor, training, side, verdicts, whole))

    refits = method.retrain or method.drop_share is not None
    return Classify(
        classifier,
        method.vote,
        describer.controller(method),
        method.retrain,
        method.drop_share,
        training,
        recovered(*test, wholly=False),
        recovered(*train, wholly=True) if refits else None,
        adapted,
    )


def trial_numbers(mask: np.ndarray) -> tuple[int, ...]:
    """A (trial,) mask as a step holds it."""
    return tuple(np.flatnonzero(mask).tolist())
