"""The detect step: a verdict on each channel in every scenario, on one side of a fold."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from myoguard.core.verdicts import Verdicts, with_gaps
from myoguard.methods.descriptions import Part
from myoguard.stages.detect.base import ORACLE
from myoguard.stages.features.base import is_per_channel
from myoguard.storage.artifacts.receipts import Writable
from myoguard.study.steps.adapted import Adapted
from myoguard.study.steps.features import Extract
from myoguard.study.steps.fold_side import FoldSide
from myoguard.study.steps.step import Reads, Step, Stopwatch
from myoguard.study.steps.training import Training
from myoguard.study.windows import SubjectWindows


@dataclass(frozen=True, eq=False)
class Detect(Step):
    stage = "detect"
    version = 2

    detector: Part
    training: Training
    evidence: FoldSide
    adapted: Adapted | None

    @property
    def is_oracle(self) -> bool:
        return self.detector.choice.name == ORACLE

    def make(self, reader: Reads, draft: Writable) -> None:
        side = self.evidence
        windows, count = side.windows(), len(side.scenarios)
        judge = self._told if self.is_oracle else self._judged
        for index, verdicts in enumerate(judge(reader, windows, draft)):
            draft.put_row("flagged", index, count, verdicts.flagged)
            draft.put_row("fault", index, count, verdicts.fault)
        draft.put_all({"channel": side.subject.channels, **side.coordinates(windows)})

    def _told(self, reader: Reads, windows: SubjectWindows, draft: Writable) -> Iterator[Verdicts]:
        for faced in self.evidence.scenarios:
            truth = self.evidence.contaminated(reader, faced, windows)
            yield Verdicts(truth, truth.astype(np.float32))

    def _judged(
        self, reader: Reads, windows: SubjectWindows, draft: Writable
    ) -> Iterator[Verdicts]:
        """A detector that judges each channel alone runs once per signal, not once per case."""
        side, stopwatch, runs = self.evidence, Stopwatch(), 0
        detector, fit_seconds = self.training.fitted(reader, "detector", self.detector)
        if self.adapted:
            detector = self.adapted.parts(reader).detector

        def judge(evidence: np.ndarray) -> Verdicts:
            nonlocal runs
            runs += 1
            with stopwatch.running():
                return with_gaps(detector.start()(evidence, windows.first), evidence)

        @lru_cache(maxsize=2)
        def of_whole_signal(extract: Extract) -> Verdicts:
            return judge(reader.array(extract, "features")[windows.index])

        separable = detector.per_channel and is_per_channel(side.clean.features.settings.names)
        for faced in side.scenarios:
            if separable:
                spoiled, clean = of_whole_signal(faced.extract), of_whole_signal(side.clean)
                in_case = side.case_mask(faced.scenario)
                yield Verdicts(
                    np.where(in_case, spoiled.flagged, clean.flagged),
                    np.where(in_case, spoiled.fault, clean.fault),
                )
            else:
                yield judge(side.features(reader, faced, windows))
        draft.attributes.update(
            fit_seconds=fit_seconds, seconds_per_window=stopwatch.seconds / runs / len(windows)
        )
