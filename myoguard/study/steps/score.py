"""The score step: decisions against the truth, at the instants that the study scores."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.core.class_models import sensitivity_specificity
from myoguard.core.decisions import Decisions
from myoguard.core.errors import InputError
from myoguard.stages.score.confusion import confusion
from myoguard.stages.score.metrics import evaluate
from myoguard.stages.score.wearer import HOLD_METRICS, WEARER_METRICS
from myoguard.storage.artifacts.receipts import Writable
from myoguard.study.instants import Instants, epochs, instants
from myoguard.study.settings import DETECTION_METRICS, ScoreSettings
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.step import Reads, Step
from myoguard.study.steps.wearer import Probes, holds_of
from myoguard.study.windows import SubjectWindows

_COVERAGES = np.arange(1, 21) / 20
_Scored = tuple[np.ndarray, Decisions, np.ndarray]


@dataclass(frozen=True, eq=False)
class Score(Step):
    stage = "score"
    version = 4

    score: ScoreSettings
    metrics: Mapping[str, int]
    """Each metric's version, by its name."""
    decided: Classify
    trials: tuple[int, ...]
    """Those that are scored. A method that learns as it runs has decided on others too."""
    verdicts: Detect | None
    """None also for the oracle, whose detections are no achievement."""
    probes: Probes

    def make(self, reader: Reads, draft: Writable) -> None:
        side = self.decided.test.side
        subject, windows = side.subject, side.windows()
        test = subject.trial_mask(self.trials)
        at = instants(subject, windows, test, self.score)
        if not len(at.window):
            raise InputError(
                "no test trial is long enough to score. Lower score.settle_ms or "
                "preprocess.window_ms."
            )
        stored, classes = self.decided.decisions(reader), len(subject.labels)
        first, truth = np.diff(at.trial, prepend=-1) != 0, subject.gesture[at.trial]
        epoch = None if self.score.epochs is None else epochs(subject, at, test, self.score.epochs)
        asked = [name for name in self.score.metrics if name in WEARER_METRICS]
        columns = [
            *self.metrics,
            *dict.fromkeys(asked),
            *(DETECTION_METRICS if self.verdicts else ()),
        ]
        detections = self._detections(reader, windows, at)
        rest = self.decided.rest(reader)
        felt = self.probes.metrics(reader, self.score, rest)
        if set(asked) & set(HOLD_METRICS):
            for scenario, values in holds_of(self.decided, reader, test, rest):
                felt[scenario].update(values)

        def pooled(rows: list[int], part: Any) -> _Scored:
            """Truth, decisions and `first` at a part of the instants, in these scenarios."""
            taken = {n: np.concatenate(a[rows][:, at.window[part]]) for n, a in stored.items()}
            times = len(rows)
            return np.tile(truth[part], times), Decisions(**taken), np.tile(first[part], times)

        def row(scored: _Scored, more: Mapping[str, float]) -> list[float]:
            values = {**evaluate(self.metrics, *scored, classes, rest=rest), **more}
            return [values.get(name, np.nan) for name in columns]

        results: dict[str, list[Any]] = defaultdict(list)
        for index, (scenario, _) in enumerate(side.scenarios):
            rows = [0, index] if self.score.with_clean and index else [index]
            true, decisions, _ = scored = pooled(rows, slice(None))
            results["value"].append(row(scored, detections[index] | felt[scenario]))
            results["faulty_channels"].append(scenario.faulty_channels)
            results["confusion"].append(confusion(true, decisions.gesture, classes))
            results["accuracy_at"].append(
                accuracy_by_coverage(decisions.gesture == true, decisions.confidence)
            )
            if decisions.assigned is not None:
                results["sensitivity_specificity"].append(
                    sensitivity_specificity(true, decisions.assigned)
                )
            if epoch is not None:
                parts = (pooled(rows, epoch == number) for number in range(epoch.max() + 1))
                results["epoch_value"].append([row(part, {}) for part in parts])

        draft.put_all({**results, **side.scenario_coordinates()})
        draft.put_all({"metric": columns, "coverage": _COVERAGES})
        draft.put_all({"true": subject.labels, "predicted": subject.labels})
        if epoch is not None:
            numbers, starts = np.unique(epoch, return_index=True)
            sessions = [subject.sessions[code] for code in subject.session[at.trial[starts]]]
            draft.put_all({"epoch": numbers, "session": sessions})

    def _detections(
        self, reader: Reads, windows: SubjectWindows, at: Instants
    ) -> list[dict[str, float]]:
        """For each scenario, the flagged share of the contaminated and of the clean channels."""
        side = self.decided.test.side
        if self.verdicts is None:
            return [{} for _ in side.scenarios]
        every_flag, rates = reader.artifact(self.verdicts).read("flagged"), []
        for flagged, faced in zip(every_flag[:, at.window], side.scenarios, strict=True):
            spoiled = side.contaminated(reader, faced, windows)[at.window]
            groups = zip(DETECTION_METRICS, (spoiled, ~spoiled), strict=True)
            rates.append({name: float(flagged[each].mean()) for name, each in groups if each.any()})
        return rates


def accuracy_by_coverage(right: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Accuracy of the most confident share of decisions; ties count by their mean."""
    _, level, counts = np.unique(-confidence, return_inverse=True, return_counts=True)
    kept = np.concatenate([[0], np.cumsum(counts)])
    hits = np.concatenate([[0], np.cumsum(np.bincount(level, right))])
    return np.interp(_COVERAGES * len(right), kept, hits) / (_COVERAGES * len(right))
