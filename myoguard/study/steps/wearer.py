"""The wearer's metrics, from a method's decisions on a fold and in its two probes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myoguard.core.decisions import Decisions
from myoguard.stages.score.wearer import (
    change_metrics,
    hold_metrics,
    hourly_metrics,
    untaught_metrics,
)
from myoguard.study.instants import instants
from myoguard.study.scenarios import Scenario
from myoguard.study.settings import ScoreSettings
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.step import Reads


@dataclass(frozen=True, eq=False)
class Probes:
    """Each is None unless one of its metrics is asked for."""

    changes: Classify | None
    """The method's decisions on the test trials, spliced so that the gesture keeps changing."""
    untaught: Classify | None
    """Its decisions on the test trials after training without some of the gestures."""

    def metrics(
        self, reader: Reads, scoring: ScoreSettings, rest: int | None
    ) -> dict[Scenario, dict[str, float]]:
        """For the scenarios that were probed, and an empty answer for any other."""
        values: dict[Scenario, dict[str, float]] = defaultdict(dict)
        if self.changes:
            side = self.changes.test.side
            spliced, ms_per_sample = side.subject, 1000 / side.subject.rate_hz
            decided_ms = side.windows().end * ms_per_sample
            edges_ms = np.append(spliced.start, spliced.end[-1]) * ms_per_sample
            for scenario, decisions in _decisions(self.changes, reader, slice(None)):
                found = change_metrics(decisions, decided_ms, spliced.gesture, edges_ms, rest)
                values[scenario].update(found)
        if self.untaught:
            side = self.untaught.test.side
            at = instants(side.subject, side.windows(), side.trial_mask(), scoring)
            truth, taught = side.subject.gesture[at.trial], self.untaught.training.taught
            for scenario, decisions in _decisions(self.untaught, reader, at.window):
                values[scenario].update(untaught_metrics(decisions, truth, taught, rest))
            trial, step_ms = side.windows().trial, self.untaught.training.preprocessor.step_ms
            other = (trial >= 0) & side.trial_mask()[trial]
            other &= ~np.isin(side.subject.gesture[trial], taught)
            for scenario, decisions in _decisions(self.untaught, reader, slice(None)):
                values[scenario].update(hourly_metrics(decisions, other, step_ms, rest))
        return values


def holds_of(
    step: Classify, reader: Reads, scored: np.ndarray, rest: int | None
) -> Iterator[tuple[Scenario, dict[str, float]]]:
    """Each scenario's `hold_metrics`, in the trials of the (trial,) mask `scored`."""
    subject, windows = step.test.side.subject, step.test.side.windows()
    rows = np.flatnonzero((windows.trial >= 0) & scored[windows.trial])
    trial = windows.trial[rows]
    held_ms = 1000 * (windows.end[rows] - subject.start[trial]) / subject.rate_hz
    for scenario, decisions in _decisions(step, reader, rows):
        yield scenario, hold_metrics(decisions, subject.gesture[trial], trial, held_ms, rest)


def _decisions(
    step: Classify, reader: Reads, windows: np.ndarray | slice
) -> Iterator[tuple[Scenario, Decisions]]:
    stored = step.decisions(reader)
    for index, (scenario, _) in enumerate(step.test.side.scenarios):
        yield scenario, Decisions(**{name: each[index, windows] for name, each in stored.items()})
