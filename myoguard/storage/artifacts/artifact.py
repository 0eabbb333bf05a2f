"""Publishing and opening artifacts.

Each writer fills a folder of its own, then creates a small manifest in the index that points to
it. That one exclusive write is the publication, so no rename is needed.
"""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr

from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.chunks import GroupWriter, Write, checked_store, read_checked
from myoguard.storage.artifacts.keys import Identity, canonical
from myoguard.storage.artifacts.schema import SCHEMA
from myoguard.storage.backend.files import Files
from myoguard.version import __version__

if TYPE_CHECKING:
    import xarray as xr

INDEX = "index"
DATA = "artifacts"


def damage_notice(files: Files, paths: Sequence[str]) -> str:
    more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
    return (
        f"A damaged manifest hides what it describes: {files.locate(paths[0])}{more}. "
        "`myoguard store verify` rebuilds it, if its data is whole."
    )


@dataclass(frozen=True, eq=False)
class Artifact:
    """A published artifact, read with every chunk checked."""

    files: Files
    manifest: Mapping[str, Any]

    @property
    def key(self) -> str:
        return self.manifest["key"]

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.manifest["attributes"]

    @property
    def location(self) -> str:
        """What `xarray.open_zarr` takes."""
        return self.files.locate(self.manifest["path"])

    def __contains__(self, name: str) -> bool:
        return f"{name}/.zarray" in self.manifest["checksums"]

    def _store(self) -> zarr.storage.MemoryStore:
        return checked_store(self.files, self.manifest["path"], self.manifest["checksums"])

    def array(self, name: str) -> zarr.Array:
        return zarr.open_array(self._store(), path=name, mode="r", zarr_format=2)

    def read(self, name: str) -> np.ndarray:
        return np.asarray(self.array(name)[...])

    def rows(self, name: str) -> Iterator[np.ndarray]:
        """A variable's rows in turn, with one chunk of them in memory."""
        array = self.array(name)
        for start in range(0, array.shape[0], array.chunks[0]):
            yield from np.asarray(array[start : start + array.chunks[0]])

    def open(self) -> "xr.Dataset":
        """The artifact as a Dataset with lazy values; `attrs["path"]` says where it lies."""
        import xarray as xr

        opened = xr.open_zarr(self._store(), zarr_format=2, consolidated=True)
        for label in opened.coords.values():  # xarray cannot group or select by a lazy one
            label.variable.load()
        return opened.assign_attrs(path=self.location)

    def sync(self) -> None:
        """Wait until its files would survive a power cut."""
        self.files.sync(f"{self.manifest['path']}/{name}" for name in self.manifest["checksums"])

    def damage(self) -> list[str]:
        """The files that are missing or differ from what was written."""
        damaged = []
        for name, checksum in self.manifest["checksums"].items():
            try:
                read_checked(self.files, f"{self.manifest['path']}/{name}", checksum)
            except DamagedStoreError:
                damaged.append(name)
        return damaged


class Draft(GroupWriter):
    """An artifact that is being written and that no reader can find yet."""

    def __init__(
        self, files: Files, identity: Identity, token: str = "", write: Write | None = None
    ) -> None:
        """`token` sets its folder apart from other writers'. `write` replaces `files.write`."""
        self.files, self.identity = files, identity
        self.path = f"{DATA}/{identity.stage}/{identity.key}.{token or uuid.uuid4().hex[:8]}.zarr"
        self.attributes: dict[str, Any] = {}
        super().__init__(files, self.path, SCHEMA[identity.stage], write)

    def put_all(self, variables: Mapping[str, Any]) -> None:
        for name, values in variables.items():
            self.put(name, values)

    def finish(self) -> dict[str, Any]:
        """Write the metadata, and return the manifest that would publish the draft."""
        identity = self.identity
        origin = {
            "stage": identity.stage,
            "key": identity.key,
            "stage_version": identity.version,
            "settings": canonical(identity.settings),
            "inputs": list(identity.inputs),
            "myoguard_version": __version__,
        }
        attributes = canonical(self.attributes)
        checksums = self.seal({**attributes, **origin})
        return {**origin, "path": self.path, "attributes": attributes, "checksums": checksums}

    def discard(self) -> None:
        self.files.remove(self.path)


def manifest_path(stage: str, key: str) -> str:
    return f"{INDEX}/{stage}/{key}.json"


@contextmanager
def publishing(files: Files, identity: Identity, *, durable: bool = False) -> Iterator[Draft]:
    """A draft that is published when the block ends well. If another writer won, theirs stays.

    A `durable` one is on the disk before its manifest is, and both are when the block has ended.
    """
    draft = Draft(files, identity)
    try:
        yield draft
        manifest = draft.finish()
        if durable:
            Artifact(files, manifest).sync()
    except BaseException:
        draft.discard()
        raise
    # Outside the `try`: a publication that fails half way may still have happened.
    if not files.publish(manifest_path(identity.stage, identity.key), manifest, durable=durable):
        winner = load(files, identity.stage, identity.key)
        if winner.manifest["path"] != draft.path:
            draft.discard()


def published(files: Files, stage: str, key: str) -> bool:
    return files.exists(manifest_path(stage, key))


def published_keys(files: Files, stage: str) -> set[str]:
    names = files.names(f"{INDEX}/{stage}")
    return {name.removesuffix(".json") for name in names if name.endswith(".json")}


def load(files: Files, stage: str, key: str) -> Artifact:
    try:
        return Artifact(files, files.read_json(manifest_path(stage, key)))
    except FileNotFoundError:
        raise DamagedStoreError(
            f"{files.url} lacks the {stage} artifact {key}. Run the study again to rebuild it."
        ) from None
