"""What a controller is: a class whose arguments are its settings, with a method `start`."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from myoguard.core.decisions import Recognition
from myoguard.core.registry import Registry


class Evidence(NamedTuple):
    """All that a controller is told about the next windows."""

    recognition: Recognition
    effort: np.ndarray
    """(window, gesture): 0 at rest, and 1 at that gesture's calibrated effort. NaN where it cannot
    be told: for rest itself, and for a gesture that is hardly louder on the trusted channels."""
    trusted: np.ndarray
    """(window,): the share of the channels that are trusted."""
    first: np.ndarray
    """(window,) bool: the window does not follow the one before it."""


Control = Callable[[Evidence], tuple[np.ndarray, np.ndarray]]
"""A controller at work on one signal. It returns each window's gesture as a code, and the number of
the `Reason` for not accepting it, which is 0 if it is accepted."""


class Controller(Protocol):
    def start(self, step_ms: float, rest: int | None, channels: int) -> Control:
        """A fresh state, for windows that are `step_ms` apart. `rest` is the code of rest."""


CONTROLLERS: Registry[Callable[..., Controller]] = Registry("controller", "myoguard.stages.control")
