"""Stopping a capture or live run at a time limit or on Ctrl-C."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from myoguard.core.errors import InputError


def time_limit(seconds: float | None) -> float:
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds is {seconds:g}. Give a time above 0.")
    return seconds or math.inf


@contextmanager
def on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Make Ctrl-C a request to finish, not an exception that can strike between two writes.

    So too a polite `kill`, and a closed terminal unless `nohup` asked to outlive it.
    """
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGQUIT"):
        numbers.append(signal.SIGQUIT)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
