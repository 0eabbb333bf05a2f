"""Which feature columns a model reads, on what scale, and which channels each depends on."""

from collections.abc import Collection

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.layout import NO_PARTNER, partners
from myoguard.guard.model import Columns
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.features import OWN, PAIRED_SERIES, SILENT

CONTACT = ("rails", "repeats")
"""The kinds of column that describe the electrode's contact, and not the gesture."""
_LEVELS = ("recent", "level0", "level1", "level2", "line", "band")
_AUDIBLE = SILENT / 2

# Floors that keep a standardised column finite where it is constant or silent.
_LEAST_SPREAD, _LEAST_CONTACT_SPREAD, _LEAST_OF_OVERALL_SPREAD = 0.01, 0.02, 1e-3
_ROUNDING = 1e-9
_SILENCE_DEPTH = 4.0  # under the lowest level of the calibration
_OFTEN_SILENT, _SILENCE_QUANTILE = 0.01, 0.1  # as on an envelope's floor, where silence is ordinary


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
    envelope: bool,
) -> Columns:
    """For `guard` features (window, channel, feature), leaving out the kinds in `without`.

    Unless the signal is an `envelope`, its mean is only an offset, and is left out too.
    """
    _, channels, width = features.shape
    left_out = list(without) if envelope else [*without, "mean"]
    kind = np.tile(kinds(channels, width, layout), channels)
    owners = owners_of_all(channels, width, layout)
    distinct = first_of_twins(owners, kind) == np.arange(len(kind))
    source = np.flatnonzero(distinct & (owners[1] != NO_PARTNER) & ~np.isin(kind, left_out))
    kind = kind[source]
    floor = _floors(features.reshape(len(features), -1)[:, source], kind)
    zeros = np.zeros(len(source))
    unscaled = Columns(source, owners.take(source, axis=1), kind == "mean", floor, zeros, zeros + 1)
    least = np.where(np.isin(kind, CONTACT), _LEAST_CONTACT_SPREAD, _LEAST_SPREAD)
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


def _floors(values: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """(column,): the value that stands for silence, from the calibration's (window, column)."""
    floor = np.full(len(kind), -np.inf)
    for column in np.flatnonzero(is_level(kind)):
        own, logged = values[:, column].astype(float), kind[column] == "mean"
        audible = own[own > (0 if logged else _AUDIBLE)]
        lowest = audible.min() if len(audible) else 1.0
        if logged:
            floor[column] = lowest * np.exp(-_SILENCE_DEPTH)
        elif len(audible) and (own <= _AUDIBLE).mean() > _OFTEN_SILENT:
            floor[column] = np.quantile(audible, _SILENCE_QUANTILE)
        else:
            floor[column] = lowest - _SILENCE_DEPTH
    return floor


def _scaled(
    columns: Columns, features: np.ndarray, gestures: np.ndarray, least_spread: np.ndarray
) -> Columns:
    """Centre the columns, and scale them by their spread within a gesture. Gaps do not count."""
    values = standardise(columns, features.reshape(len(features), -1), np.nan)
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
