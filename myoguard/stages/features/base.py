"""The feature registry and the one function that computes features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.errors import InputError
from myoguard.core.layout import RING
from myoguard.core.registry import Registry
from myoguard.core.settings import Features
from myoguard.stages.features.batches import over_windows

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
    part: tuple[int, int] | None = None
    """Its range of columns, where several features share one call of `compute`."""
    members: tuple[str, ...] = ()
    """The features that a group stands for."""
    function: Callable[..., Any] | None = None
    """The function of a user's own feature; None for a built-in one."""
    for_layout: Callable[[str], "Feature"] | None = None
    """The same feature for another layout of the electrodes, if it depends on that."""
    amplitudes: Callable[[np.ndarray, bool], np.ndarray] | None = None
    """(its values, whether the signal is an envelope) -> `amplitudes`, if its columns hold them."""
    check_channels: Callable[[int], None] | None = None
    """Raises `InputError` if it cannot take so many channels."""


FEATURES: Registry[Feature] = Registry("feature", "myoguard.stages.features")


def register_columns(compute: Compute, *names: str, version: int = 1) -> None:
    """Register each column of `compute` as a feature of its own."""
    for column, name in enumerate(names):
        FEATURES.add(name, Feature(compute, part=(column, column + 1)), version=version)


def register_feature(name: str) -> Callable[[WindowFunction], WindowFunction]:
    """A decorator that makes `function(windows, rate_hz)` the feature `name`.

    `windows` is float64 of shape (..., sample) and holds no gap. The function returns one number
    per window, shape (...), or several, shape (..., column).
    """

    def decorate(function: WindowFunction) -> WindowFunction:
        # Stored artifacts know a feature by its name, so a built-in name keeps its meaning.
        if name in FEATURES and not FEATURES[name].function:
            raise InputError(f"{name!r} is a built-in feature. Give yours another name.")
        FEATURES.add(name, Feature(over_windows(function, name), function=function))
        return function

    return decorate


def expand(names: Sequence[str], layout: str = RING) -> dict[str, Feature]:
    """The features in order, with groups spelled out and each feature once."""
    found: dict[str, Feature] = {}
    for name in names:
        feature = FEATURES[name]
        if feature.for_layout:
            feature = feature.for_layout(layout)
        found.update(expand(feature.members, layout) if feature.members else {name: feature})
    return found


@kernel
def _all_inside(start: np.ndarray, end: np.ndarray, samples: int) -> bool:
    inside = len(start) == len(end)
    for first, after in zip(start, end):  # noqa: B905 (numba knows no `strict`)
        inside &= 0 <= first < after <= samples
    return inside


def extract(
    names: Sequence[str],
    signal: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    rate_hz: float,
    layout: str = RING,
) -> np.ndarray:
    """Features (window, channel, column), float32, of a float32 (channel, sample) signal.

    A window's values depend on its own samples alone, and are NaN where those hold a gap.
    """
    signal = np.ascontiguousarray(signal, dtype=np.float32)
    start = np.ascontiguousarray(start, dtype=np.int64)
    end = np.ascontiguousarray(end, dtype=np.int64)
    if not _all_inside(start, end, signal.shape[1]):
        raise ValueError(f"A window is empty or reaches outside the {signal.shape[1]} samples.")
    computed: dict[Compute, np.ndarray] = {}
    parts = []
    for feature in expand(names, layout).values():
        values = computed.get(feature.compute)
        if values is None:
            values = computed[feature.compute] = feature.compute(signal, start, end, float(rate_hz))
        parts.append(values[:, :, slice(*feature.part)] if feature.part else values)
    return np.concatenate(parts, axis=2, dtype=np.float32)


def method_features(
    settings: Features, signal: np.ndarray, start: np.ndarray, end: np.ndarray, rate_hz: float
) -> np.ndarray:
    """What a method's classifier reads, from the filtered (channel, sample) signal."""
    source = np.abs(signal) if settings.rectify else signal
    return extract(settings.names, source, start, end, rate_hz, settings.layout)


def amplitudes(
    settings: Features,
    envelope: bool,
    features: np.ndarray,
    signal: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    rate_hz: float,
) -> np.ndarray:
    """(window, channel): an envelope's mean, or the size of a raw signal's first difference.

    The difference leaves out offset, motion and most hum. `features` are the `method_features` of
    the same windows, which may hold the answer already.
    """
    if held := len(settings.names) == 1 and FEATURES[settings.names[0]].amplitudes:
        return held(features, envelope)
    name = "MAV" if envelope else "WL"
    return extract([name], signal, start, end, rate_hz)[:, :, 0]


def column_names(
    names: Sequence[str], rate_hz: float, channels: int, width: int, layout: str = RING
) -> list[str]:
    """The names along the last axis of `extract`, for windows of `width` samples."""
    probe = np.random.default_rng(0).standard_normal((channels, width), dtype=np.float32)
    found: list[str] = []
    for name, feature in expand(names, layout).items():
        if feature.columns:
            found += feature.columns(rate_hz, channels)
            continue
        if feature.part:
            count = len(range(*feature.part))
        else:
            count = extract([name], probe, np.array([0]), np.array([width]), rate_hz).shape[2]
        found += [name] if count == 1 else [f"{name}{i + 1}" for i in range(count)]
    return found


def is_per_channel(names: Sequence[str]) -> bool:
    return all(feature.per_channel for feature in expand(names).values())
