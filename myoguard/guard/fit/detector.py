"""Fitting the detector from clean windows alone. `run/detect.py` explains the model."""

import warnings

import numpy as np
from scipy import linalg
from scipy.cluster.vq import kmeans2
from scipy.ndimage import uniform_filter1d

from myoguard.core.smoothing import pace
from myoguard.guard.fit.columns import guard_columns, is_level, kinds
from myoguard.guard.fit.sampling import Windows, evenly, gesture_means
from myoguard.guard.model import Columns, Conditions, DetectorModel, Patterns, Shapes
from myoguard.guard.parameters import DetectorParameters
from myoguard.guard.run.classify import standardise
from myoguard.guard.run.features import MEAN, REPEATS, SILENT, SLOPE_LEVEL

_UNREAD = ("root", "recent", "pair0", "skew0", "skew2", "crest2")
_DEAD_IF_MISSING, _DEAD_IF_FLAT, _OFTEN_FLAT = 0.5, 0.9, 0.01  # shares of the calibration

# Floors under variances, for a calibration that is short or has a constant column.
_SHAPE_FLOOR, _LEVEL_FLOOR, _POOLED_SHARE = 0.03, 0.01, 1 / 6

# The grids. A narrow pattern's efforts are about the calibrated one, and a wide one's reach down to
# those of daily life. A condition is (sign, gain, noise), the last two in steps of `fault_step`.
# The sign 0 stands for a channel that is unrelated to the others, as when its samples come late.
_EFFORT_RANGES = (-1.0, 1.0), (-3.0, 1.0)
_SIGNS, _GAINS, _NOISES = np.transpose(
    [(1, 0, -np.inf), (1, -1, -np.inf), (1, 1, -np.inf), (-1, 0, -np.inf), (0, 0, -np.inf)]
    + [(1, 0, step) for step in (-1, 0, 1)]
)
_STEADY_SHARE = 1 / 3  # of a channel's least power, which no effort changes


def unusable(features: np.ndarray, envelope: bool) -> tuple[np.ndarray, np.ndarray]:
    """`dead` and `may_be_flat` of a `DetectorModel`, from (window, channel, feature)."""
    repeats = features[:, :, REPEATS]
    missing, flat = np.isnan(repeats).mean(axis=0), (repeats == 1).mean(axis=0)
    too_flat = flat == 1 if envelope else flat > _DEAD_IF_FLAT
    return too_flat | (missing > _DEAD_IF_MISSING), (flat > _OFTEN_FLAT) | envelope


def fit_detector(
    windows: Windows,
    layout: str,
    envelope: bool,
    flags: tuple[np.ndarray, np.ndarray],
    step_ms: float,
    parameters: DetectorParameters,
) -> DetectorModel:
    """The model for a stream whose windows are `step_ms` apart. `flags` come from `unusable`."""
    codes, (dead, may_be_flat) = np.unique(windows.codes, return_inverse=True)[1], flags
    features = windows.features
    if windows.activity is not None and parameters.activities:
        more = windows.activity.features
        postures = _clusters(more, envelope, parameters.activities)
        features, codes = np.concatenate([features, more]), np.r_[codes, codes.max() + 1 + postures]
    flat = (features[:, :, REPEATS] == 1) & ~may_be_flat
    features = np.where(flat[..., None], np.nan, features)
    columns = guard_columns(features, codes, layout, _UNREAD, envelope)
    values = standardise(columns, features.reshape(len(codes), -1), np.nan)
    present = ~np.isnan(values)
    means = gesture_means(np.where(present, values, 0), codes)
    means /= np.maximum(gesture_means(present * 1.0, codes), 1 / len(codes))
    residuals = np.where(present, values - means[codes], 0)
    span = 1 + round(parameters.smoothing_ms / windows.step_ms)
    for code in range(len(np.unique(windows.codes))):  # a cluster's windows lie apart
        residuals[codes == code] = uniform_filter1d(residuals[codes == code], span, axis=0)

    _, channels, width = features.shape
    kind = kinds(channels, width, layout)[columns.source % width]
    shapes = _shapes(columns, kind, means, residuals, parameters)
    level = shapes.own[:, 0]
    scale = columns.scale[level]
    wobble = residuals[:, level] * scale
    wobble -= np.median(wobble, axis=1, keepdims=True)  # the effort
    variance = gesture_means(np.square(wobble), codes)
    patterns = _patterns(means[:, level] * scale, variance, scale, parameters)
    smoothing, conditions = pace(step_ms, parameters.smoothing_ms), _conditions(step_ms, parameters)
    return DetectorModel(columns, dead, may_be_flat, smoothing, shapes, patterns, conditions)


def _clusters(features: np.ndarray, envelope: bool, most: int) -> np.ndarray:
    """(window,) codes from 0, by k-means on the levels. Each then counts as a gesture does."""
    silence = np.exp(SILENT)
    levels = (
        np.log(np.fmax(features[..., MEAN], silence)) if envelope else features[..., SLOPE_LEVEL]
    )
    audible = np.ma.masked_array(levels, ~(levels > SILENT / 2))
    levels = np.where(audible.mask, audible.min(axis=0).filled(0), levels).astype(float)
    seeds = evenly(levels[np.argsort(levels.sum(axis=1))], most)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of an empty cluster, which is simply not used
        return np.unique(kmeans2(levels, seeds, minit="matrix")[1], return_inverse=True)[1]


def _shapes(
    columns: Columns,
    kind: np.ndarray,
    means: np.ndarray,
    residuals: np.ndarray,
    parameters: DetectorParameters,
) -> Shapes:
    """From standardised (gesture, column) means and (window, column) residuals."""
    is_signed = np.isin(kind, ("pair1", "skew1"))
    own = np.flatnonzero(~is_signed).reshape(np.count_nonzero(kind == "level1"), -1)
    level = "mean" if columns.logged.any() else "level1"
    own = own[:, np.argsort(kind[own[0]] != level, kind="stable")]
    whiteners = []
    for row in own:
        # The shape is each other column, less the channel's level where it is a level too.
        basis = np.eye(len(row))[1:]
        basis[:, 0] = -(is_level(kind[row]) * columns.scale[row[0]] / columns.scale[row])[1:]
        total = sum(np.cov(each[:, row], rowvar=False, bias=True) for each in (residuals, means))
        root = linalg.cholesky(basis @ total @ basis.T + _SHAPE_FLOOR * np.eye(len(basis)))
        whiteners.append(np.sqrt(parameters.shape_weight) * linalg.solve(root.T, basis))
    signed = np.flatnonzero(is_signed)
    zeros = -columns.centre[signed] / columns.scale[signed]
    return Shapes(
        own=np.ascontiguousarray(own),
        whiteners=np.ascontiguousarray(whiteners),
        means=np.einsum("cao,gco->cag", whiteners, means[:, own], order="C"),
        signed=signed,
        zeros=zeros,
        usual=np.ascontiguousarray((means[:, signed] - zeros).T),
        own_weight=float(parameters.skew_weight),
        noise=float(parameters.coupling_noise),
        variance=float(parameters.coupling_variance),
    )


def _patterns(
    level: np.ndarray, variance: np.ndarray, scale: np.ndarray, parameters: DetectorParameters
) -> Patterns:
    """From each level's (gesture, channel) mean and variance, and its (channel,) scale."""
    steady = _STEADY_SHARE * np.exp(2 * level.min(axis=0))
    grid = np.stack([np.linspace(*each, parameters.efforts) for each in _EFFORT_RANGES])
    efforts = np.exp(2 * parameters.effort_range * grid)[..., None, None]
    power = steady + efforts * (np.exp(2 * level) - steady)  # (width, effort, gesture, channel)

    def by_pattern(values: np.ndarray) -> np.ndarray:
        """(channel, pattern)."""
        return np.broadcast_to(values, power.shape).reshape(-1, len(scale)).T

    widths = by_pattern(np.reshape([1, parameters.wide], (2, 1, 1, 1)))
    spread = parameters.level_width * np.sqrt(
        variance + _POOLED_SHARE * variance.mean() + _LEVEL_FLOOR / parameters.level_width**2
    )
    heights = by_pattern(np.sqrt(np.square(spread).mean()) / spread) * widths**-parameters.wide_cost
    muscle = by_pattern(power)[:, None] * np.exp(2 * parameters.fault_step * _GAINS)[:, None]
    noise = np.outer(np.exp(2 * level).mean(axis=0), np.exp(2 * parameters.fault_step * _NOISES))
    recorded = muscle + noise[..., None]
    arrays = (
        widths[0] ** -2.0,
        scale[:, None] / (by_pattern(spread) * widths),
        parameters.level_odds * heights,
        np.log(recorded) / (2 * scale[:, None, None]),
        _SIGNS[:, None] * np.sqrt(muscle / recorded),
    )
    gestures = np.tile(np.arange(len(level)), grid.size)
    return Patterns(gestures, *(each.astype(np.float32, order="C") for each in arrays))


def _conditions(step_ms: float, parameters: DetectorParameters) -> Conditions:
    quiet, sound = np.isinf(_NOISES), np.arange(len(_NOISES)) == 0
    shaped = np.where(sound, parameters.shape_odds, parameters.gain_odds) * quiet
    weight = min(step_ms / parameters.evidence_ms, 1.0)
    costs = np.append([parameters.onset_cost] * len(sound), parameters.anything_cost)
    return Conditions(
        shaped=shaped.astype(np.float32),
        shapeless=np.float32(parameters.noise_odds) * ~quiet,
        coupled=np.append(quiet & (_SIGNS > 0), 0.0),
        doubt=parameters.doubt * np.append(1 + sound, 2),
        muting=float(parameters.muting),
        onset=weight * np.exp(-costs),
        ending=float(weight * np.exp(-parameters.ending_cost)),
        weight=weight,
    )
