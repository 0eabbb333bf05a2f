"""The features and evidence steps: what a classifier and a detector read in each window."""

from dataclasses import dataclass

import numpy as np

from myoguard.core.levels import full_scale
from myoguard.methods.descriptions import FeatureSet
from myoguard.stages.features.base import amplitudes, column_names, method_features
from myoguard.storage.artifacts.receipts import Writable
from myoguard.study.steps.preprocess import PreprocessStep
from myoguard.study.steps.step import Reads, Step, Stopwatch
from myoguard.study.windows import window_coordinates


@dataclass(frozen=True, eq=False)
class Extract(Step):
    """Features of one channel at a time serve every case; others are made case by case."""

    stage = "features"
    version = 3

    features: FeatureSet
    signal: PreprocessStep
    clean: PreprocessStep | None = None
    """The clean twin of a contaminated `signal`, where one of the next two needs it."""
    channels: tuple[int, ...] | None = None
    """Only these come from `signal`, and the others from `clean`. None for all."""
    normalise: bool = False
    """Scale each channel of `signal` to the full scale that it has in `clean`."""

    def make(self, reader: Reads, draft: Writable) -> None:
        subject, windows, stopwatch = self.signal.subject, self.signal.windows(), Stopwatch()
        signal = reader.array(self.signal, "emg")
        if self.clean and self.normalise:
            gain = _full_scale(reader, self.clean) / _full_scale(reader, self.signal)
            draft.put("gain", gain)
            signal = signal * gain.astype(np.float32)[:, None]
        if self.clean and self.channels is not None:
            spoiled, signal = signal, reader.array(self.clean, "emg").copy()
            signal[list(self.channels)] = spoiled[list(self.channels)]
        with stopwatch.running():
            values = method_features(
                self.features.settings, signal, windows.start, windows.end, subject.rate_hz
            )
        draft.attributes["seconds_per_window"] = stopwatch.seconds / len(windows)
        sizes = amplitudes(
            self.features.settings,
            subject.envelope,
            values,
            signal,
            windows.start,
            windows.end,
            subject.rate_hz,
        )
        draft.put_all(
            {
                "features": values,
                "amplitude": sizes,
                "channel": subject.channels,
                "feature": self.column_names(),
                **window_coordinates(subject, windows),
            }
        )

    def channel(self, reader: Reads, channel: int) -> np.ndarray:
        """(sample,): one channel of `signal`, as these features were made of it."""
        samples = reader.array(self.signal, "emg")[channel]
        return samples * reader.array(self, "gain")[channel] if self.normalise else samples

    def column_names(self) -> list[str]:
        subject = self.signal.subject
        width = self.signal.preprocessor.width or int((subject.end - subject.start).max())
        settings, channels = self.features.settings, len(subject.channels)
        return column_names(settings.names, subject.rate_hz, channels, width, settings.layout)


@dataclass(frozen=True, eq=False)
class Evidence(Extract):
    """The features of a detector that does not read the classifier's."""

    stage = "evidence"


def _full_scale(reader: Reads, signal: PreprocessStep) -> np.ndarray:
    key = signal.key, "full scale"
    return reader.shared(key, lambda: full_scale(reader.array(signal, "emg")))[0]
