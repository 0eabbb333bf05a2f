"""The feature registry and the one function that computes features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myoguard.registry import Registry

Compute = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]
WindowFunction = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Feature:
    """One or more numbers per window and channel."""

    compute: Compute
    """(signal (channel, sample), start, end, rate_hz) -> (window, channel, column)."""
    columns: Callable[[float, int], list[str]] | None = None
    """(rate_hz, channel count) -> column names; by default the feature's name, numbered."""
    per_channel: bool = True
    """False if a channel's values also depend on other channels."""


FEATURES: Registry[Feature] = Registry("feature", "myoguard.stages.features")


def extract(
    names: Sequence[str], signal: np.ndarray, start: np.ndarray, end: np.ndarray, rate_hz: float
) -> np.ndarray:
    """Features (window, channel, column), float32, of a float32 (channel, sample) signal.

    A window's values depend on its own samples alone, and are NaN where those hold a gap.
    """
    parts = [FEATURES[name].compute(signal, start, end, rate_hz) for name in names]
    return np.concatenate(parts, axis=2, dtype=np.float32)


def column_names(names: Sequence[str], rate_hz: float, channels: int, width: int) -> list[str]:
    """The names along the last axis of `extract`, for windows of `width` samples."""
    probe = np.random.default_rng(0).standard_normal((channels, width), dtype=np.float32)
    found: list[str] = []
    for name in names:
        if columns := FEATURES[name].columns:
            found += columns(rate_hz, channels)
        else:
            count = extract([name], probe, np.array([0]), np.array([width]), rate_hz).shape[2]
            found += [name] if count == 1 else [f"{name}{i + 1}" for i in range(count)]
    return found


def is_per_channel(names: Sequence[str]) -> bool:
    return all(FEATURES[name].per_channel for name in names)
