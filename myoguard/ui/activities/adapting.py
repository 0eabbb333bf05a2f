"""Collecting signal for `Decoder.adapt`, from ordinary use or one cued round. None is stored."""

from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sources.feed import Arrival
from myoguard.decoder.adapting_files import USE_S, Signals, held_trials
from myoguard.decoder.files import in_models_unit
from myoguard.stages.capture.cues import Protocol
from myoguard.storage.recordings.redone import HARMLESS_LOSS
from myoguard.ui.activities.base import PageActivity, cue_view
from myoguard.ui.state.jobs import Notice, remarks_heard
from myoguard.ui.state.page_state import PageState


class Adapting(PageActivity):
    name, title, concluding = "adapting", "An adaptation", "Adapting"

    def __init__(self, page: PageState, cued: bool) -> None:
        super().__init__(page)
        self._model = page.ready_model()
        if self._model.traits.cannot_adapt:
            raise InputError(self._model.traits.cannot_adapt)
        self.cues = cued
        decoder = self._model.decoder
        self._protocol = Protocol(decoder.gestures, 1, brief=decoder.brief) if cued else None
        self._total_s = self._protocol.seconds if self._protocol else USE_S
        self._blocks: list[np.ndarray] = []
        self._heard_s, self._lost_s, self._rehearsed = 0.0, 0.0, False

    def begin(self, at_s: float) -> None:
        if self._protocol:
            script = self._protocol.script(at_s)
            self.connection.feed.source.follow(self._protocol.gestures, script)

    def add(self, arrival: Arrival) -> None:
        if len(arrival.samples):
            self._blocks.append(arrival.samples)
            self._rehearsed |= self.connection.rehearsal.applied.active
            rate_hz = self.connection.signal.rate_hz
            self._heard_s += len(arrival.samples) / rate_hz
            self._lost_s += np.isnan(arrival.samples).all(axis=1).sum() / rate_hz

    @property
    def done(self) -> bool:
        return self._heard_s >= self._total_s or self._lost_s > HARMLESS_LOSS * self._total_s

    def _signals(self) -> Signals:
        unit = self.connection.signal.unit
        samples = in_models_unit(self._model.decoder, np.concatenate(self._blocks), unit)
        if not self._protocol:
            return Signals([samples], None)
        return held_trials(self._protocol, samples, self.connection.signal.rate_hz)

    def conclude(self, error: OSError | None) -> None:
        if not self.done:
            self.page.tell(Notice("done", "The adaptation was stopped. Nothing has changed."))
            return
        signals = self._signals()
        lost = [np.isnan(each).all(axis=1).mean() for each in signals.samples]
        if self._heard_s < self._total_s or max(lost) > HARMLESS_LOSS:
            text = "The signal was lost during the adaptation. Nothing has changed. Adapt again."
            self.page.tell(Notice("warning", text))
            return
        with remarks_heard() as remarks:
            adapted = self._model.decoder.adapt(*signals)
        assert adapted.finding is not None
        changed, found = adapted.finding.changed, str(adapted.finding)
        remarks = [remark for remark in remarks if remark != found]
        if not (changed or self.cues):
            remarks.append("If the decisions are still wrong, adapt with cues.")
        news = Notice("done" if changed else "warning", found, tuple(remarks))
        if changed:
            self.page.keep(self._model.adapted(adapted, self._rehearsed), news)
        else:
            self.page.tell(news)

    def view(self) -> dict[str, Any]:
        if self._protocol:
            return {"cued": True, **cue_view(self._protocol, self._heard_s)}
        left_s = max(0.0, self._total_s - self._heard_s)
        return {"cued": False, "left_s": round(left_s, 1), "length_s": self._total_s}
