"""The signal of one simulated subject, block by block."""

import math

import numpy as np
from scipy import signal as dsp

from myoguard.core.errors import InputError
from myoguard.core.seeding import generator
from myoguard.datasets.simulator.anatomy import MUSCLES, Anatomy

ACTIVITY = -1
"""In place of a gesture: ordinary activity, in which a few weak movements quickly alternate."""

_HABITS, _HABIT_EFFORTS, _HABIT_S = 6, (0.1, 0.6), (0.15, 0.6)
_RESPONSE_S = 0.1  # time constant of activation and relaxation
_WANDER_S = 0.7
_WANDER = 0.15  # the spreads are standard deviations of log activation
_EFFORT_SPREAD = 0.2
_TONE = 0.015  # activation at rest
_NOISE_VOLTS = 2e-6
_FATIGUE_GROWTH = 0.8  # of the amplitude, at fatigue 1
_FATIGUE_SLOWING = 0.4  # of the spectrum's corners, at fatigue 1
_LOWEST_RATE_HZ = 100


class SimulatedArm:
    """Streams whichever gesture it is asked for; the samples do not depend on the block sizes.

    `subject`, `seed`, `group` and `channels` fix the anatomy. Another `session` gives new
    repetitions and new noise from the same arm.
    """

    unit = "V"

    def __init__(
        self,
        subject: str = "1",
        *,
        seed: int = 0,
        group: str = "intact",
        channels: int = 12,
        rate_hz: float = 2000,
        session: str = "stream",
    ) -> None:
        if channels < 1:
            raise InputError(f"Cannot simulate {channels} channels. Ask for 1 or more.")
        if not _LOWEST_RATE_HZ <= rate_hz < math.inf:
            raise InputError(
                f"Cannot simulate EMG at {rate_hz:g} Hz. Ask for {_LOWEST_RATE_HZ} Hz or more."
            )
        self.rate_hz = float(rate_hz)
        self.channels = tuple(str(number + 1) for number in range(channels))
        self._anatomy = Anatomy(subject, seed, group, channels)
        self._mixing = self._anatomy.mixing()
        self._noise = generator(seed, "simulator", subject, session, "noise")
        self._habits = generator(seed, "simulator", subject, session, "repetitions")
        self._gesture: int | None = None
        self._level = self._target = np.full((MUSCLES, 1), _TONE)
        self._wander_state = np.zeros((MUSCLES, 1))
        self._carrier_state = np.zeros((MUSCLES, 3))
        self._fatigue, self._habit_left = 0.0, 0
        self._filters = self._design()

    def turn(self, degrees: float) -> None:
        """From the next sample on, the band sits this far round from where it first sat."""
        check_turn(degrees)
        self._mixing = self._anatomy.mixing(degrees)

    def read(self, gesture: int, samples: int, fatigue: float = 0.0) -> np.ndarray:
        """The next (sample, channel) float32 volts of `gesture`, where 0 is rest.

        A change of gesture starts a new repetition. `fatigue` runs from 0 (fresh) to 1.
        """
        check_fatigue(fatigue)
        if not samples:
            return np.empty((0, len(self.channels)), np.float32)
        if gesture != self._gesture:
            self._gesture, self._habit_left = gesture, 0
            if gesture != ACTIVITY:
                self._target = self._attempt(gesture)
        if fatigue != self._fatigue:
            self._fatigue = fatigue
            self._filters = self._design()
        return self._activity(samples) if gesture == ACTIVITY else self._volts(samples)

    def _activity(self, samples: int) -> np.ndarray:
        parts = []
        while samples:
            if not self._habit_left:
                habit = self._anatomy.pattern(ACTIVITY - int(self._habits.integers(_HABITS)))
                self._target = _TONE + self._habits.uniform(*_HABIT_EFFORTS) * habit[:, None]
                self._habit_left = round(self._habits.uniform(*_HABIT_S) * self.rate_hz)
            count = min(samples, self._habit_left)
            samples, self._habit_left = samples - count, self._habit_left - count
            parts.append(self._volts(count))
        return np.concatenate(parts)

    def _volts(self, samples: int) -> np.ndarray:
        white = self._noise.standard_normal((samples, MUSCLES + len(self.channels)), np.float32)
        drive = white[:, :MUSCLES].T.astype(np.float64, order="C")
        muscles = self._activation(drive)
        for muscle, (b, a) in enumerate(self._filters):
            carrier, self._carrier_state[muscle] = dsp.lfilter(
                b, a, drive[muscle], zi=self._carrier_state[muscle]
            )
            muscles[muscle] *= carrier
        volts = muscles.T @ (self._mixing.T * (1 + _FATIGUE_GROWTH * self._fatigue))
        return volts.astype(np.float32) + _NOISE_VOLTS * white[:, MUSCLES:]

    def _attempt(self, gesture: int) -> np.ndarray:
        """(muscle, 1) the activation that this repetition settles at."""
        aim = _TONE + (self._anatomy.pattern(gesture) if gesture else np.zeros(MUSCLES))
        effort = self._habits.lognormal(0, _EFFORT_SPREAD)
        slips = self._habits.lognormal(0, self._anatomy.traits.variation, MUSCLES)
        return (effort * slips * aim)[:, None]

    def _activation(self, drive: np.ndarray) -> np.ndarray:
        """(muscle, sample) an approach to the target, times a slow wander."""
        left = np.exp(-np.arange(1, drive.shape[1] + 1) / (_RESPONSE_S * self.rate_hz))
        level = self._target + (self._level - self._target) * left
        self._level = level[:, -1:].copy()
        # The carrier has no power below a few hertz, so that part of its noise is free for this.
        pole = math.exp(-1 / (_WANDER_S * self.rate_hz))
        wander, self._wander_state = dsp.lfilter(
            [_WANDER * math.sqrt(1 - pole**2)], [1, -pole], drive, zi=self._wander_state
        )
        level *= np.exp(wander, out=wander)
        return level

    def _design(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """A unit-power filter per muscle: a pole where its spectrum rises, two where it falls."""
        corners_hz = self._anatomy.corners_hz * (1 - _FATIGUE_SLOWING * self._fatigue)
        low, high = np.exp(-2 * np.pi * corners_hz / self.rate_hz)
        b = np.array([1.0, 0.0, -1.0, 0.0])
        a = np.column_stack(
            [np.ones(MUSCLES), -low - 2 * high, high * (2 * low + high), -low * high**2]
        )
        points = max(256, round(self.rate_hz / 4))
        power = (np.abs(np.fft.fft(b, points) / np.fft.fft(a, points)) ** 2).mean(axis=1)
        return list(zip(b / np.sqrt(power)[:, None], a, strict=True))


def check_fatigue(fatigue: float) -> None:
    if not 0 <= fatigue <= 1:
        raise InputError(f"Fatigue is {fatigue:g}. Give a value from 0 (none) to 1.")


def check_turn(degrees: float) -> None:
    if not -360 <= degrees <= 360:
        raise InputError(f"The turn is {degrees:g}. Give degrees from -360 to 360.")
