"""Receipts and examples: the summaries that a run stores of the artifacts that it drops.

A *receipt* holds a dropped artifact's settings, timings and software, and its few small variables.
An *example* holds the seconds of signal that a report shows. Each goes by the key of the artifact
that it summarises, so a study's record keeps it alive as it would keep that artifact.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoguard.core.decisions import LABEL
from myoguard.core.errors import unknown
from myoguard.storage.artifacts.artifact import Artifact, Draft, load, published, publishing
from myoguard.storage.artifacts.chunks import as_labels
from myoguard.storage.artifacts.keys import Identity
from myoguard.storage.artifacts.schema import DERIVED, SCHEMA
from myoguard.storage.backend.files import Files

RECEIPT, EXAMPLE = "receipt", "example"
DROPPED_STAGES = {
    "all": (),
    "features": ("contaminate", "preprocess"),
    "scores": DERIVED[:-1],
}


def dropped_stages(keep: str) -> tuple[str, ...]:
    """The stages that are not written, for a value of `--keep`."""
    if keep not in DROPPED_STAGES:
        raise unknown("value of --keep:", keep, DROPPED_STAGES)
    return DROPPED_STAGES[keep]


@dataclass(frozen=True, eq=False)
class _SummaryIdentity(Identity):
    original: str = ""

    @property
    def key(self) -> str:  # type: ignore[override]
        return self.original


@contextmanager
def publishing_summary(files: Files, kind: str, identity: Identity) -> Iterator[Draft]:
    """A draft of a receipt or an example, which is published under the key of `identity`."""
    summary = _SummaryIdentity(
        kind, identity.version, identity.settings, identity.inputs, identity.key
    )
    with publishing(files, summary) as draft:
        yield draft


def artifact_or_receipt(files: Files, stage: str, key: str) -> Artifact | None:
    for kind in (stage, RECEIPT):
        if published(files, kind, key):
            return load(files, kind, key)
    return None


class Unwritten:
    """An artifact in memory. It is filled as a `Draft` is, and read as an `Artifact` is.

    Its variables take their declared dtypes, so a later step gets what the store would give it.
    """

    def __init__(self, stage: str) -> None:
        self._schema = SCHEMA[stage]
        self.variables: dict[str, np.ndarray] = {}
        self.attributes: dict[str, Any] = {}

    def put(self, name: str, values: Any) -> None:
        dtype = self._schema[name].dtype
        self.variables[name] = as_labels(values) if dtype == LABEL else np.asarray(values, dtype)

    def put_all(self, variables: Mapping[str, Any]) -> None:
        for name, values in variables.items():
            self.put(name, values)

    def put_row(self, name: str, index: int, count: int, row: np.ndarray) -> None:
        if name not in self.variables:
            self.variables[name] = np.empty((count, *row.shape), self._schema[name].dtype)
        self.variables[name][index] = row

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def array(self, name: str) -> np.ndarray:
        return self.variables[name]

    read = array

    def rows(self, name: str) -> Iterator[np.ndarray]:
        return iter(self.variables[name])

    def leave_receipt(self, files: Files, identity: Identity) -> None:
        if not published(files, RECEIPT, identity.key):
            with publishing_summary(files, RECEIPT, identity) as draft:
                draft.attributes = self.attributes
                draft.put_all({n: self.variables[n] for n in SCHEMA[RECEIPT] if n in self})


Readable = Artifact | Unwritten
Writable = Draft | Unwritten
