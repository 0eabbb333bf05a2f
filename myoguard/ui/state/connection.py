"""The page's connection to a live source, read in a thread of its own."""

import threading
import time
import traceback
from collections.abc import Callable

from myoguard.core.errors import InputError, plain
from myoguard.datasets.sources.feed import Arrival, Feed
from myoguard.stages.capture.health import CHECKED_S, recheck_after
from myoguard.stages.capture.health_watch import WATCHED_S, HealthWatch
from myoguard.stages.capture.recent import Recent
from myoguard.stages.capture.rehearsal import Rehearsal, take_over_faults
from myoguard.ui.state.traces import Traces

KEPT_S = 20.0


class Connection:
    """Passes each arrival through the rehearsal to `hear`, on a thread that waits for no tab.

    The quality check has another thread, so that it delays no decision.
    """

    def __init__(
        self,
        feed: Feed,
        wanted: tuple[str, str | None, float | None],
        hear: Callable[[Arrival], None],
        on_end: Callable[[], None],
    ) -> None:
        """Opens the feed, or raises `InputError`. Nothing is heard before `start`.

        `wanted` are the arguments of `feed_named` that gave the feed.
        """
        self.wanted = wanted
        planned = take_over_faults(feed.source)
        self.feed = feed.__enter__()
        self.signal = feed.signal
        try:
            self.rehearsal = Rehearsal(self.signal, planned)
        except InputError:
            feed.finish()
            raise
        self.recent, self.traces = Recent(self.signal, KEPT_S), Traces(self.signal)
        self._seconds = 0.0
        self.watch = HealthWatch(self.signal)
        self.trouble = ""
        """Why there is no signal just now. The feed keeps trying to get it back."""
        self.ended = ""
        """Why there will be none again."""
        self._hear, self._on_end = hear, on_end
        self._over = threading.Event()
        self._reader = threading.Thread(target=self._read, name="connection", daemon=True)
        self._checker = threading.Thread(target=self._check, name="health", daemon=True)

    def start(self) -> None:
        self._reader.start()
        self._checker.start()

    def close(self) -> None:
        """Returns when all that had arrived is heard, and the device is released."""
        self.ended = self.ended or "It was disconnected."
        self.feed.stop()
        self._reader.join()
        self._checker.join()

    def _read(self) -> None:
        try:
            for arrival in self.feed:
                arrival = self.rehearsal.apply(arrival)
                self._hear(arrival)
                self.recent.add(arrival.samples)
                self.traces.add(arrival.samples)
                self._seconds, self.trouble = arrival.end / self.signal.rate_hz, arrival.trouble
        except Exception as error:  # the page must say so, and what was recorded must be kept
            traceback.print_exc()
            self.feed.failure = error
        self.feed.finish()
        self._over.set()
        why = plain(self.feed.failure) if self.feed.failure else "It has given its last sample."
        self.ended = self.ended or why
        self._on_end()

    def _check(self) -> None:
        took_s = 0.0
        while not self._over.wait(recheck_after(took_s)):
            if self._seconds >= CHECKED_S and not self.trouble:
                began = time.thread_time()
                self.watch.look(self.recent.last(WATCHED_S), self._seconds)
                took_s = time.thread_time() - began
