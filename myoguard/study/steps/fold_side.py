"""A method's inputs on the training or test side of a fold, for each scenario."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from myoguard.storage.recordings.subject import Subject
from myoguard.study.scenarios import Scenario
from myoguard.study.steps.features import Extract
from myoguard.study.steps.step import Reads
from myoguard.study.windows import SubjectWindows, window_coordinates, windows_in


class Faced(NamedTuple):
    """A scenario, and the step whose features hold its contaminated channels."""

    scenario: Scenario
    extract: Extract


@dataclass(frozen=True, eq=False)
class FoldSide:
    """The windows of some trials, and their features in the clean and each faulty scenario."""

    trials: tuple[int, ...]
    wholly: bool
    """Only windows that lie all in those trials, as training needs; else those that end there."""
    clean: Extract
    spoiled: tuple[Extract, ...]
    """One for each contaminated signal or, where features mix channels, for each scenario."""
    cases: tuple[tuple[int, tuple[int, ...]], ...]
    """Each case's number and channels."""

    @property
    def subject(self) -> Subject:
        return self.clean.signal.subject

    def trial_mask(self) -> np.ndarray:
        return self.subject.trial_mask(self.trials)

    def windows(self) -> SubjectWindows:
        every = self.clean.signal.windows()
        return windows_in(self.subject, every, self.trial_mask(), wholly=self.wholly)

    @cached_property
    def scenarios(self) -> list[Faced]:
        """The clean scenario, then the others, signal by signal and case by case."""
        signals = {extract.signal.key: extract.signal for extract in self.spoiled}
        extracts = {(extract.signal.key, extract.channels): extract for extract in self.spoiled}
        faced = [Faced(Scenario(), self.clean)]
        for (key, signal), (case, channels) in product(signals.items(), self.cases):
            assert signal.source is not None
            scenario = Scenario(signal.source.contaminant, signal.source.snr_db, case, channels)
            faced.append(Faced(scenario, extracts.get((key, None)) or extracts[key, channels]))
        return faced

    def case_mask(self, scenario: Scenario) -> np.ndarray:
        """(channel,) whether the scenario takes the channel from its contaminated signal."""
        return np.isin(np.arange(len(self.subject.channels)), scenario.channels)

    def features(
        self, reader: Reads, faced: Faced, windows: SubjectWindows, name: str = "features"
    ) -> np.ndarray:
        """A new (window, channel, ...) array of the scenario's `features` or `amplitude`."""
        if faced.extract.channels is not None:
            return reader.array(faced.extract, name)[windows.index]
        values = reader.array(self.clean, name)[windows.index]
        channels = np.array(faced.scenario.channels, int)
        spoiled = reader.array(faced.extract, name)
        values[:, channels] = spoiled[np.ix_(windows.index, channels)]
        return values

    def signals(self, reader: Reads) -> Iterator[np.ndarray]:
        """The filtered (channel, sample) signal of each scenario in turn, in one reused array."""
        clean = reader.array(self.clean.signal, "emg")
        signal = clean.copy()
        for scenario, extract in self.scenarios:
            for channel in scenario.channels:
                signal[channel] = extract.channel(reader, channel)
            yield signal
            for channel in scenario.channels:
                signal[channel] = clean[channel]

    def contaminated(self, reader: Reads, faced: Faced, windows: SubjectWindows) -> np.ndarray:
        """The truth (window, channel), for scoring and for the oracle alone."""
        source = faced.extract.signal.source
        if source is None:
            return np.zeros((len(windows), len(self.subject.channels)), bool)
        return source.spoiled(reader, windows) & self.case_mask(faced.scenario)

    def scenario_coordinates(self) -> dict[str, Any]:
        labels = [scenario.labels for scenario, _ in self.scenarios]
        return {name: [each[name] for each in labels] for name in labels[0]}

    def coordinates(self, windows: SubjectWindows) -> dict[str, Any]:
        """Those along an artifact's dimensions `scenario` and `window`."""
        return {**self.scenario_coordinates(), **window_coordinates(self.subject, windows)}
