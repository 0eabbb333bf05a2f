"""Artifact keys: hashes of a stage's version, settings and inputs."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


def canonical(value: Any) -> Any:
    """`value` as JSON types, with one spelling for equal settings: 10.0 is 10."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): canonical(value[name]) for name in sorted(value, key=str)}
    if isinstance(value, list | tuple | range):
        return [canonical(each) for each in value]
    if isinstance(value, float):
        if not np.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, bool | int | str):
        return value
    raise TypeError(f"{value!r} cannot be part of a key")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(canonical(value)).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Identity:
    """All that decides an artifact's content. Workers, paths and clocks have no place here."""

    stage: str
    version: int
    settings: Mapping[str, Any]
    inputs: tuple[str, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest([self.stage, self.version, self.settings, self.inputs])
