"""A few seconds of one fault in a method's signals, as the report shows them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from myoguard.core.verdicts import DISTRUSTED_ABOVE
from myoguard.storage.artifacts.artifact import Artifact, Draft
from myoguard.storage.artifacts.receipts import Readable

_SECONDS = 3.0


class Example(NamedTuple):
    sample: np.ndarray
    """(sample,) positions in the subject's recordings joined."""
    shown: int
    """The channel that the fault changes most."""
    clean: np.ndarray
    """(sample,) that channel after the filter. The next two are alike."""
    contaminated: np.ndarray
    reconstructed: np.ndarray | None = None
    flagged: np.ndarray | None = None
    """(sample, channel) by the window that completes each sample. So is the next."""
    distrusted: np.ndarray | None = None


class MethodArtifacts(NamedTuple):
    """A method's artifacts on the test side of a fold."""

    clean: Readable
    """Of the stage `preprocess`."""
    detected: Readable | None
    virtual: Readable | None
    decided: Readable

    def example(
        self, spoiled: Readable, scenario: int, channels: Sequence[int], rate_hz: float
    ) -> Example:
        """The scenario at this position, whose `channels` come from the filtered `spoiled`."""
        virtual = self.virtual if self.virtual and "excerpt" in self.virtual else None
        samples = virtual.read("sample") if virtual else self._stretch(rate_hz)
        before, after = (
            np.asarray(each.array("emg")[:, samples[0] : samples[-1] + 1])[:, samples - samples[0]]
            for each in (self.clean, spoiled)
        )
        shown = channels[np.nansum(np.abs(after - before)[list(channels)], axis=1).argmax()]
        example = Example(samples, shown, before[shown], after[shown])
        if virtual:
            excerpt = np.asarray(virtual.array("excerpt")[scenario, shown])
            example = example._replace(reconstructed=excerpt)
        if self.detected:
            end = self.detected.read("end")
            window = np.minimum(np.searchsorted(end, samples, side="right"), len(end) - 1)
            flagged = np.asarray(self.detected.array("flagged")[scenario])[window]
            fault = np.asarray(self.detected.array("fault")[scenario])[window]
            example = example._replace(flagged=flagged, distrusted=fault > DISTRUSTED_ABOVE)
        return example

    def _stretch(self, rate_hz: float) -> np.ndarray:
        """Samples of unbroken test time around the middle window."""
        start, end = self.decided.read("start"), self.decided.read("end")
        run = np.cumsum(np.r_[False, start[1:] > end[:-1]])
        middle, count = len(run) // 2, round(_SECONDS * rate_hz)
        inside = np.flatnonzero(run == run[middle])
        first, last = start[inside[0]], end[inside[-1]]
        first = max(first, min((start[middle] + end[middle] - count) // 2, last - count))
        return np.arange(first, min(last, first + count))


def write_examples(draft: Draft, examples: Mapping[int, Example]) -> None:
    """A method's examples by their scenarios' positions. All cover the same samples."""
    first = next(iter(examples.values()))
    draft.put_all({"scenario": list(examples), "sample": first.sample})
    for name in Example._fields[1:]:
        if getattr(first, name) is not None:
            draft.put(name, [getattr(example, name) for example in examples.values()])


def read_example(stored: Artifact, scenario: int) -> Example | None:
    positions = stored.read("scenario").tolist()
    if scenario not in positions:
        return None
    row = positions.index(scenario)
    found = {name: stored.read(name)[row] for name in Example._fields[1:] if name in stored}
    return Example(stored.read("sample"), **found)
