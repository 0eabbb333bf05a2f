"""What a step is, and how its key follows from its fields."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np
from pydantic import BaseModel

from myoguard.methods.descriptions import FeatureSet, Part
from myoguard.storage.artifacts.keys import Identity, canonical, digest
from myoguard.storage.artifacts.receipts import Readable, Writable
from myoguard.storage.recordings.entry import Entry
from myoguard.storage.recordings.subject import Subject

T = TypeVar("T")


class Reads(Protocol):
    """A step's only way to the store. What it returns may be shared, so must not be changed."""

    def artifact(self, step: "Step") -> Readable: ...

    def array(self, step: "Step", variable: str) -> np.ndarray:
        """A whole variable of the step's artifact."""

    def samples(self, subject: Subject) -> np.ndarray:
        """The raw (channel, sample) signal."""

    def shared(self, key: object, make: Callable[[], T]) -> tuple[T, float]:
        """A result that several steps need, and the CPU seconds that making it took."""


@dataclass(frozen=True, eq=False)
class Step(ABC):
    """One artifact to make.

    A step's fields are all that it knows, and all of them enter its key: another step or a subject
    as an input, anything else as a setting. So no result can depend on something outside its key.
    """

    version: ClassVar[int]
    """Raise it when a change to the step, or to code that is no registered part, alters results."""

    @property
    @abstractmethod
    def stage(self) -> str: ...

    @property
    def origin(self) -> Subject:
        """Whose signal the artifact is made of."""
        first = self._parts[1][0]
        return first if isinstance(first, Subject) else first.origin

    @abstractmethod
    def make(self, reader: Reads, draft: Writable) -> None:
        """Write the artifact's variables into `draft`."""

    @cached_property
    def inputs(self) -> list["Step"]:
        """The steps whose artifacts this one reads."""
        return list({each.key: each for each in self._parts[1] if isinstance(each, Step)}.values())

    @cached_property
    def identity(self) -> Identity:
        settings, sources = self._parts
        keys = [key for each in sources for key in _keys(each)]
        return Identity(self.stage, self.version, settings, tuple(dict.fromkeys(keys)))

    @property
    def key(self) -> str:
        return self.identity.key

    @cached_property
    def _parts(self) -> tuple[dict[str, Any], list["Step | Subject"]]:
        sources: list[Step | Subject] = []
        return _of_fields(self, sources), sources


def key_of(value: object) -> str:
    """A key for anything that may be a step's field, to share what is made of it."""
    sources: list[Step | Subject] = []
    return digest([_described(value, sources), [_keys(each) for each in sources]])


def _keys(source: Step | Subject) -> tuple[str, ...]:
    return source.keys if isinstance(source, Subject) else (source.key,)


def _of_fields(value: Any, sources: list[Step | Subject]) -> dict[str, Any]:
    return {each.name: _described(getattr(value, each.name), sources) for each in fields(value)}


def _described(value: Any, sources: list[Step | Subject]) -> Any:
    """`value` as JSON. The steps and subjects in it are appended to `sources` instead."""
    if isinstance(value, Step):
        sources.append(value)
        return value.stage
    if isinstance(value, Subject):
        sources.append(value)
        return canonical(value.description)
    if isinstance(value, Entry):
        return value.key
    if isinstance(value, Part | FeatureSet):
        return value.description
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return _of_fields(value, sources)
    if isinstance(value, tuple):
        return [_described(each, sources) for each in value]
    return canonical(value)


class Stopwatch:
    """Adds up the CPU time spent inside `with stopwatch.running():`."""

    def __init__(self) -> None:
        self.seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        began = time.process_time()
        yield
        self.seconds += time.process_time() - began
