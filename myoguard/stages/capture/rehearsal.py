"""Spoiling a channel or turning the band while any source runs, to see a decoder cope.

Unlike `faults.py` it cannot look ahead, so a fault's level is set by the signal so far.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from myoguard.core.contaminant import Context
from myoguard.core.errors import InputError
from myoguard.core.levels import clean_levels
from myoguard.datasets.sources.base import Signal, Source
from myoguard.datasets.sources.feed import Arrival, columns_of
from myoguard.datasets.sources.player import Player, unaltered
from myoguard.stages.capture.faults import PlannedFault, parse_faults, require_carried
from myoguard.stages.capture.recent import Recent
from myoguard.stages.contaminate.base import CONTAMINANTS
from myoguard.stages.contaminate.distortion import clipping_level, saturated
from myoguard.stages.contaminate.inject import Injection

_LEVEL_S = 20.0
"""A fault's level refers to all signal since it began, and to this much before that..."""
_LEAST_LEVEL_S = 0.5
"""...or at least this much."""
_NOISE_S = 10.0
_DISTORTED_S = 0.5


def take_over_faults(source: Source) -> list[PlannedFault]:
    """The source's `faults=`, which it will no longer inject itself.

    To inject them it reads ahead, and a simulated user would then hear cues too late.
    """
    if not isinstance(source, Player) or "faults" not in source.address.options:
        return []
    source.alter = unaltered
    return parse_faults(source.address.options["faults"])


class _Fault:
    """A contaminant on one channel, split into what it adds and what it does to the signal.

    What it adds is the contaminant on silence; it is made once and played in a loop. What it does
    is the contaminant at a level of zero, and is nothing for most.
    """

    def __init__(self, injection: Injection, before: np.ndarray, rate_hz: float) -> None:
        """`before` is the channel's clean (sample,) so far."""
        self.kind = injection.name
        self._spoil, rng = CONTAMINANTS[self.kind].spoil, np.random.default_rng()
        (power,), (scale,) = clean_levels(before[None])
        silence = np.zeros(math.ceil(_NOISE_S * rate_hz))
        self._noise = self._spoil(silence, Context(rate_hz, rng, power, scale, injection.snr_db))
        self._noiseless = Context(rate_hz, rng, 0.0, 0.0, injection.snr_db)
        probe = rng.standard_normal(math.ceil(_DISTORTED_S * rate_hz))
        self._distorts = not np.array_equal(self._spoil(probe, self._noiseless), probe)
        self._latest = before[-len(probe) :].astype(float)
        present = before[np.isfinite(before)]
        self._centre = float(present.mean()) if len(present) else 0.0
        self._power, self._energy, self._count = power, power * len(present), len(present)
        self._limit = math.inf
        """An amplifier's limit stays where it is, however the signal swells."""
        if self.kind == "clipping":
            self._limit = clipping_level(present - self._centre, self._noiseless)

    def _gain(self, samples: np.ndarray) -> float:
        """So that a fault which began at rest does not vanish in the first gesture."""
        centred = samples[np.isfinite(samples)].astype(float) - self._centre
        self._energy, self._count = self._energy + centred @ centred, self._count + len(centred)
        return math.sqrt(self._energy / self._count / self._power) if self._power else 1.0

    def __call__(self, samples: np.ndarray, start: int) -> np.ndarray:
        """The channel's (sample,) from the feed's sample `start` on, spoiled. Gaps stay."""
        spoiled = samples
        if self._limit < math.inf:
            spoiled = self._centre + saturated(samples - self._centre, self._limit)
        elif self._distorts:  # about the mean, which a few samples would not tell
            joined = np.concatenate([self._latest, samples])
            self._latest = joined[len(samples) :]
            spoiled = self._spoil(joined, self._noiseless)[-len(samples) :]
        noise = self._noise.take(np.arange(start, start + len(samples)), mode="wrap")
        return np.where(np.isnan(samples), np.nan, spoiled + self._gain(samples) * noise)


class Changes(NamedTuple):
    """What is being done to the signal. It is replaced whole, and never changed."""

    faults: dict[int, _Fault]
    """By column."""
    turn_degrees: float = 0.0
    order: np.ndarray | None = None
    """(channel,) the column that each channel shows, if the band is turned."""

    @property
    def active(self) -> bool:
        return bool(self.faults) or self.order is not None

    def described(self, channels: Sequence[str]) -> dict[str, Any]:
        """As JSON values, with the channels by name."""
        faults = {channels[column]: fault.kind for column, fault in sorted(self.faults.items())}
        return {"faults": faults, "turn_degrees": self.turn_degrees}


class Rehearsal:
    """One thread passes every arrival through `apply`; another may change the rehearsal."""

    def __init__(self, signal: Signal, planned: Sequence[PlannedFault] = ()) -> None:
        self._signal = signal
        self._clean = Recent(signal, _LEVEL_S)
        self.changes = self.applied = Changes({})
        """What is asked for, and what was done to the latest arrival."""
        self._due: list[tuple[float, int, Injection | None]] = []
        """When which column gets a planned fault or is mended, the next one last."""
        for channels, injection in planned:
            require_carried(injection.name, signal.rate_hz)
            end_s = injection.onset_s + (injection.duration_s or math.inf)
            for column in columns_of(channels, signal.channels):
                onset_s = max(injection.onset_s, _LEAST_LEVEL_S)
                self._due += [(onset_s, column, injection), (max(onset_s, end_s), column, None)]
        self._due = sorted(self._due, key=lambda due: due[0])[::-1]

    def spoil(self, column: int, injection: Injection) -> None:
        rate_hz = self._signal.rate_hz
        require_carried(injection.name, rate_hz)
        before = self._clean.last(_LEVEL_S, column)
        if len(before) < math.floor(_LEAST_LEVEL_S * rate_hz):
            raise InputError("There is no signal to spoil yet. Try again in a moment.")
        faults = {**self.changes.faults, column: _Fault(injection, before, rate_hz)}
        self.changes = self.changes._replace(faults=faults)

    def mend(self, column: int) -> None:
        faults = {other: fault for other, fault in self.changes.faults.items() if other != column}
        self.changes = self.changes._replace(faults=faults)

    def turn(self, electrodes: int, ring: int) -> None:
        """Turn each `ring` of channels further: each electrode takes a later one's place."""
        order = self.changes.order
        columns = np.arange(len(self._signal.channels)) if order is None else order
        order = np.roll(columns.reshape(-1, ring), -electrodes, axis=1).ravel()
        if np.array_equal(order, np.arange(len(order))):
            self.changes = Changes(self.changes.faults)
        else:
            degrees = (self.changes.turn_degrees + 360 * electrodes / ring) % 360
            self.changes = Changes(self.changes.faults, degrees, order)

    def end(self) -> None:
        self.changes = Changes({})

    def apply(self, arrival: Arrival) -> Arrival:
        while self._due and self._due[-1][0] * self._signal.rate_hz <= arrival.start:
            _, column, injection = self._due.pop()
            if injection:
                self.spoil(column, injection)
            else:
                self.mend(column)
        faults, _, order = self.applied = self.changes
        samples = arrival.samples if order is None else arrival.samples[:, order]
        self._clean.add(samples)
        if faults and len(samples):
            samples = samples.copy()
            for column, fault in faults.items():
                samples[:, column] = fault(samples[:, column], arrival.start)
        return arrival._replace(samples=samples)
