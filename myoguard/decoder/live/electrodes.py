"""Each electrode's slow health, and when the wearer should hear of it."""

from collections.abc import Sequence

import numpy as np

from myoguard.core.verdicts import DISTRUSTED_ABOVE

_TIME_CONSTANT_S = 5.0
_BAD_UNDER, _WELL_OVER = 0.3, 0.8  # six seconds of distrust reach the first


class Electrodes:
    """A channel's *health* is the running share of time in which it is trusted."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels, self._bad = channels, np.zeros(len(channels), bool)
        self.health = np.ones(len(channels))
        self.notices: list[str] = []
        """One when a channel has been bad for a while, and one when it is well again."""

    def add(self, fault: np.ndarray, seconds: float) -> None:
        """Count the (window, channel) faults of so many seconds of signal."""
        trusted = (fault <= DISTRUSTED_ABOVE).mean(axis=0)
        self.health = trusted + np.exp(-seconds / _TIME_CONSTANT_S) * (self.health - trusted)
        bad = self.health < np.where(self._bad, _WELL_OVER, _BAD_UNDER)
        for channel in np.flatnonzero(bad != self._bad).tolist():
            news = (
                "needs attention. Reseat it, and check its lead."
                if bad[channel]
                else "is well again."
            )
            self.notices.append(f"The electrode of channel {self._channels[channel]} {news}")
        self._bad = bad
