"""A sample of each fit's windows, from which guard can be fitted again without its trials."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoguard.core.layout import NO_PARTNER, partners
from myoguard.guard.adaptation_parameters import AdaptationParameters
from myoguard.guard.arrays import pack, unpack
from myoguard.guard.fit.columns import is_level, kinds
from myoguard.guard.fit.sampling import Activity, Windows, evenly, gesture_means
from myoguard.guard.model import Array
from myoguard.guard.run.features import LEVEL, MEAN, ROOT, SERIES, SILENT, SKEW, SLOPE_LEVEL

_AUDIBLE = SILENT / 2
_SILENT_BYTE = 255
_FLOOR_QUANTILE, _FLOOR_DEPTH = 0.002, 1.0
_FEWEST_WINDOWS = 8  # of a gesture, however closely they follow each other
_PAIRS_IN_PROFILE = 2


def additive(features: np.ndarray, envelope: bool) -> np.ndarray:
    """guard's (..., feature) in a form to which a shift can be added, as float32.

    An envelope's mean becomes its logarithm. `root` becomes 0, as it follows from `level1`.
    """
    values = features.astype(np.float32)
    values[..., ROOT] = 0
    if envelope:
        values[..., MEAN] = np.log(np.maximum(values[..., MEAN], np.exp(SILENT)))
    return values


class _Held(NamedTuple):
    """What a `Memory`'s arrays in a file must be."""

    stored: Annotated[np.ndarray, Array("uint8", "window channel feature")]
    lowest: Annotated[np.ndarray, Array("float64", "channel feature")]
    step: Annotated[np.ndarray, Array("float64", "channel feature")]
    codes: Annotated[np.ndarray, Array("int64", "window", indexes="gesture")]
    repetitions: Annotated[np.ndarray, Array("int64", "window")]


@dataclass(frozen=True, eq=False)
class Memory:
    """Windows gesture by gesture, and within a gesture in time order. Each value takes a byte."""

    parameters: AdaptationParameters
    layout: str
    envelope: bool
    named_rest: int | None
    """The code of the gesture that is rest, if there is one."""
    stored: np.ndarray
    """(window, channel, feature) uint8: an `additive` value is lowest + stored * step."""
    lowest: np.ndarray
    step: np.ndarray
    codes: np.ndarray
    """(window,): its gesture."""
    repetitions: np.ndarray
    """(window,): from 0 within each gesture."""
    ignored: Activity | None = None
    """With `additive` features in float16."""

    @classmethod
    def of(
        cls,
        features: np.ndarray,
        codes: np.ndarray,
        repetitions: np.ndarray | None,
        step_ms: float,
        layout: str,
        envelope: bool,
        rest: int | None,
        parameters: AdaptationParameters,
    ) -> "Memory":
        """From a calibration's (window, channel, feature), which are `step_ms` apart."""
        most = allowance(codes.max() + 1, features.shape[1], parameters)
        each = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
        rows = np.concatenate([spaced(own, most, step_ms, parameters) for own in each])
        turns = np.zeros(len(rows), int) if repetitions is None else repetitions[rows]
        none = np.empty(0)
        empty = cls(parameters, layout, envelope, rest, none, none, none, none, none)
        return empty.holding(additive(features[rows], envelope), codes[rows], turns)

    def holding(self, values: np.ndarray, codes: np.ndarray, repetitions: np.ndarray) -> "Memory":
        """A memory like this one, of other `additive` windows."""
        audible = (values > _AUDIBLE) | ~self._is_level(values)
        masked = np.ma.masked_array(values, ~audible)
        lowest = masked.min(axis=0).filled(0)
        step = (masked.max(axis=0).filled(0) - lowest) / np.float32(_SILENT_BYTE - 1)
        stored = np.where(audible, (values - lowest) / np.where(step, step, 1), _SILENT_BYTE)
        counted = np.empty(len(codes), np.int32)
        for code in range(codes.max() + 1):
            counted[codes == code] = np.unique(repetitions[codes == code], return_inverse=True)[1]
        return replace(
            self,
            stored=stored.round().astype(np.uint8),
            lowest=lowest,
            step=step,
            codes=codes.astype(np.int32),
            repetitions=counted,
        )

    def arrays(self) -> dict[str, np.ndarray]:
        names = "envelope", "stored", "lowest", "step", "codes", "repetitions"
        arrays = {f"memory.{name}": np.asarray(getattr(self, name)) for name in names}
        return arrays | (pack(self.ignored, "memory.ignored.") if self.ignored else {})

    @classmethod
    def restored(
        cls,
        arrays: Mapping[str, np.ndarray],
        sizes: Mapping[str, int],
        layout: str,
        rest: int | None,
        parameters: AdaptationParameters,
    ) -> "Memory":
        """`sizes` holds the numbers of channels, inputs and gestures."""
        own = {**sizes, "feature": sizes["input"] // sizes["channel"]}
        held: dict[str, Any] = {name: arrays[f"memory.{name}"] for name in _Held._fields}
        unpack(_Held, held, own)  # compiled loops will trust these sizes and indices
        memory = cls(parameters, layout, bool(arrays["memory.envelope"]), rest, **held)
        if "memory.ignored.sources" not in arrays:
            return memory
        ignored = Activity(*(arrays[f"memory.ignored.{name}"] for name in Activity._fields))
        if ignored.features.shape != (len(ignored.sources), *memory.stored.shape[1:]):
            raise ValueError("its ignored activity does not suit its channels")
        return replace(memory, ignored=ignored)

    def ignoring(self, activity: Activity | None) -> "Memory":
        """With this activity in place of any other."""
        if activity is None:
            return self
        values = additive(activity.features, self.envelope)
        if not self.envelope:
            values[..., MEAN] = 0  # an offset is never read, and may be too large for float16
        return replace(self, ignored=activity._replace(features=values.astype(np.float16)))

    def taught(self, new: Windows | None, recoded: np.ndarray, rest: int | None) -> "Memory":
        """With the windows of new gestures. `recoded` is the new code of each old one."""
        if new is None:
            return self
        most = allowance(len(recoded) + len(set(new.codes)), len(self.step), self.parameters)
        values, parts = self.values(), {}
        for old, code in enumerate(recoded.tolist()):
            rows = evenly(np.flatnonzero(self.codes == old), most)
            parts[code] = values[rows], np.full(len(rows), code), self.repetitions[rows]
        assert new.repetitions is not None
        for code in np.unique(new.codes).tolist():
            rows = spaced(np.flatnonzero(new.codes == code), most, new.step_ms, self.parameters)
            added = additive(new.features[rows], self.envelope)
            parts[code] = added, new.codes[rows], new.repetitions[rows]
        joined = map(np.concatenate, zip(*(parts[code] for code in sorted(parts)), strict=True))
        return replace(self, named_rest=rest).holding(*joined)

    def values(self) -> np.ndarray:
        """(window, channel, feature), in `additive` form."""
        values = self.lowest + self.stored * self.step
        return np.where(self.stored == _SILENT_BYTE, np.float32(SILENT), values)

    def mended(self) -> np.ndarray:
        """`values`, with a dead electrode's columns borrowed from the nearest channel's.

        A turn brings its muscle under a live electrode, which needs something to expect.
        """
        values, constant = self.values(), self.step == 0
        for channel, feature in np.argwhere(constant & ~constant.all(axis=0)):
            alive = np.flatnonzero(~constant[:, feature])
            values[:, channel, feature] = values[:, alive[abs(alive - channel).argmin()], feature]
        return values

    def features(self) -> np.ndarray:
        """(window, channel, feature), as the feature `guard` gives them."""
        return self._as_features(self.values())

    def _as_features(self, values: np.ndarray) -> np.ndarray:
        features = values.astype(np.float32)
        features[..., ROOT] = np.exp(features[..., SLOPE_LEVEL] / 2)
        if self.envelope:
            features[..., MEAN] = np.exp(features[..., MEAN])
        return features

    def windows(self) -> Windows:
        """What a part is fitted on."""
        activity = self.ignored and self.ignored._replace(
            features=self._as_features(self.ignored.features)
        )
        return Windows(self.features(), self.codes, None, self.parameters.spacing_ms, activity)

    def _is_level(self, values: np.ndarray) -> np.ndarray:
        kind = kinds(values.shape[1], values.shape[2], self.layout)
        return is_level(kind) & (self.envelope | (kind != "mean"))

    @cached_property
    def kind(self) -> np.ndarray:
        """(feature,): as `kinds` names them."""
        return kinds(self.stored.shape[1], self.stored.shape[2], self.layout)

    @cached_property
    def floor(self) -> np.ndarray:
        """(feature,): silence is raised to this before any mean is taken."""
        values = self.values()
        floor = np.full(values.shape[2], -np.inf, np.float32)
        for feature in np.flatnonzero(self._is_level(values)):
            audible = values[..., feature][values[..., feature] > _AUDIBLE]
            lowest = np.quantile(audible, _FLOOR_QUANTILE) if len(audible) else 0
            floor[feature] = lowest - _FLOOR_DEPTH
        return floor

    @cached_property
    def means(self) -> np.ndarray:
        """(gesture, channel, feature), of the `mended` values."""
        return gesture_means(np.maximum(self.mended(), self.floor), self.codes)

    @cached_property
    def rest(self) -> int:
        """Rest, or the quietest gesture where there is none."""
        if self.named_rest is not None:
            return self.named_rest
        return int(self.profile(self.means)[..., 0].mean(axis=1).argmin())

    @cached_property
    def profile_weights(self) -> np.ndarray:
        """(feature, part): a profile is a channel's features times these.

        Its parts are the level, the spectrum's tilt, the correlation with each of the two nearest
        partners, and the skew, each in its own unit.
        """
        weights = np.zeros((len(self.kind), len(self.parameters.profile_spreads)))
        if self.envelope:
            weights[MEAN, 0] = 1
        else:
            weights[LEVEL : LEVEL + SERIES, 0] = 1 / SERIES
        weights[[LEVEL, LEVEL + 2], 1] = -1, 1
        pairs = np.stack([np.flatnonzero(self.kind == kind) for kind in ("pair0", "pair1")])
        for partner, columns in enumerate(pairs.T[:_PAIRS_IN_PROFILE]):
            weights[columns, 2 + partner] = 1 / len(columns)
        weights[SKEW + 1, -1] = 1
        return weights / self.parameters.profile_spreads

    @cached_property
    def profile_owners(self) -> np.ndarray:
        """(channel, part): the other channel on which that part depends, or its own."""
        channels, parts = self.stored.shape[1], self.profile_weights.shape[1]
        own = np.arange(channels)[:, None]
        near = partners(self.layout, channels)[:, :_PAIRS_IN_PROFILE]
        owners = np.repeat(own, parts, axis=1)
        owners[:, 2 : 2 + near.shape[1]] = np.where(near == NO_PARTNER, own, near)
        return owners

    def profile(self, values: np.ndarray) -> np.ndarray:
        """(..., channel, part) from `additive` (..., channel, feature)."""
        return np.maximum(values, self.floor) @ self.profile_weights

    def variation(self, span_ms: float) -> np.ndarray:
        """(window, channel, part): profiles less their gesture's mean, averaged over `span_ms`."""
        residuals = self.profile(self.mended()) - self.profile(self.means)[self.codes]
        span = max(1, round(span_ms / self.parameters.spacing_ms))
        for code in range(len(self.means)):
            rows = self.codes == code
            residuals[rows] = uniform_filter1d(residuals[rows], span, axis=0)
        return residuals


def allowance(gestures: int, channels: int, parameters: AdaptationParameters) -> int:
    """How many windows each gesture may keep."""
    total = int(np.clip(parameters.remembered * channels, *parameters.remembered_range))
    return max(total // gestures, parameters.least_remembered)


def spaced(
    rows: np.ndarray, most: int, step_ms: float, parameters: AdaptationParameters
) -> np.ndarray:
    """Up to `most` of `rows`, which are `step_ms` apart, at no less than the memory's spacing."""
    distinct = round(len(rows) * step_ms / parameters.spacing_ms)
    return evenly(rows, min(most, max(distinct, _FEWEST_WINDOWS)))
