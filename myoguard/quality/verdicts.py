"""The kinds of fault, the advice for each, and a channel's overall verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Verdict = Literal["good", "suspect", "bad"]

REMEDIES = {
    "flat": "Check that the sensor is on and plugged in, and that both contacts touch the skin.",
    "dropout": "Check the cable, the battery and the distance to the receiver.",
    "clipping": "Lower the gain. If it clips at rest too, seat the electrode again.",
    "mains": "Check the reference electrode, clean the skin and move away from power cables.",
    "motion": "Tape down the electrode and its cable, or tighten the band.",
    "ecg": "Move the electrodes away from the chest, or set them closer together.",
    "noise": "Clean the skin, replace the electrode and switch off nearby electronics.",
}
KINDS = tuple(REMEDIES)

BAD_SHARE = 0.2
"""A channel is bad if severe faults cover this much of the time."""
SUSPECT_SHARE = 0.02
_NEVER_HARMLESS = ("flat", "dropout", "clipping")


class FoundFault(NamedTuple):
    kind: str
    start_s: float
    end_s: float
    severe_s: float
    """For how much of that time it drowns or replaces the signal."""


@dataclass(frozen=True)
class ChannelReport:
    name: str
    duration_s: float
    faults: tuple[FoundFault, ...]
    """In time order."""

    def shares(self) -> dict[str, float]:
        """For each kind that occurs, the share of the time, the largest first."""
        seconds = dict.fromkeys((fault.kind for fault in self.faults), 0.0)
        for fault in self.faults:
            seconds[fault.kind] += fault.end_s - fault.start_s
        return {k: seconds[k] / self.duration_s for k in sorted(seconds, key=lambda k: -seconds[k])}

    @property
    def verdict(self) -> Verdict:
        if sum(fault.severe_s for fault in self.faults) >= BAD_SHARE * self.duration_s:
            return "bad"
        shares = self.shares()
        doubtful = sum(shares.values()) >= SUSPECT_SHARE or shares.keys() & _NEVER_HARMLESS
        return "suspect" if doubtful else "good"


def stretches(mask: np.ndarray) -> np.ndarray:
    """The (start, end) indices of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merge_faults(faults: Iterable[FoundFault]) -> tuple[FoundFault, ...]:
    """Faults of one kind that touch become one."""
    joined: list[FoundFault] = []
    for fault in sorted(faults):
        last = joined[-1] if joined else None
        if last and last.kind == fault.kind and fault.start_s <= last.end_s + 1e-9:
            end_s = max(last.end_s, fault.end_s)
            severe_s = min(last.severe_s + fault.severe_s, end_s - last.start_s)
            joined[-1] = FoundFault(last.kind, last.start_s, end_s, severe_s)
        else:
            joined.append(fault)
    return tuple(sorted(joined, key=lambda fault: (fault.start_s, fault.kind)))


def end_to_end(reports: list[ChannelReport]) -> ChannelReport:
    """One channel over several recordings, as if they followed each other."""
    faults, offset = [], 0.0
    for report in reports:
        faults += [
            fault._replace(start_s=fault.start_s + offset, end_s=fault.end_s + offset)
            for fault in report.faults
        ]
        offset += report.duration_s
    return ChannelReport(reports[0].name, offset, tuple(faults))
