"""The reconstruct step: the features of virtual channels, where the real ones are distrusted."""

from dataclasses import dataclass

import numpy as np

from myoguard.core.verdicts import DISTRUSTED_ABOVE
from myoguard.methods.descriptions import Part
from myoguard.stages.reconstruct.base import Reconstructor
from myoguard.stages.reconstruct.virtual import VirtualSensor
from myoguard.storage.artifacts.receipts import Writable
from myoguard.storage.artifacts.rounding import round_mantissa
from myoguard.study.steps.detect import Detect
from myoguard.study.steps.fold_side import FoldSide
from myoguard.study.steps.preprocess import PreprocessStep
from myoguard.study.steps.step import Reads, Step, Stopwatch
from myoguard.study.steps.training import Training
from myoguard.study.windows import SubjectWindows

_EXCERPT_S = 3.0


@dataclass(frozen=True, eq=False)
class Reconstruct(Step):
    stage = "reconstruct"
    version = 2

    reconstruct: Part
    training: Training
    side: FoldSide
    verdicts: Detect
    whole: PreprocessStep | None
    """All of the subject's clean signal, only for a sensor set to `fit_on = "recording"`."""

    def make(self, reader: Reads, draft: Writable) -> None:
        side = self.side
        windows, count = side.windows(), len(side.scenarios)
        whole = reader.array(self.whole, "emg") if self.whole else None
        sensor, fit_seconds = self.training.fitted(reader, "reconstructor", self.reconstruct, whole)
        faults = reader.artifact(self.verdicts).rows("fault")
        preprocessor = side.clean.signal.preprocessor
        keeps_excerpt = isinstance(sensor, VirtualSensor) and not side.wholly
        shown = _excerpt_windows(windows, preprocessor.step / preprocessor.rate_hz)
        fresh = min(preprocessor.step, preprocessor.width)
        signals = side.signals(reader) if getattr(sensor, "reads_signal", True) else [None] * count
        replacer = _Replacer(sensor, windows)
        for index, (faced, signal) in enumerate(zip(side.scenarios, signals, strict=True)):
            features = side.features(reader, faced, windows)
            distrusted = next(faults) > DISTRUSTED_ABOVE
            virtual = replacer.virtual(features, distrusted, signal, faced.scenario.channels)
            draft.put_row("features", index, count, virtual)
            if keeps_excerpt and signal is not None:
                excerpt = _excerpt(sensor, signal, windows.start[shown], distrusted[shown], fresh)
                draft.put_row("excerpt", index, count, excerpt)
        if keeps_excerpt:
            draft.put("sample", (windows.end[shown, None] + np.arange(-fresh, 0)).ravel())
        draft.attributes.update(
            fit_seconds=fit_seconds,
            seconds_per_window=replacer.unshared_seconds / count / len(windows),
        )
        draft.put_all(
            {
                "feature": side.clean.column_names(),
                "channel": side.subject.channels,
                **side.coordinates(windows),
            }
        )


class _Replacer:
    """A sensor's virtual features, scenario by scenario.

    A `VirtualSensor` reads only the trusted channels of the window at hand. Where all of a case's
    channels are distrusted, it therefore gives the same whatever spoiled them, and that is shared.
    The sensor itself is never told the case.
    """

    def __init__(self, sensor: Reconstructor, windows: SubjectWindows) -> None:
        self._sensor, self._start, self._stopwatch = sensor, windows.start, Stopwatch()
        self._by_case: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        """Each window's latest distrusted channels and virtual features that can be shared."""
        self._needed = self._computed = 0

    @property
    def unshared_seconds(self) -> float:
        """The CPU time that all scenarios would have taken, each by itself."""
        return self._stopwatch.seconds * max(1, self._needed) / max(1, self._computed)

    def virtual(
        self,
        features: np.ndarray,
        distrusted: np.ndarray,
        signal: np.ndarray | None,
        case: tuple[int, ...],
    ) -> np.ndarray:
        """(window, channel, feature), NaN where a channel is trusted."""
        if not case or not isinstance(self._sensor, VirtualSensor):
            return self._computed_for(features, distrusted, signal)
        if case not in self._by_case:
            self._by_case[case] = np.zeros_like(distrusted), np.empty_like(features)
        known_distrusted, known_virtual = self._by_case[case]
        shareable = distrusted[:, case].all(axis=1)
        known = shareable & (distrusted == known_distrusted).all(axis=1)
        virtual = self._computed_for(features, distrusted & ~known[:, None], signal)
        virtual[known] = known_virtual[known]
        self._needed += int(distrusted[known].sum())
        new = shareable & ~known
        known_distrusted[new], known_virtual[new] = distrusted[new], virtual[new]
        return virtual

    def _computed_for(
        self, features: np.ndarray, distrusted: np.ndarray, signal: np.ndarray | None
    ) -> np.ndarray:
        with self._stopwatch.running():
            virtual = self._sensor.replace(features, distrusted, signal, self._start)
        self._needed += int(distrusted.sum())
        self._computed += int(distrusted.sum())
        return np.where(distrusted[:, :, None], virtual, np.nan)


def _excerpt_windows(windows: SubjectWindows, step_s: float) -> np.ndarray:
    """Consecutive windows from the middle of the stretch that is nearest to the middle."""
    stretch = np.cumsum(windows.first)
    candidates = np.flatnonzero(stretch == stretch[len(windows) // 2])
    count = max(1, round(_EXCERPT_S / step_s))
    return candidates[max(0, (len(candidates) - count) // 2) :][:count]


def _excerpt(
    sensor: VirtualSensor, signal: np.ndarray, start: np.ndarray, distrusted: np.ndarray, fresh: int
) -> np.ndarray:
    """(channel, sample): the last `fresh` samples of each virtual window, end to end.

    It is kept only to be looked at, so it may be rounded.
    """
    trace = np.full((len(signal), len(start), fresh), np.nan, np.float32)
    for channel in np.flatnonzero(distrusted.any(axis=0)).tolist():
        some = distrusted[:, channel]
        virtual = sensor.trace(signal, start[some], distrusted[some], channel)
        trace[channel, some] = virtual[:, -fresh:]
    return round_mantissa(trace.reshape(len(signal), -1))
