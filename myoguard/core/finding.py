"""What an adaptation found."""

from dataclasses import dataclass

from myoguard.core.recording import Gesture

_ROUNDED_TO_DEGREES = 5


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
