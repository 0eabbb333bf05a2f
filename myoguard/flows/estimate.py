"""A run's disk and time, estimated before it starts."""

import math
import shutil
from typing import NamedTuple

from myoguard.core.errors import InputError
from myoguard.flows.planning import Run
from myoguard.storage.artifacts.receipts import DROPPED_STAGES
from myoguard.study.costs import cost_of

_RECEIPT_BYTES = 30e3


class Estimate(NamedTuple):
    bytes_by_keep: dict[str, float]
    """What the run would write with each value of `--keep`."""
    keep: str
    cpu_seconds: float
    free_bytes: float | None
    """On the store's disk; None for an object store."""

    @property
    def bytes(self) -> float:
        return self.bytes_by_keep[self.keep]

    def __str__(self) -> str:
        free = "" if self.free_bytes is None else f" ({_size(self.free_bytes)} are free)"
        return (
            f"Estimate: about {_size(self.bytes)} of disk{free}, and roughly "
            f"{_duration(self.cpu_seconds)} of CPU time, which the workers share."
        )

    def shortage(self) -> str | None:
        """What to do if the disk is too small."""
        if self.free_bytes is None or self.bytes <= self.free_bytes:
            return None
        smaller = [
            f"use --keep {keep} (about {_size(size)}), "
            for keep, size in self.bytes_by_keep.items()
            if size <= self.free_bytes
        ]
        return (
            f"the study would write about {_size(self.bytes)}, but only {_size(self.free_bytes)} "
            f"are free. Make room (`myoguard store gc`), {''.join(smaller)}or run fewer --subjects "
            "or --folds."
        )


def estimate(run: Run) -> Estimate | None:
    """None if there is nothing to compute."""
    costs = [(each.stage, cost_of(each.step)) for steps in run.to_make.values() for each in steps]
    if not costs:
        return None
    sizes = {
        keep: sum(_RECEIPT_BYTES if stage in dropped else cost.bytes for stage, cost in costs)
        for keep, dropped in DROPPED_STAGES.items()
    }
    files = run.store.files
    free = shutil.disk_usage(files.url).free if files.local else None
    return Estimate(sizes, run.keep, sum(cost.seconds for _, cost in costs), free)


def checked_estimate(run: Run) -> list[str]:
    """The lines to show before a run. Raises `InputError` if the store's disk is too small."""
    found = estimate(run)
    if found and (shortage := found.shortage()):
        raise InputError(f"{run.store.url}: {shortage}")
    return [str(found)] if found else []


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
