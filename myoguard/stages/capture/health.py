"""Each channel's health in the last seconds, as a short label for level meters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoguard.core.envelope import looks_like_envelope
from myoguard.datasets.sources.base import Signal
from myoguard.quality import REMEDIES, assess
from myoguard.quality.shared_faults import shared_faults

CHECKED_S = 2.0
_RECHECK_S = 0.5


class ChannelHealth(NamedTuple):
    verdict: str
    score: float
    """The share of the time that is free of faults; a mild fault counts half."""
    kinds: str
    remedy: str
    shared: bool = False
    """Its main fault is on all channels alike, and the remedy names their common cause."""


def judge(samples: np.ndarray, signal: Signal, opening: np.ndarray) -> list[ChannelHealth]:
    """Each channel's health in the latest (sample, channel) `samples`.

    An envelope shows in the step from rest to work, so the capture's `opening` is looked at too.
    """
    envelope = signal.envelope or looks_like_envelope([opening.T, samples.T])
    reports = assess(
        samples, signal.rate_hz, modalities=signal.modalities, envelope=envelope, excerpt=True
    )
    causes = {
        (index, fault.kind): fault.cause
        for fault in shared_faults(reports)
        for index in fault.channels
    }
    healths = []
    for index, report in enumerate(reports):
        kinds = list(report.shares()) if report.verdict != "good" else []
        spoiled_s = sum(each.end_s - each.start_s + each.severe_s for each in report.faults) / 2
        score = max(0.0, 1 - spoiled_s / report.duration_s)
        main = kinds[0] if kinds else ""
        remedy = causes.get((index, main)) or REMEDIES.get(main, "")
        shared = (index, main) in causes
        healths.append(ChannelHealth(report.verdict, score, ", ".join(kinds), remedy, shared))
    return healths


def recheck_after(took_s: float) -> float:
    """Seconds from one check to the next, so that checking takes at most a tenth of the time."""
    return max(_RECHECK_S, 10 * took_s)


def complaints(channels: Sequence[str], healths: Sequence[ChannelHealth]) -> list[str]:
    """A sentence for each group of channels that are poor in the same way, the worst first."""
    groups: dict[tuple[object, ...], list[tuple[str, ChannelHealth]]] = {}
    worst_first = sorted(
        zip(channels, healths, strict=True), key=lambda e: (not e[1].shared, e[1].verdict != "bad")
    )
    for name, health in worst_first:
        if health.shared or health.verdict != "good":
            like = (health.remedy,) if health.shared else (health.verdict, health.kinds)
            groups.setdefault(like, []).append((name, health))
    return [_complaint(group, len(channels)) for group in groups.values()]


def _complaint(group: list[tuple[str, ChannelHealth]], count: int) -> str:
    names, health = ", ".join(name for name, _ in group), group[0][1]
    if health.shared:
        return (
            f"{len(group)} of {count} channels fail alike ({health.kinds}), so likely from one "
            f"common cause. {health.remedy}"
        )
    subject = f"Channel {names} is" if len(group) == 1 else f"Channels {names} are"
    return f"{subject} {health.verdict} ({health.kinds}). {health.remedy}"
