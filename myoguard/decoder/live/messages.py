"""What a live run says to its outputs: decisions and events."""

from collections.abc import Callable
from typing import Any

Message = dict[str, Any]
"""A decision or an event. Both have `gesture`, `accepted`, `speed` and `trigger`."""
Output = Callable[[Message], None]

HEARTBEAT_S = 0.25


def event(name: str, reason: str = "") -> Message:
    return {
        "event": name,
        "gesture": None,
        "accepted": False,
        "reason": reason,
        "speed": 0.0,
        "trigger": False,
    }


def stopped(last: Message | None) -> Message:
    """The last message of a run. It repeats what the `last` decision says, but for the command."""
    message = event("stopped", "stopped")
    return message if last is None else last | message | {"gesture": last["gesture"]}


class OnlyTriggers:
    """Passes on triggers and events. A change of `awake` or `unfamiliar` becomes an event too.

    While decisions are being made, a heartbeat fills each silence of `HEARTBEAT_S`.
    """

    def __init__(self, output: Output) -> None:
        self._output, self._spoken_s = output, 0.0
        self._states = {"awake": True, "unfamiliar": False}

    def __call__(self, message: Message) -> None:
        if "event" in message:
            self._output(message)
            return
        states, now_s = {name: message[name] for name in self._states}, message["time_s"]
        names = []
        if states["awake"] != self._states["awake"]:
            names.append("awake" if states["awake"] else "asleep")
        if states["unfamiliar"] != self._states["unfamiliar"]:
            names.append("unfamiliar" if states["unfamiliar"] else "familiar")
        due = now_s - self._spoken_s >= HEARTBEAT_S and message["reason"] != "lost"
        if due and not names and not message["trigger"]:
            names.append("heartbeat")
        said = [event(name) | states | {"time_s": now_s} for name in names]
        self._states = states
        for each in [*said, message] if message["trigger"] else said:
            self._spoken_s = now_s
            self._output(each)
