"""Running a Motion Test, which is a recording with prompts."""

from dataclasses import asdict
from typing import Any

import numpy as np

from myoguard.datasets.sources.feed import Arrival
from myoguard.datasets.sources.marks import rest_among
from myoguard.decoder.live.messages import Message
from myoguard.decoder.live.motion_test import MotionTest, Rules, summary
from myoguard.ui.activities.recording import LiveRecording
from myoguard.ui.state.page_state import PageState

_TOLERATED_GAP_S = 0.05


class Testing(LiveRecording):
    name, title, cues = "testing", "A test", True

    def __init__(self, page: PageState, rules: Rules) -> None:
        model = page.ready_model()
        self._gestures, traits = model.decoder.gestures, model.traits
        self._rest = model.decoder.rest
        self._rate_hz = page.connection.signal.rate_hz
        self._test = MotionTest(
            self._gestures, self._rest, rules, self._rate_hz, traits.window, traits.step
        )
        self._count = len(self._test.waiting)
        super().__init__(page, "motion-test", self._decided, motion_test=asdict(rules))

    def begin(self, at_s: float) -> None:
        super().begin(at_s)
        self._began_s = at_s
        self.page.test_results = None
        self._cue(0)

    def add(self, arrival: Arrival) -> None:
        """A prompt that loses its signal says nothing about the wearer, so it comes again."""
        super().add(arrival)
        now = self.decoding.status.samples + len(arrival.samples)
        lost = np.isnan(arrival.samples).all(axis=1).sum() > _TOLERATED_GAP_S * self._rate_hz
        if arrival.trouble or lost:
            self._test.pause(now)
            self._cue(now)

    def _decided(self, decision: Message) -> None:
        if "event" not in decision and (prompt := self._test.add(decision)):
            self.take.journal.prompted(prompt._asdict())
            self._cue(prompt.prompt_end)

    def _cue(self, now: int) -> None:
        """Tell a simulated wearer to rest from this sample on, and what comes then."""
        rest = rest_among(self._gestures) if self._rest is None else self._rest
        script = [(self._began_s + now / self._rate_hz, rest)]
        if self._test.waiting:
            script.append((self._began_s + self._test.start / self._rate_hz, self._test.waiting[0]))
        self.connection.feed.source.follow(self._gestures, script)

    @property
    def done(self) -> bool:
        return not self._test.waiting

    def end(self) -> None:
        """The decoding outlives the test, so one that was stopped must drop its prompts."""
        super().end()
        self._test.waiting.clear()

    def conclude(self, error: OSError | None) -> None:
        try:
            super().conclude(error)
        finally:  # if the disk is full, the wearer's work is at least shown
            if self._test.finished:
                self.page.test_results = self._results()

    def _results(self) -> dict[str, Any]:
        prompts, entry = self._test.finished, self.take.entry
        movements = [gesture for gesture in self._gestures if gesture != self._rest]
        return {
            "all": summary(prompts),
            "gestures": [
                {"gesture": str(each), **summary([p for p in prompts if p.prompted == each])}
                for each in movements
            ],
            "planned": self._count,
            "rules": asdict(self._test.rules),
            "recording": entry and entry.name,
            "simulated": entry.simulated if entry else self.connection.signal.simulated,
        }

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
