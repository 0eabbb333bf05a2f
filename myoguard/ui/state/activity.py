"""`Activity`: the interface through which the page's state feeds signal to a running task."""

from abc import ABC, abstractmethod
from typing import Any

from myoguard.datasets.sources.feed import Arrival


class Activity(ABC):
    """Made by a command, where it may be slow. `begin`, `add` and `end` hold up the signal."""

    name: str
    """Its part of the page's state."""
    title: str
    concluding: str
    """What the user waits for after its end."""
    stores = False
    cues = False
    """It tells the wearer what to do."""

    def begin(self, at_s: float) -> None:  # noqa: B027
        """Called just before the first arrival, which is at this second of the source."""

    @abstractmethod
    def add(self, arrival: Arrival) -> None: ...

    def model_changed(self) -> None:  # noqa: B027
        """Called between two arrivals, when another model has taken over."""

    @property
    def done(self) -> bool:
        return False

    def end(self) -> None:  # noqa: B027
        """Called just after the last arrival, whether it is done or was stopped."""

    @abstractmethod
    def conclude(self, error: OSError | None) -> None:
        """Make use of what came, in a job. `error` is what ended it, if the disk did."""

    @abstractmethod
    def view(self) -> dict[str, Any]:
        """Its progress, as JSON values."""
