"""The rate at which a device really samples, by this computer's clock."""

_TOLERANCE = 0.005
_JITTER_S = 0.05
_SHORTEST_S = 1.5


class RateMeter:
    """Transport only ever delays samples, so each second's earliest arrival is the truest."""

    def __init__(self, declared_hz: float) -> None:
        self.declared_hz = declared_hz
        self._samples = self._seconds = 0.0
        self._anchor: tuple[float, int] | None = None
        self._best: tuple[float, int] | None = None
        self._until = 0.0

    def add(self, at: float, position: int) -> None:
        """`position` samples had arrived at time `at`."""
        if self._best and at >= self._until:
            self._settle()
        if self._best is None:
            self._best, self._until = (at, position), at + 1
        elif position - self._best[1] > (at - self._best[0]) * self.declared_hz:
            self._best = (at, position)

    def _settle(self) -> None:
        if self._anchor and self._best:
            self._seconds += self._best[0] - self._anchor[0]
            self._samples += self._best[1] - self._anchor[1]
        self._anchor, self._best = self._best, None

    def interrupt(self) -> None:
        """Leave out what follows until the next `add`: a gap timed by the clock proves nothing."""
        self._settle()
        self._anchor = None

    @property
    def measured_hz(self) -> float | None:
        return self._samples / self._seconds if self._seconds >= _SHORTEST_S else None

    @property
    def complaint(self) -> str:
        """Empty unless the rates differ by more than the measurement's own uncertainty."""
        measured_hz = self.measured_hz
        if measured_hz is None:
            return ""
        if abs(measured_hz / self.declared_hz - 1) <= _TOLERANCE + _JITTER_S / self._seconds:
            return ""
        return (
            f"The measured rate is {measured_hz:.1f} Hz, but the declared one is "
            f"{self.declared_hz:g} Hz. Check the device's setting or the rate= option."
        )
