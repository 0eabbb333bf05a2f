"""A method's filter and windows at one sampling rate."""

from collections.abc import Callable

import numpy as np
from scipy import signal as dsp

from myoguard.core.errors import InputError
from myoguard.core.settings import Preprocess
from myoguard.stages.preprocess.filters import CausalFilter
from myoguard.stages.preprocess.hampel import HampelFilter

_HIGHEST_EDGE = 0.9  # of Nyquist
_NOTCH_QUALITY = 30.0
_FEWEST_SAMPLES = 4


class Preprocessor:
    """A method's filter and windows, shared by studies and the decoder.

    `width` and `step` are in samples. `remarks` says where the rate or an envelope made the filter
    differ from its settings.
    """

    def __init__(self, settings: Preprocess, rate_hz: float, envelope: bool = False) -> None:
        self.settings = settings
        self.rate_hz = rate_hz
        self.envelope = envelope
        self.width = round(settings.window_ms * rate_hz / 1000)
        self.step = max(1, round(settings.step_ms * rate_hz / 1000))
        self.step_ms = 1000 * self.step / rate_hz
        self.remarks: list[str] = []
        if settings.window_ms and self.width < _FEWEST_SAMPLES and envelope:
            self.width = _FEWEST_SAMPLES
            self.remarks.append(
                f"At {rate_hz:g} Hz a window is lengthened to {1000 * self.width / rate_hz:g} ms, "
                f"so that it holds {self.width} samples."
            )
        elif settings.window_ms and self.width < _FEWEST_SAMPLES:
            raise InputError(
                f"A window of {settings.window_ms:g} ms holds {self.width} samples at "
                f"{rate_hz:g} Hz. Raise preprocess.window_ms."
            )
        self._hampel = settings.hampel and not envelope
        self.sections = self._design()

    def _design(self) -> np.ndarray:
        """(section, 6) the Butterworth filter and the notches, as second-order sections."""
        settings, nyquist = self.settings, self.rate_hz / 2
        low, high = settings.highpass_hz, settings.lowpass_hz
        if self.envelope:
            if low or high or settings.notch_hz:
                self.remarks.append("The signal is an envelope, so it is not filtered.")
            return np.empty((0, 6))
        if high >= nyquist:
            high = _HIGHEST_EDGE * nyquist
            self.remarks.append(
                f"The filter's upper edge is lowered from {settings.lowpass_hz:g} to {high:g} Hz, "
                f"as the rate is {self.rate_hz:g} Hz."
            )
        if low >= (high or nyquist):
            raise InputError(
                f"preprocess.highpass_hz = {low:g} leaves no band below {high or nyquist:g} Hz. "
                "Lower it."
            )
        sections = [np.empty((0, 6))]
        if low and high:
            order = max(1, settings.order // 2)
            sections.append(dsp.butter(order, [low, high], "band", fs=self.rate_hz, output="sos"))
        elif low or high:
            kind = "high" if low else "low"
            sections.append(
                dsp.butter(settings.order, low or high, kind, fs=self.rate_hz, output="sos")
            )
        for hertz in settings.notch_hz:
            if 0 < hertz < nyquist:
                sections.append(dsp.tf2sos(*dsp.iirnotch(hertz, _NOTCH_QUALITY, fs=self.rate_hz)))
            else:
                self.remarks.append(f"No notch at {hertz:g} Hz: the rate cannot carry it.")
        return np.concatenate(sections)

    @property
    def filters(self) -> bool:
        """Whether the signal is changed at all."""
        return len(self.sections) > 0 or self._hampel

    def start(self) -> Callable[[np.ndarray], np.ndarray]:
        """A fresh causal filter from (channel, sample) blocks to float32 blocks; gaps stay NaN."""
        linear = CausalFilter(self.sections)
        if not self._hampel:
            return linear
        hampel = HampelFilter(self.rate_hz)
        return lambda block: hampel(linear(block))

    def window_starts(self, samples: int) -> np.ndarray:
        """The first sample of each whole window of a recording."""
        return np.arange(0, samples - self.width + 1, self.step)
