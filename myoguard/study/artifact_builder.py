"""Computing and reading artifacts on a worker, with a cache of recent arrays and fitted parts."""

from collections import OrderedDict
from collections.abc import Callable, Collection
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any, TypeVar

import numpy as np

from myoguard.core.calibration import Calibration
from myoguard.storage.artifacts.artifact import load, published, publishing
from myoguard.storage.artifacts.receipts import RECEIPT, Readable, Unwritten, Writable
from myoguard.storage.artifacts.schema import SCHEMA
from myoguard.storage.backend.files import Files
from myoguard.storage.recordings.subject import Subject
from myoguard.study.steps.step import Step, Stopwatch, key_of

T = TypeVar("T")

_KEPT_BYTES = 500 << 20
_KEPT_AT_LEAST = 6
"""However large they are: one step reads several arrays in turn."""
_FITTED_BYTES = 16 << 20
"""What a fitted part is counted as."""
_RECORDED_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "PyWavelets", "zarr")


class ArtifactBuilder:
    """Makes artifacts, and is the `Reads` through which their steps get their inputs.

    An input of a `dropped` stage that the store lacks is made in memory when it is asked for. All
    that is remembered goes by keys, so forgetting costs time and never changes a result.
    """

    def __init__(self, files: Files, dropped: Collection[str] = ()) -> None:
        self.files, self.dropped = files, dropped
        self._kept: OrderedDict[object, tuple[Any, float]] = OrderedDict()
        self._seconds_counted = 0.0

    def publish(self, step: Step) -> None:
        with publishing(self.files, step.identity) as draft:
            self._make(step, draft)

    def artifact(self, step: Step) -> Readable:
        if self._is_stored(step):
            return load(self.files, step.stage, step.key)
        return self.shared(step.key, lambda: self._in_memory(step))[0]

    def array(self, step: Step, variable: str) -> np.ndarray:
        if self._is_stored(step):
            kind = step.stage
        elif variable in SCHEMA[RECEIPT] and published(self.files, RECEIPT, step.key):
            kind = RECEIPT
        else:
            return self.artifact(step).read(variable)
        key = step.key, variable
        return self.shared(key, lambda: load(self.files, kind, step.key).read(variable))[0]

    def samples(self, subject: Subject) -> np.ndarray:
        return self.shared(key_of(subject), subject.read)[0]

    def shared(self, key: object, make: Callable[[], T]) -> tuple[T, float]:
        if key in self._kept:
            self._kept.move_to_end(key)
            return self._kept[key]
        stopwatch = Stopwatch()
        with stopwatch.running():
            result = make()
        self._kept[key] = result, stopwatch.seconds
        held = sum(_size(value) for value, _ in self._kept.values())
        while held > _KEPT_BYTES and len(self._kept) > _KEPT_AT_LEAST:
            held -= _size(self._kept.popitem(last=False)[1][0])
        return result, stopwatch.seconds

    def _is_stored(self, step: Step) -> bool:
        if step.stage not in self.dropped:
            return True
        return step.key not in self._kept and published(self.files, step.stage, step.key)

    def _in_memory(self, step: Step) -> Unwritten:
        made = Unwritten(step.stage)
        self._make(step, made)
        made.leave_receipt(self.files, step.identity)
        return made

    def _make(self, step: Step, draft: Writable) -> None:
        subject, stopwatch, counted_before = step.origin, Stopwatch(), self._seconds_counted
        with stopwatch.running():
            step.make(self, draft)
        # Inputs that were made on the way have counted their own time.
        seconds = stopwatch.seconds - (self._seconds_counted - counted_before)
        self._seconds_counted += seconds
        draft.attributes.update(
            subject=subject.name,
            rate_hz=subject.rate_hz,
            unit=subject.unit,
            simulated=subject.simulated,
            cpu_seconds=seconds,
            software=software(),
        )


@cache
def software() -> dict[str, str]:
    """The versions in this process, which each artifact records."""
    return {"python": python_version(), **{name: version(name) for name in _RECORDED_PACKAGES}}


def _size(value: object) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, Unwritten):
        return sum(each.nbytes for each in value.variables.values())
    if isinstance(value, Calibration):
        return sum(each.nbytes for each in [*value.filtered, value.features, value.evidence])
    return _FITTED_BYTES
