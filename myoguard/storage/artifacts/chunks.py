"""Writing and reading Zarr groups. All that works around Zarr's habits is in this file.

Zarr reads a missing chunk as the fill value and does not notice most damage. So every file's
checksum is noted while writing, and every read goes through a mapping that compares it.
Format 2 is used because it stores text and consolidated metadata without a warning.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import Any

import numcodecs
import numpy as np
import zarr
from zarr.abc.buffer import Buffer
from zarr.buffer import cpu
from zarr.storage import MemoryStore

from myoguard.core.decisions import LABEL
from myoguard.core.errors import DamagedStoreError
from myoguard.storage.artifacts.schema import SAMPLES, Variable
from myoguard.storage.backend.files import Files

Checksums = dict[str, int]
Write = Callable[[str, bytes], None]

_CHUNK_BYTES = 4 << 20
_ROOT_METADATA = (".zgroup", ".zmetadata")


def read_checked(files: Files, path: str, checksum: int) -> bytes:
    try:
        data = files.read(path)
    except FileNotFoundError:
        data = None
    if data is None or zlib.crc32(data) != checksum:
        raise DamagedStoreError(
            f"{files.locate(path)} is {'missing' if data is None else 'damaged'}. "
            "Run `myoguard store verify`, then the study again."
        )
    return data


class _Group(MutableMapping[str, Buffer]):
    """One group's files. Metadata is held back until `seal`, so an unfinished group won't open."""

    def __init__(
        self, files: Files, path: str, checksums: Checksums, write: Write | None = None
    ) -> None:
        self._files, self._path, self.checksums = files, path, checksums
        self._write_file = write or files.write
        self._held: dict[str, Buffer] = {}

    def __getitem__(self, name: str) -> Buffer:
        if name in self._held:
            return self._held[name]
        data = read_checked(self._files, f"{self._path}/{name}", self.checksums[name])
        return cpu.Buffer.from_bytes(data)

    def __setitem__(self, name: str, value: Buffer) -> None:
        if name.rpartition("/")[2].startswith(".z"):
            self._held[name] = value
        else:
            self._write(name, value)

    def __delitem__(self, name: str) -> None:
        del self._held[name]

    def __contains__(self, name: object) -> bool:
        return name in self._held or name in self.checksums

    def __iter__(self) -> Iterator[str]:
        return iter([*self._held, *self.checksums])

    def __len__(self) -> int:
        return len(self._held) + len(self.checksums)

    def _write(self, name: str, value: Buffer) -> None:
        data = value.to_bytes()
        self._write_file(f"{self._path}/{name}", data)
        self.checksums[name] = zlib.crc32(data)

    def seal(self) -> None:
        for name in sorted(self._held, key=lambda name: name in _ROOT_METADATA):
            self._write(name, self._held.pop(name))


def checked_store(files: Files, path: str, checksums: Checksums) -> MemoryStore:
    """A read-only Zarr store that raises DamagedStoreError rather than return a wrong value."""
    return MemoryStore(_Group(files, path, checksums), read_only=True)


def as_labels(gestures: Any) -> np.ndarray:
    """Gestures as int64 if they are all integers, else as text."""
    values = np.asarray(gestures)
    return values.astype(np.int64 if values.dtype.kind in "iub" or not values.size else str)


class GroupWriter:
    """Writes the declared variables of one new group."""

    def __init__(
        self, files: Files, path: str, schema: Mapping[str, Variable], write: Write | None = None
    ) -> None:
        self._schema = schema
        self._mapping = _Group(files, path, {}, write)
        self._store = MemoryStore(self._mapping)
        self._group = zarr.create_group(self._store, zarr_format=2)
        self._arrays: dict[str, zarr.Array] = {}
        self._waiting_rows: dict[str, np.ndarray] = {}
        """Rows wait until they fill a chunk, as each write costs Zarr about a millisecond."""

    def put(self, name: str, values: Any) -> None:
        """Write a whole variable: an array, a list, or anything that gives slices of rows."""
        declared = self._schema[name].dtype
        if declared == LABEL:
            values = as_labels(values)
        elif declared != SAMPLES:
            values = np.asarray(values, dtype=declared)
        array = self._create(name, values.shape, values.dtype, _chunks(values.shape, values.dtype))
        for start in range(0, values.shape[0], array.chunks[0]):
            rows = slice(start, start + array.chunks[0])
            array[rows] = values[rows]

    def put_row(self, name: str, index: int, count: int, row: np.ndarray) -> None:
        """Write a variable's `count` rows in turn, so that the whole is never in memory."""
        if index == 0:
            shape, dtype = (count, *row.shape), np.dtype(self._schema[name].dtype)
            array = self._create(name, shape, dtype, _chunks(shape, dtype))
            self._waiting_rows[name] = np.empty((array.chunks[0], *row.shape), dtype)
        waiting = self._waiting_rows[name]
        place = index % len(waiting)
        waiting[place] = row
        if place == len(waiting) - 1 or index == count - 1:
            self._arrays[name][index - place : index + 1] = waiting[: place + 1]

    def _create(
        self, name: str, shape: tuple[int, ...], dtype: np.dtype, chunks: tuple[int, ...]
    ) -> zarr.Array:
        variable = self._schema[name]
        if len(shape) != len(variable.dims):
            raise ValueError(f"{name} has shape {shape}, but is declared as {variable.dims}")
        self._arrays[name] = zarr.create_array(
            self._store,
            name=name,
            shape=shape,
            dtype=dtype,
            chunks=chunks,
            compressors=_compressor(variable, dtype),
            fill_value=None,  # xarray would turn a fill value into NaN
            zarr_format=2,
            attributes={"_ARRAY_DIMENSIONS": list(variable.dims), "long_name": variable.meaning},
            config={"write_empty_chunks": True},
        )
        return self._arrays[name]

    def seal(self, attributes: Mapping[str, Any]) -> Checksums:
        coordinates = [
            name
            for name in self._arrays
            if self._schema[name].coordinate and self._schema[name].dims != (name,)
        ]
        self._group.attrs.update({**attributes, "coordinates": " ".join(coordinates)})
        zarr.consolidate_metadata(self._store, zarr_format=2)
        self._mapping.seal()
        return self._mapping.checksums


def _compressor(variable: Variable, dtype: np.dtype) -> numcodecs.Blosc:
    """Zstandard, but for two kinds of signal that LZ4 packs about as small and thrice as fast."""
    if variable.dims == ("channel", "sample"):  # derived, and so noisy in their low bits
        return numcodecs.Blosc("lz4", clevel=5, shuffle=numcodecs.Blosc.BITSHUFFLE)
    if variable.dtype == SAMPLES and dtype == np.float64:  # hardly compressible
        return numcodecs.Blosc("lz4", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)
    return numcodecs.Blosc("zstd", clevel=1, shuffle=numcodecs.Blosc.SHUFFLE)


def _chunks(shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, ...]:
    """Equal chunks of a few megabytes that keep the trailing axes whole."""
    room = _CHUNK_BYTES // max(1, dtype.itemsize)
    chunks = []
    for size in reversed(shape):
        pieces = max(1, math.ceil(size / max(1, room)))
        chunks.append(max(1, math.ceil(size / pieces)))
        room //= chunks[-1]
    return tuple(reversed(chunks))
