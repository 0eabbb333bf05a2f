"""Settings of the interpreter that keep a reading thread on time, while any feed is open."""

import gc
import sys

_SWITCH_S = 0.0002
"""Python's usual 5 ms between threads, paid at every system call, overflows a serial buffer."""

_usual_switch_s: dict[object, float] = {}
"""For each open feed, the interval from before the first of them."""


def favour_reading(feed: object) -> None:
    _usual_switch_s[feed] = max([sys.getswitchinterval(), *_usual_switch_s.copy().values()])
    sys.setswitchinterval(_SWITCH_S)
    gc.freeze()  # a full collection over the loaded libraries stops every thread for too long


def end_favour(feed: object) -> None:
    usual_s = _usual_switch_s.pop(feed, None)
    if usual_s is not None and not _usual_switch_s:
        sys.setswitchinterval(usual_s)
        gc.unfreeze()
