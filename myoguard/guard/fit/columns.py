"""Which feature columns a model reads, on what scale, and which channels each depends on."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from myoguard.core.compiled import kernel
from myoguard.core.errors import InputError
from myoguard.core.layout import NO_PARTNER, partners
from myoguard.guard.parameters import Parameters
from myoguard.guard.run.features import LEVEL, MEAN, OWN, PAIRED_SERIES, SILENT, SLOPE_LEVEL

CONTACT = ("rails", "repeats")
"""The kinds of column that describe the electrode's contact, and not the gesture."""
_LEVELS = ("recent", "level0", "level1", "level2", "line", "band")
_AUDIBLE = SILENT / 2
_LEAST_OF_OVERALL_SPREAD = 1e-3  # keeps a column that is constant within gestures finite
_ROUNDING = 1e-9

# An envelope's mean is positive, varies, and follows the size of its ripple.
_ENVELOPE_POSITIVE, _ENVELOPE_SPREAD, _ENVELOPE_CORRELATION = 0.98, 0.1, 0.5


@kernel(arithmetic="as written", checked=True)
def _standardised(
    values: np.ndarray,
    floor: np.ndarray,
    logged: np.ndarray,
    centre: np.ndarray,
    scale: np.ndarray,
    gap: float,
) -> np.ndarray:
    out = np.empty(values.shape)
    for w in range(len(values)):
        for i in range(values.shape[1]):
            value = floor[i] if values[w, i] < floor[i] else values[w, i]
            value = ((np.log(value) if logged[i] else value) - centre[i]) / scale[i]
            out[w, i] = value if np.isfinite(value) else gap
    return out


class Columns(NamedTuple):
    """The columns that a model reads. Each field has one entry per column."""

    source: np.ndarray
    """Its place in a flattened (channel, feature) window."""
    owners: np.ndarray
    """(2, column): the channels it depends on; one channel twice unless it belongs to a pair."""
    logged: np.ndarray
    """The model reads its logarithm. Only an envelope's mean is read so."""
    floor: np.ndarray
    """Lower values are raised to this, since silence has no logarithm."""
    centre: np.ndarray
    scale: np.ndarray
    """Its spread within a gesture."""

    def standardise(self, features: np.ndarray, gap: float = 0.0) -> np.ndarray:
        """(window, column) float64: (value - centre) / scale, and `gap` where that is unknown."""
        values = features.reshape(len(features), math.prod(features.shape[1:]))
        values = values.take(self.source, axis=1)
        return _standardised(values, self.floor, self.logged, self.centre, self.scale, gap)

    def restore(self, standard: np.ndarray) -> np.ndarray:
        """The inverse of `standardise`, still (window, column)."""
        values = standard * self.scale + self.centre
        values[:, self.logged] = np.exp(values[:, self.logged])
        return values

    def usable(self, trusted: np.ndarray) -> np.ndarray:
        """(..., column) bool from (..., channel): it depends on trusted channels alone."""
        return trusted.take(self.owners[0], axis=-1) & trusted.take(self.owners[1], axis=-1)


def kinds(channels: int, width: int, layout: str) -> np.ndarray:
    """The name of each of a channel's `width` columns, without band edge or partner."""
    reach = partners(layout, channels).shape[1]
    pairs = [f"pair{series}" for series in range(PAIRED_SERIES) for _ in range(reach)]
    bands = width - len(OWN) - len(pairs)
    if bands < 1:
        raise InputError(
            f"{width} features a channel are not those of the feature 'guard'. Set features.names "
            'to ["guard"], or classifier.layout to "plain".'
        )
    return np.array([*OWN, *["band"] * bands, *pairs])


def is_level(kind: np.ndarray) -> np.ndarray:
    """Which of these kinds a model reads as the logarithm of an amplitude."""
    return np.isin(kind, (*_LEVELS, "mean"))


def amplitude_columns(columns: Columns, width: int) -> np.ndarray:
    """(channel,): which of `guard_columns` holds the logarithm of each channel's amplitude."""
    return np.flatnonzero(columns.source % width == (MEAN if columns.logged.any() else SLOPE_LEVEL))


def describes_envelope(features: np.ndarray) -> bool:
    """Whether the windows' means rise and fall with their activity, as an envelope's do."""
    mean, level = features[:, :, MEAN], features[:, :, LEVEL]
    audible = level > _AUDIBLE
    if not audible.any() or (mean[audible] > 0).mean() < _ENVELOPE_POSITIVE:
        return False
    audible &= mean > 0
    follows = []
    for channel in np.flatnonzero(audible.sum(axis=0) > 2):
        rows = audible[:, channel]
        size, activity = np.log(mean[rows, channel]), level[rows, channel]
        varies = size.std() > _ENVELOPE_SPREAD and activity.std() > 0
        follows.append(varies and np.corrcoef(size, activity)[0, 1] > _ENVELOPE_CORRELATION)
    return 2 * sum(follows) > len(follows)


def plain_columns(features: np.ndarray, gestures: np.ndarray) -> Columns:
    """For any features (window, channel, feature) that each depend on their own channel alone."""
    _, channels, width = features.shape
    source = np.arange(channels * width)
    zeros = np.zeros(len(source))
    owners = np.tile(source // width, (2, 1))
    unscaled = Columns(source, owners, zeros > 0, zeros - np.inf, zeros, zeros + 1)
    return _scaled(unscaled, features, gestures, least_spread=zeros)


def guard_columns(
    features: np.ndarray,
    gestures: np.ndarray,
    layout: str,
    without: Collection[str],
    parameters: Parameters,
) -> Columns:
    """For `guard` features (window, channel, feature), leaving out the kinds in `without`.

    A raw signal's mean is only its offset, so it is left out too.
    """
    _, channels, width = features.shape
    left_out = list(without) if describes_envelope(features) else [*without, "mean"]
    kind = np.tile(kinds(channels, width, layout), channels)
    owners = owners_of_all(channels, width, layout)
    distinct = first_of_twins(owners, kind) == np.arange(len(kind))
    source = np.flatnonzero(distinct & (owners[1] != NO_PARTNER) & ~np.isin(kind, left_out))
    kind = kind[source]
    floor = _floors(features.reshape(len(features), -1)[:, source], kind, parameters)
    zeros = np.zeros(len(source))
    unscaled = Columns(source, owners[:, source], kind == "mean", floor, zeros, zeros + 1)
    least = np.where(np.isin(kind, CONTACT), parameters.least_share_spread, parameters.least_spread)
    return _scaled(unscaled, features, gestures, np.where(kind == "root", 0, least))


def owners_of_all(channels: int, width: int, layout: str) -> np.ndarray:
    """(2, channel * width): each column's own channel, and its partner or that channel again."""
    own = np.repeat(np.arange(channels)[:, None], width, axis=1)
    paired = np.tile(partners(layout, channels), PAIRED_SERIES)
    other = np.hstack([own[:, : width - paired.shape[1]], paired])
    return np.stack([own.ravel(), other.ravel()])


def first_of_twins(owners: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """For each column, the first that holds the same value.

    That is the column itself, unless two channels are each other's partners, as opposite ones on a
    small ring are.
    """
    first = np.arange(len(kind))
    seen: dict[tuple[str, frozenset[int]], int] = {}
    for column in np.flatnonzero((owners[0] != owners[1]) & (owners[1] != NO_PARTNER)).tolist():
        pair = kind[column], frozenset(owners[:, column].tolist())
        first[column] = seen.setdefault(pair, column)
    return first


def _floors(values: np.ndarray, kind: np.ndarray, parameters: Parameters) -> np.ndarray:
    """(column,): the value that stands for silence, from the calibration's (window, column)."""
    floor = np.full(len(kind), -np.inf)
    for column in np.flatnonzero(is_level(kind)):
        own, logged = values[:, column].astype(float), kind[column] == "mean"
        audible = own[own > (0 if logged else _AUDIBLE)]
        lowest = audible.min() if len(audible) else 1.0
        if logged:
            floor[column] = lowest * np.exp(-parameters.silence_depth)
        elif len(audible) and (own <= _AUDIBLE).mean() > parameters.often_silent:
            floor[column] = np.quantile(audible, parameters.silence_quantile)
        else:
            floor[column] = lowest - parameters.silence_depth
    return floor


def _scaled(
    columns: Columns, features: np.ndarray, gestures: np.ndarray, least_spread: np.ndarray
) -> Columns:
    """Centre the columns, and scale them by their spread within a gesture. Gaps do not count."""
    values = columns.standardise(features, gap=np.nan)
    codes = np.unique(gestures, return_inverse=True)[1]
    centre = _mean(values)
    overall = np.sqrt(_mean(np.square(values - centre)))
    means = np.stack([_mean(values[codes == code]) for code in range(codes.max() + 1)])
    within = np.sqrt(_mean(np.square(values - means[codes])))
    spread = np.maximum(within, np.maximum(least_spread, _LEAST_OF_OVERALL_SPREAD * overall))
    constant = spread <= _ROUNDING * np.abs(centre)
    return columns._replace(centre=centre, scale=np.where(constant, 1, spread))


def _mean(values: np.ndarray) -> np.ndarray:
    """Of each column without its NaN; 0 if nothing is left."""
    present = ~np.isnan(values)
    return values.sum(axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
