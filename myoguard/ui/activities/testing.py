"""Running a Motion Test, which is a recording with prompts."""

from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sources.feed import Arrival
from myoguard.datasets.sources.marks import BRIEF_S, rest_among
from myoguard.decoder.live.messages import Message
from myoguard.decoder.live.motion_test import MotionTest, Rules
from myoguard.storage.journals.motion_tests import StoredTest
from myoguard.ui.activities.recording import LiveRecording
from myoguard.ui.state.page_state import PageState
from myoguard.ui.state.results import results_of

_TOLERATED_GAP_S = 0.05


class Testing(LiveRecording):
    name, title, cues = "testing", "A test", True

    def __init__(self, page: PageState, rules: Rules) -> None:
        model = page.ready_model()
        self._gestures, traits = model.decoder.gestures, model.traits
        self._rest = model.decoder.rest
        self._rate_hz = page.connection.signal.rate_hz
        self._brief, latest = model.decoder.brief, page.decoding and page.decoding.status.latest
        if model.decoder.wakes and not (latest and latest["awake"]):
            raise InputError("The model is asleep. Make the wake gesture first.")
        if self._brief:  # only one decision moves
            rules = replace(rules, needed_s=traits.step / self._rate_hz)
        self._test = MotionTest(
            self._gestures, self._rest, rules, self._rate_hz, traits.window, traits.step
        )
        self._count = len(self._test.waiting)
        self._facts: dict[str, Any] = {"motion_test": asdict(rules), "planned": self._count}
        super().__init__(page, "motion-test", self._decided, **self._facts)

    def begin(self, at_s: float) -> None:
        super().begin(at_s)
        self._began_s = at_s
        self._cue()

    def add(self, arrival: Arrival) -> None:
        """A prompt that loses its signal says nothing about the wearer, so it comes again."""
        super().add(arrival)
        now = self.decoding.status.samples + len(arrival.samples)
        lost = np.isnan(arrival.samples).all(axis=1).sum() > _TOLERATED_GAP_S * self._rate_hz
        if arrival.trouble or lost:
            self._test.pause(now)
            self._cue()

    def _decided(self, decision: Message) -> None:
        start = self._test.start
        if "event" not in decision and (prompt := self._test.add(decision)):
            self.take.journal.prompted(prompt._asdict())
        if self._test.start != start:
            self._cue()

    def _cue(self) -> None:
        """Tell a simulated wearer to rest, and what comes then."""
        rest = rest_among(self._gestures) if self._rest is None else self._rest
        script = [(self._began_s + self._test.resting_from / self._rate_hz, rest)]
        if self._test.waiting:
            at_s = self._began_s + self._test.start / self._rate_hz
            script += [(at_s, self._test.waiting[0]), *[(at_s + BRIEF_S, rest)] * self._brief]
        self.connection.feed.source.follow(self._gestures, script)

    @property
    def done(self) -> bool:
        return not self._test.waiting

    def end(self) -> None:
        """The decoding outlives the test, so one that was stopped must drop its prompts."""
        super().end()
        self._test.waiting.clear()

    def conclude(self, error: OSError | None) -> None:
        if not (self._test.finished or error):
            self.discard("The test was stopped before its first prompt had ended.")
            return
        try:
            super().conclude(error)
        finally:  # if the disk is full, the wearer's work is at least shown
            if self._test.finished:
                self.page.tests = [*self.page.tests, results_of(self._as_stored())]

    def _as_stored(self) -> StoredTest:
        entry = self.take.entry
        labels = {
            "name": entry and entry.name,
            "started": entry.notes["started"] if entry else datetime.now(UTC).isoformat(),
            "simulated": entry.simulated if entry else self.connection.signal.simulated,
        }
        settings = {**self._facts, "gestures": self._gestures}
        return StoredTest(labels, settings, [each._asdict() for each in self._test.finished])

    def view(self) -> dict[str, Any]:
        test, now = self._test, self.decoding.status.samples
        waiting, finished = test.waiting.copy(), test.finished.copy()
        prompting = bool(waiting) and now >= test.start
        return {
            "holding": prompting,
            "gesture": str(waiting[0]) if prompting else None,
            "left_s": round(
                ((test.deadline if prompting else test.start) - now) / self._rate_hz, 2
            ),
            "length_s": test.rules.limit_s if prompting else test.rules.rest_s,
            "number": min(len(finished) + 1, self._count),
            "count": self._count,
            "progress": test.right / test.needed,
            "previous": finished[-1]._asdict() if finished else None,
        }
