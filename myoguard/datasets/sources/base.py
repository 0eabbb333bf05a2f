"""The interface and the registry of live sources."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError, install_command
from myoguard.core.recording import Gesture
from myoguard.core.registry import Registry
from myoguard.datasets.sources.address import Address


class Disconnected(Exception):
    """The device cannot be reached just now. The message names the cause and a remedy."""


class Ended(Exception):
    """The source has given its last sample, as a replayed file does."""


@dataclass(frozen=True)
class Signal:
    """What a source delivers."""

    rate_hz: float
    channels: tuple[str, ...]
    unit: str = ""
    dtype: str = "float64"
    """The smallest floating type that holds every value exactly; gaps need NaN."""
    modalities: tuple[str, ...] = ()
    envelope: bool = False
    simulated: bool = False


class Manner(NamedTuple):
    """How a wearer commands a model."""

    brief: bool = False
    """With short gestures."""
    wakes: bool = False
    """After a wake gesture."""


HELD = Manner()


class Mark(NamedTuple):
    """From `sample` on the user makes `gesture`; None ends a trial without starting one."""

    sample: int
    gesture: Gesture | None
    repetition: int | None = None


class SampleBlock(NamedTuple):
    samples: np.ndarray
    """(sample, channel), possibly no sample. A sample known to be lost is a row of NaN."""
    marks: tuple[Mark, ...] = ()
    """Counted from the block's first sample, and free to lie outside it."""


class Source(ABC):
    """The constructor checks the address and touches no device."""

    options: tuple[str, ...] = ()
    counts_losses = True
    """Samples cannot vanish unseen while connected. Otherwise a pause is taken for a loss."""
    warnings: tuple[str, ...] = ()
    """What the user should know. It is set by `open`, or later."""
    speed: float | None = None
    """None for a device. A source that can wait for its reader says how fast it plays."""

    def __init__(self, address: Address) -> None:
        self.address = address

    @abstractmethod
    def open(self) -> Signal:
        """Connect and start, or raise Disconnected. Called again after `close` to reconnect."""

    @abstractmethod
    def read(self, timeout_s: float) -> SampleBlock:
        """Return as soon as there are samples, or none after `timeout_s`."""

    @abstractmethod
    def close(self) -> None:
        """Release the device, in whatever state it is."""

    def follow(  # noqa: B027
        self,
        gestures: Sequence[Gesture],
        cues: Iterable[tuple[float, Gesture]] = (),
        manner: Manner = HELD,
    ) -> None:
        """Hear which gestures are wanted, and at which second of the signal each is cued.

        It may be called from any thread, and replaces what was heard before. Only a simulated
        user needs to be told this way.
        """


SOURCES: Registry[type[Source]] = Registry("kind of source", "myoguard.datasets.sources")


def default_channel_names(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def exact_float(dtype: np.dtype | str) -> str:
    return np.promote_types(dtype, np.float32).name


def client_library(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{extra}: needs a library that is not installed ({error}). "
            f"Install it with: {install_command(extra)}"
        ) from error
