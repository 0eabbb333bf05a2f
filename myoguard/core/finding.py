"""What an adaptation is given, and what it found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from myoguard.core.recording import Gesture

_ROUNDED_TO_DEGREES = 5


class Use(NamedTuple):
    """New windows of one or more signals, each in time order."""

    features: np.ndarray
    """(window, channel, feature); NaN where a window holds a gap."""
    first: np.ndarray
    """(window,) bool: it begins a signal."""
    step_ms: float
    codes: np.ndarray | None = None
    """(window,): its gesture, which is the same for a whole signal. None without labels."""

    @property
    def seconds(self) -> float:
        return len(self.features) * self.step_ms / 1000


@dataclass(frozen=True)
class Finding:
    """As text, it is a sentence or two for the wearer."""

    changed: bool
    seconds: float
    """Of signal that was given."""
    turn_degrees: float | None = None
    """From -180 to 180, after any mirroring; positive if each electrode now lies where a later
    one did. None if no turn was sought, or nothing was changed."""
    mirrored: bool = False
    """The channels run the other way round: the band is upside down, or on the other arm."""
    gestures: tuple[Gesture, ...] = ()
    """Those that were seen."""
    faulty: tuple[int | str, ...] = ()
    """The channels that were distrusted for most of the signal, and so left out."""
    reason: str = ""
    """Why nothing was changed."""

    def named(self, gestures: Sequence[Gesture], channels: Sequence[str]) -> "Finding":
        """The same with the user's labels and names in the place of codes and indices."""
        return replace(
            self,
            gestures=tuple(gestures[int(code)] for code in self.gestures),
            faulty=tuple(channels[int(index)] for index in self.faulty),
        )

    def __str__(self) -> str:
        if not self.changed:
            return f"Nothing was changed: {self.reason}."
        text = f"Adapted to {self.seconds:.0f} s of signal"
        text += f" with gesture {', '.join(map(str, self.gestures))}." if self.gestures else "."
        if self.turn_degrees is not None:
            degrees = _ROUNDED_TO_DEGREES * round(self.turn_degrees / _ROUNDED_TO_DEGREES)
            way = "earlier" if degrees > 0 else "later"
            turn = f"turned by about {abs(degrees)}°, which puts each muscle under {way} channels"
            side = "upside down or on the other arm, and " if self.mirrored else ""
            text += f" The band is {side}{turn if degrees else 'not turned'}."
        if self.faulty:
            text += (
                f" Left out, as faulty or much changed: channel {', '.join(map(str, self.faulty))}."
            )
        return text
