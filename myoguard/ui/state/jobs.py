"""Background jobs, such as training, and the notices that report on them."""

import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from myoguard.core.errors import DamagedStoreError, InputError, plain

EXPECTED = (InputError, DamagedStoreError, OSError)
"""Errors whose message is written for the user."""

_hearing_warnings = threading.Lock()


class Notice(NamedTuple):
    """The outcome of something that the user started."""

    kind: Literal["done", "warning", "error"]
    text: str
    remarks: tuple[str, ...] = ()


class _Job(NamedTuple):
    label: str
    vital: bool


class Jobs:
    """Runs each job on a thread of its own."""

    def __init__(self, tell: Callable[[Notice], None]) -> None:
        self._tell = tell
        self._running: dict[threading.Thread, _Job] = {}
        self._starting = threading.Lock()

    @property
    def labels(self) -> list[str]:
        """What the user is waiting for."""
        return [job.label for job in self._running.copy().values() if job.label]

    def start(self, label: str, work: Callable[[], None], *, vital: bool = False) -> None:
        """A job with no `label` is waited for by nobody. A `vital` one outlasts Ctrl-C."""

        def run() -> None:
            try:
                work()
            except EXPECTED as error:
                self._tell(Notice("error", plain(error)))
            except Exception as error:
                traceback.print_exc()
                self._tell(Notice("error", f"Something failed: {error!r}. The terminal has more."))
            finally:
                del self._running[thread]

        thread = threading.Thread(target=run, name=label or "job", daemon=True)
        with self._starting:
            self._running[thread] = _Job(label, vital)
            thread.start()

    def finish_vital(self) -> None:
        """Wait for the vital jobs, and for any that they start."""
        while True:
            with self._starting:
                vital = [thread for thread, job in self._running.copy().items() if job.vital]
            if not vital:
                return
            vital[0].join()


@contextmanager
def remarks_heard() -> Iterator[list[str]]:
    """A list that holds, after the block, the warnings for the user that were raised in it.

    Python catches warnings for the whole process, so such blocks take turns.
    """
    remarks: list[str] = []
    with _hearing_warnings, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield remarks
    own = (each for each in caught if issubclass(each.category, UserWarning))
    remarks += dict.fromkeys(str(each.message) for each in own)
