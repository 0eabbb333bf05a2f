"""An output that writes on a thread of its own, for a consumer that may be slow."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from myoguard.decoder.live.messages import Message

_STALE_S = 0.5
_LAST_WAIT_S = 2.0


class Backlog:
    """Hands each message to `write`. A consumer that lags skips ahead to the newest."""

    def __init__(self, write: Callable[[Message], None]) -> None:
        self.skipped = 0
        self._write = write
        self._waiting: deque[tuple[float, Message]] = deque()
        self._unreported = 0
        self._changed = threading.Condition()
        self._closing = False
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._keep_writing, name="output", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(_LAST_WAIT_S)
        self.skipped += len(self._waiting)

    def __call__(self, message: Message) -> None:
        if self._failure:
            raise self._failure
        now = time.monotonic()
        with self._changed:
            if self._waiting and now - self._waiting[0][0] > _STALE_S:
                self.skipped += len(self._waiting)
                self._unreported += len(self._waiting)
                self._waiting.clear()
            self._waiting.append((now, message))
            self._changed.notify()

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                _, message = self._waiting.popleft()
                skipped, self._unreported = self._unreported, 0
            try:
                self._write({**message, "skipped": skipped} if skipped else message)
            except OSError as error:
                self._failure = error
                return
