"""`PageState`: the source, subject, model and running activities behind the page."""

import gc
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from myoguard.core.errors import InputError, plain
from myoguard.core.layout import RING, layouts_for
from myoguard.datasets.sources.base import Manner
from myoguard.datasets.sources.feed import Arrival
from myoguard.decoder.live.messages import Message
from myoguard.decoder.live.session import Decoding
from myoguard.stages.capture.recorder import Destination
from myoguard.storage.journals.motion_tests import find_tests
from myoguard.storage.model_files import StoredModel
from myoguard.storage.store import Store
from myoguard.ui.state.activity import Activity
from myoguard.ui.state.connection import Connection
from myoguard.ui.state.guided_capture import GuidedCapture
from myoguard.ui.state.jobs import EXPECTED, Jobs, Notice
from myoguard.ui.state.models import Model
from myoguard.ui.state.movements import Movements
from myoguard.ui.state.pictures import Pictures
from myoguard.ui.state.results import results_of
from myoguard.ui.state.subject_recordings import DATASET, SIMULATED, SubjectRecordings
from myoguard.ui.state.switching import switch

Kind = TypeVar("Kind", bound=Activity)


class PageState:
    """One source, one wearer and one model at a time.

    Three kinds of thread meet here. The connection's hands over each arrival, under `_hearing`;
    whoever changes what is done with arrivals takes that lock for a moment. Commands come one at
    a time, and start jobs for what is slow. Views take no lock: what they read is replaced whole.
    """

    def __init__(self, store: Store, say: Callable[[str], None]) -> None:
        """`say` gets each notice as a line, for the terminal."""
        self.store, self.pictures, self.jobs = store, Pictures(), Jobs(self.tell)
        self.connection: Connection
        self.connecting_cancelled = threading.Event()
        self.layout = RING
        self.recordings = SubjectRecordings(store, DATASET, "", [], [], [])
        self.named_subject = ""
        self.calibration: GuidedCapture | None = None
        self.training_remarks: list[str] = []
        self.check: dict[str, Any] | None = None
        """The calibration's check on held-out repetitions: its progress, and then its result."""
        self.model: Model | None = None
        self.decoding: Decoding | None = None
        self.misfit = ""
        """Why the model cannot decode this source."""
        self.activities: tuple[Activity, ...] = ()
        self.movements = Movements()
        self.tests: list[dict[str, Any]] = []
        """The results of the wearer's Motion Tests, the oldest first."""
        self.notice: Notice | None = None
        self.on_decision: Callable[[], None] = lambda: None
        """Must not wait."""
        self.closing = False
        self._say, self._hearing = say, threading.RLock()
        self._heard = 0

    def tell(self, notice: Notice) -> None:
        self.notice = notice
        self._say(" ".join([notice.text, *notice.remarks]))

    def connect(self, source: str, channels: str | None = None, rate: float | None = None) -> None:
        """Take this source in place of the present one, which stays if that fails."""
        self.connecting_cancelled.clear()
        opened = partial(Connection, hear=self._hear, on_end=self.stop_all)
        old = getattr(self, "connection", None)
        switch(old, (source, channels, rate), opened, self._adopt, self.connecting_cancelled)

    def _adopt(self, connection: Connection) -> None:
        if self.layout not in layouts_for(len(connection.signal.channels)):
            self.layout = RING
        self.decoding, self._heard, self.movements, self.notice = None, 0, Movements(), None
        self.connection = connection
        try:
            self.read_recordings()
            if self.model and not self.decoding:
                self.use(self.model)
        finally:
            connection.start()

    def disconnect(self) -> None:
        """Activities end with the connection, and keep what they have recorded."""
        if hasattr(self, "connection"):
            self.connection.close()

    def close(self) -> None:
        self.closing = True
        self.disconnect()
        self.jobs.finish_vital()

    def choose_wearer(self, dataset: str, subject: str) -> None:
        """Also reads their part of the store anew. Nothing of another wearer stays on the page."""
        unnamed = SIMULATED if self.connection.signal.simulated else ""
        before, now = (
            self.recordings,
            SubjectRecordings.read(self.store, dataset, subject or unnamed),
        )
        self.recordings, self.named_subject = now, subject
        captures = now.guided_captures(self.connection.signal)
        if self.calibration and self.calibration.capture.name not in [e.name for e in captures]:
            self.calibration, self.check, self.training_remarks = None, None, []
        if before.whose != now.whose:
            with self._hearing:
                self.model, self.decoding, self.misfit = None, None, ""
            self.notice, self.movements, self.tests = None, Movements(), []
            self.pictures.change_wearer(before.whose, now.whose)
            try:
                self.tests = [*map(results_of, find_tests(self.store.files, *now.whose))]
                if stored := now.usual_model():
                    self.go_back_to(stored)
            except EXPECTED as error:
                self.tell(Notice("warning", plain(error)))

    def read_recordings(self) -> SubjectRecordings:
        self.choose_wearer(self.recordings.dataset, self.named_subject)
        return self.recordings

    def take_up(self, capture: str) -> GuidedCapture:
        """Make the guided capture of this name the present calibration."""
        recordings = self.read_recordings()
        for entry in recordings.guided_captures(self.connection.signal):
            if entry.name == capture:
                before, self.calibration = (
                    self.calibration,
                    GuidedCapture(entry, recordings.entries),
                )
                if not before or before.takes != self.calibration.takes:
                    self.check, self.training_remarks = None, []
                return self.calibration
        raise InputError(f"The store no longer has calibration {capture} of {recordings.subject}.")

    def destination(self) -> Destination:
        """Where recordings of use and tests go: to the calibration's session, or the latest."""
        recordings = self.read_recordings()
        beside = [self.calibration.capture] if self.calibration else recordings.entries
        return recordings.destination(beside[-1].session if beside else recordings.new_session())

    def keep(self, model: Model, news: Notice | None = None) -> None:
        """Use a new model, and store it as the wearer's unless it is there already.

        The `news` is told once it is in use.
        """
        try:
            recordings = self.read_recordings()
            if twin := model.made_from and recordings.model_made_from(model.made_from):
                model.name = twin.name
            else:
                self.store.establish()
                model.store_in(self.store.files, *recordings.whose)
                self.read_recordings()
        except OSError as error:
            advice = "It is in use, but gone after a restart unless you press Save."
            news = Notice("error", f"The store cannot take the model: {plain(error)}. {advice}")
        self.use(model)
        if news:
            self.tell(news)

    def go_back_to(self, stored: StoredModel) -> None:
        model = Model.from_store(self.store.files, stored)
        self.adopt_layout(model.traits.layout)
        self.use(model)

    def adopt_layout(self, name: str) -> None:
        if name in layouts_for(len(self.connection.signal.channels)):
            self.layout = name

    def use(self, model: Model) -> None:
        """Decode with this model from now on. If it does not suit the source, `misfit` says why."""
        # As the feed did at its start: what the model has loaded must not slow each collection.
        gc.collect()
        gc.freeze()
        with self._hearing:
            try:
                if self.decoding:
                    self.decoding.use(model.decoder)
                else:
                    self.decoding = self.new_decoding(model)
                self.misfit = ""
            except InputError as error:
                self.decoding, self.misfit = None, str(error)
            self.model, self.movements = model, Movements()
            for activity in self.activities:
                activity.model_changed()
            self._uncue()

    def new_decoding(self, model: Model, *outputs: Callable[[Message], None]) -> Decoding:
        def note(decision: Message) -> None:
            self.movements.add(decision, self._heard - decoding.status.samples)
            self.on_decision()

        decoding = Decoding(model.decoder, self.connection.feed, [*outputs, note])
        return decoding

    def ready_model(self) -> Model:
        if not (self.model and self.decoding):
            raise InputError(self.misfit or "There is no model yet. Calibrate, or load one.")
        return self.model

    def running(self, kind: type[Kind]) -> Kind | None:
        return next((each for each in self.activities if isinstance(each, kind)), None)

    def require_idle(self, *beside: str) -> None:
        """Refuse a command while anything runs, but for activities of the names `beside`."""
        running = [each.title for each in self.activities if each.name not in beside]
        if running:
            raise InputError(f"{running[0]} is running. Stop it first.")
        if labels := self.jobs.labels:
            raise InputError(f"{labels[0]} is not done yet. Try again in a moment.")

    def require_signal(self) -> None:
        if why := self.connection.ended or self.connection.trouble:
            raise InputError(f"There is no signal: {why}")

    def begin(self, activity: Activity) -> None:
        with self._hearing:
            activity.begin(self._heard / self.connection.signal.rate_hz)
            self.activities, self.notice = (*self.activities, activity), None
            if self.connection.ended:
                self.stop(activity)

    def stop(self, activity: Activity, error: OSError | None = None) -> None:
        """No more arrivals go to it, and a job makes use of those that did."""
        with self._hearing:
            if activity in self.activities:
                activity.end()
                conclude = partial(activity.conclude, error)
                self.jobs.start(activity.concluding, conclude, vital=activity.stores)
                self.activities = tuple(each for each in self.activities if each is not activity)
                self._uncue()

    def stop_all(self, error: OSError | None = None) -> None:
        with self._hearing:
            for activity in self.activities:
                self.stop(activity, error)

    def _uncue(self) -> None:
        """With no cues to follow, a simulated wearer makes the model's gestures in turn."""
        if self.model and not any(activity.cues for activity in self.activities):
            decoder, latest = self.model.decoder, self.decoding and self.decoding.status.latest
            manner = Manner(decoder.brief, decoder.wakes and not (latest and latest["awake"]))
            self.connection.feed.source.follow(decoder.gestures, manner=manner)
        elif self.calibration and not self.activities:
            self.connection.feed.source.follow(self.calibration.movements)

    def _hear(self, arrival: Arrival) -> None:
        # A source's own labels would let `train` learn from a test, or from a rehearsal.
        arrival = arrival._replace(marks=())
        with self._hearing:
            self._heard = arrival.end
            try:
                for activity in self.activities:
                    activity.add(arrival)
                if self.decoding:
                    self.decoding.add(arrival)
            except OSError as error:  # from a journal, as when the disk is full
                self.stop_all(error)
            for activity in self.activities:
                if activity.done:
                    self.stop(activity)
