"""The preprocess step: a subject's clean or contaminated signal after a method's filter."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from myoguard.core import settings
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.storage.artifacts.receipts import Writable
from myoguard.storage.recordings.subject import Subject
from myoguard.study.steps.contaminate import Contaminate
from myoguard.study.steps.step import Reads, Step, Stopwatch
from myoguard.study.windows import SubjectWindows, window_coordinates, windows_of

_FILTERED_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class PreprocessStep(Step):
    stage = "preprocess"
    version = 2

    subject: Subject
    preprocess: settings.Preprocess
    source: Contaminate | None
    """None for the clean signal."""

    @cached_property
    def preprocessor(self) -> Preprocessor:
        return Preprocessor(self.preprocess, self.subject.rate_hz, self.subject.envelope)

    def windows(self) -> SubjectWindows:
        return windows_of(self.subject, self.preprocessor)

    def make(self, reader: Reads, draft: Writable) -> None:
        subject, windows, stopwatch = self.subject, self.windows(), Stopwatch()
        signal = reader.array(self.source, "emg") if self.source else reader.samples(subject)
        if self.preprocessor.filters:
            with stopwatch.running():
                signal = self._filtered(signal)
        draft.attributes["seconds_per_window"] = stopwatch.seconds / len(windows)
        draft.put_all(
            {"emg": signal, "channel": subject.channels, **window_coordinates(subject, windows)}
        )

    def _filtered(self, raw: np.ndarray) -> np.ndarray:
        """(channel, sample), with the filter started afresh for each recording."""
        filtered = np.empty_like(raw)
        for start, end in pairwise(self.subject.edges):
            run = self.preprocessor.start()
            for offset in range(start, end, _FILTERED_AT_ONCE):
                block = slice(offset, min(offset + _FILTERED_AT_ONCE, end))
                filtered[:, block] = run(raw[:, block])
        return filtered
