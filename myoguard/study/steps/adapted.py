"""A fold's parts after adapting to a later session, as `Decoder.adapt` would leave them."""

from dataclasses import dataclass

import numpy as np

from myoguard.core.finding import Finding
from myoguard.core.settings import Method
from myoguard.methods.adapting import adapt_parts
from myoguard.methods.descriptions import Part
from myoguard.methods.fitting import FittedParts
from myoguard.study.steps.step import Reads, Stopwatch, key_of
from myoguard.study.steps.training import Training


@dataclass(frozen=True, eq=False)
class Adapted:
    """The detector and the classifier of a `Training`, adapted together."""

    training: Training
    detector: Part | None
    classifier: Part
    trials: tuple[int, ...]
    """What the parts adapt on, free of any injected fault."""
    labelled: bool
    version: int
    """Of the adaptation."""

    def parts(self, reader: Reads) -> FittedParts:
        return self.result(reader)[0][0]

    def result(self, reader: Reads) -> tuple[tuple[FittedParts, Finding], float]:
        """The adapted parts and what was found, and the CPU seconds that adapting took."""
        parts, finding, seconds = reader.shared(key_of(self), lambda: self._adapt(reader))[0]
        return (parts, finding), seconds

    def _adapt(self, reader: Reads) -> tuple[FittedParts, Finding, float]:
        training, subject = self.training, self.training.subject
        detector = training.fitted(reader, "detector", self.detector)[0] if self.detector else None
        classifier = training.fitted(reader, "classifier", self.classifier)[0]
        parts = FittedParts(detector, None, classifier, training.efforts(reader))
        method = Method(
            preprocess=training.preprocess,
            features=training.features.settings,
            detector=self.detector.choice if self.detector else None,
            classifier=self.classifier.choice,
        )
        signal, trials, gestures = reader.samples(subject), np.array(self.trials), None
        if self.labelled:
            raw = subject.trials_of(signal, trials)
            gestures = training.places(subject.gesture[trials])
        else:
            # One signal as it was recorded, so that nothing tells where a trial begins.
            edges = np.append(subject.claimed_from, subject.edges[-1])
            raw = [np.hstack([signal[:, edges[t] : edges[t + 1]] for t in trials])]
        stopwatch = Stopwatch()
        with stopwatch.running():
            adapted, finding = adapt_parts(method, training.preprocessor, parts, raw, gestures)
        return adapted, finding, stopwatch.seconds
