"""A capture's progress as lines of text, for a log or a pipe."""

from collections.abc import Callable

from myoguard.stages.capture.cues import Cue
from myoguard.stages.capture.session import CaptureStatus

_VERBS = {"held": "HOLD", "brief": "ONCE", "activity": "KEEP DOING"}


def cue_text(status: CaptureStatus, cue: Cue, coming: Cue | None) -> str:
    if cue.holding:
        return f"{_VERBS[cue.kind]}  {cue.gesture}"
    if not status.health:
        return "RELAX  checking the signal"
    return f"RELAX  next: {coming.gesture}" if coming else "RELAX  nearly done"


class Narrator:
    """Called with each new status; says what has changed."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._said = {"signal": "the signal is back", "rate": ""}

    def __call__(self, status: CaptureStatus) -> None:
        signal = status.signal
        topics = {
            "start": f"recording {len(signal.channels)} channels at {signal.rate_hz:g} Hz",
            "signal": f"no signal: {status.trouble}" if status.trouble else "the signal is back",
        }
        if status.rate_complaint and not self._said["rate"]:
            topics["rate"] = status.rate_complaint
        if status.health and not status.trouble:
            named = zip(signal.channels, status.health, strict=True)
            poor = ", ".join(name for name, health in named if health.verdict != "good")
            topics["health"] = f"poor channels: {poor}" if poor else "all channels are good"
        if status.protocol:
            cue, coming = status.protocol.at(status.seconds)
            turn = f" (repetition {cue.repetition})" if cue.holding else ""
            topics["cue"] = cue_text(status, cue, coming) + turn
        for topic, text in topics.items():
            if text != self._said.get(topic):
                self._said[topic] = text
                self._say(f"{status.seconds:7.1f} s  {text}")
