"""Each channel's health while a source runs, from evidence that builds up."""

import numpy as np

from myoguard.datasets.sources.base import Signal
from myoguard.quality import REMEDIES
from myoguard.quality.response import response_of
from myoguard.stages.capture.health import ChannelHealth, judge

WATCHED_S = 12.0
"""Long enough for a heartbeat, and for a contraction with rest around it."""

_NAMED_BELOW, _CLEARED_ABOVE = 0.6, 0.9
"""The `score` of a channel with interference. Sound channels show some of it now and then."""
_HARMLESS_LOSS = 0.005
_WORK_TO_CLEAR_S = {"flat": 10.0, "clipping": 20.0}
"""Kinds that may not show at rest, and for how long the arm must work without them."""


class HealthWatch:
    """One thread looks; any may read."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self.health: list[ChannelHealth] = []
        """Empty before the first look."""
        self.contracted = False
        """The arm has worked. Until then a channel without a fault is not known to be good."""
        self._opening: np.ndarray | None = None
        self._seconds = 0.0
        self._well_s = np.zeros(len(signal.channels))

    def look(self, samples: np.ndarray, seconds: float) -> None:
        """`samples` are the last `WATCHED_S` as (sample, channel), and end at this second."""
        self._opening = samples if self._opening is None else self._opening
        found = judge(samples, self._signal, self._opening)
        works, kinds = response_of(samples, self._signal.rate_hz, self._signal.envelope)
        self._well_s += works * (seconds - self._seconds)
        modalities = self._signal.modalities or ("emg",) * len(found)
        for channel, (before, now) in enumerate(zip(self.health or found, found, strict=True)):
            if _is_harmless(now, _CLEARED_ABOVE if self.health and before.kinds else _NAMED_BELOW):
                now = ChannelHealth("good", now.score, "", "")
            now = _joined(now, kinds.get(channel) if modalities[channel] == "emg" else None)
            if _main(now) in _WORK_TO_CLEAR_S:
                self._well_s[channel] = 0
            elif self._well_s[channel] <= _WORK_TO_CLEAR_S.get(_main(before), -1):
                now = before
            found[channel] = now
        self.health, self.contracted, self._seconds = found, self.contracted or works, seconds


def _main(health: ChannelHealth) -> str:
    return health.kinds.partition(",")[0]


def _is_harmless(health: ChannelHealth, bar: float) -> bool:
    bars = {"dropout": 1 - _HARMLESS_LOSS, "flat": 1.0, "clipping": 1.0}
    return health.score > bars.get(_main(health), bar)


def _joined(checked: ChannelHealth, response: str | None) -> ChannelHealth:
    """One verdict from the quality check's, and the kind of fault that the response shows."""
    # Any interference may be loud and steady, and a strong hum crowds at its peaks too.
    if response is None or _main(checked) == "mains" or (response == "noise" and checked.kinds):
        return checked
    return ChannelHealth("bad", 0.0, response, REMEDIES[response])
