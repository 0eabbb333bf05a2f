"""The analog channels of a C3D file."""

import re
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from myoguard.datasets.columns.titles import is_other_signal, named_column
from myoguard.datasets.readers.base import READERS, Head, Reader, cut_short, library
from myoguard.datasets.sheet import (
    Column,
    InputFile,
    NotARecordingError,
    ReadOptions,
    Sheet,
    columns_of,
)

_BLOCK = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
# Only the zero of an unsigned converter of 16 bits lies this far from 0.
_UNSIGNED_OFFSET = 2**14
# As motion-capture software labels an input that nobody named, and the outputs of force plates.
_UNNAMED = re.compile(
    r"(voltage|electric \w+|analog|ai|aux|input|channel|ch|spare|unused|empty)[\W_]*\d*", re.I
)
_PLATE = re.compile(r"(.*[\W_])?[fm]\d?[xyz]\d*", re.I)


class _Frames(NamedTuple):
    """How the data section is laid out: each frame holds the markers, then the analog words."""

    processor: int
    floats: bool
    start_byte: int
    marker_words: int
    analog_words: int


def _recognises(head: Head) -> bool:
    if len(head.raw) < 2 or head.raw[1] != 0x50 or head.text:
        return False
    processor = head.raw[(head.raw[0] - 1) * _BLOCK + 3 :][:1]
    return not processor or processor[0] in (_INTEL, _DEC, _MIPS)


def _frames(source: InputFile) -> _Frames:
    """Also checks the file's size, because ezc3d reads on past the end."""
    with source.path.open("rb") as file:
        header = file.read(_BLOCK)
        file.seek((header[0] - 1) * _BLOCK + 3)
        processor = int.from_bytes(file.read(1))
    if not processor:
        raise cut_short(source, "C3D")
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, *scale, start = struct.unpack(f"{order}8H", header[2:18])
    # A negative scale marks floats; its sign bit is in the high word.
    floats = scale[processor == _INTEL] & 0x8000
    promised = (start - 1) * _BLOCK + (last - first + 1) * (4 * points + analogs) * (
        4 if floats else 2
    )
    if source.path.stat().st_size < promised:
        raise cut_short(source, "C3D", promised)
    return _Frames(processor, bool(floats), (start - 1) * _BLOCK, 4 * points, analogs)


def _stored_values(source: InputFile, frames: _Frames, shape: tuple[int, int]) -> np.ndarray:
    """The (sample, channel) values before offset and scale; integers are read as signed."""
    per_frame = frames.marker_words + frames.analog_words
    count = shape[0] * shape[1] // frames.analog_words * per_frame
    order = ">" if frames.processor == _MIPS else "<"
    kind = f"{order}f4" if frames.floats else f"{order}i2"
    words = np.fromfile(source.path, kind, count, offset=frames.start_byte)
    if frames.floats and frames.processor == _DEC:  # halves swapped, and the exponent higher by 2
        words = words.view("<u2").reshape(-1, 2)[:, ::-1].copy().view("<f4") / 4
    return words.reshape(-1, per_frame)[:, frames.marker_words :].reshape(shape).astype(float)


def _columns(labels: list, units: list, remarks: list, plates: list) -> list[Column]:
    columns = [named_column(label, unit) for label, unit in zip(labels, units, strict=True)]
    labelled_emg = any(column.role == "emg" for column in columns)
    any_emg = labelled_emg or any("emg" in remark.casefold() for remark in remarks)
    for number, (column, remark) in enumerate(zip(columns, remarks, strict=True), 1):
        unnamed = bool(_UNNAMED.fullmatch(column.name))
        if number in plates:
            column.role = "other"
        elif column.role != "unknown":
            continue
        elif "emg" in remark.casefold():
            # Nexus describes a generic analog device as `Analog EMG`, whatever is plugged in.
            column.role, column.doubtful = "emg", unnamed and labelled_emg
        elif is_other_signal(remark) or _PLATE.fullmatch(column.name) or (unnamed and any_emg):
            column.role = "other"
    return columns


def _long_frames(values: Callable[[str, str], list]) -> int:
    """The number of frames where 16 bits cannot count them, and else 0."""
    ends = [values("TRIAL", f"ACTUAL_{each}_FIELD") for each in ("START", "END")]
    if all(len(words) == 2 for words in ends):
        first, last = (int(low) % 2**16 + (int(high) << 16) for low, high in ends)
        count = last - first + 1
    else:
        count = int((values("POINT", "LONG_FRAMES") or [0])[0])
    return count if count >= 2**16 - 1 else 0


def read_c3d(source: InputFile, options: ReadOptions) -> Sheet:
    frames = _frames(source)
    file = library("ezc3d", source).c3d(str(source.path))
    samples = file["data"]["analogs"][0].T
    if not samples.size:
        raise NotARecordingError(f"{source.place}: no analog channels. Export it with the EMG.")

    def values(group: str, name: str) -> list:
        found = file["parameters"].get(group, {})
        parts = [found[key]["value"] for key in (name, f"{name}2") if key in found]
        return [value for part in parts for value in np.ravel(part).tolist()]

    width = samples.shape[1]
    offsets = np.array((values("ANALOG", "OFFSET") + [0] * width)[:width])
    stated = "".join(values("ANALOG", "FORMAT")).strip().upper()
    unsigned = stated == "UNSIGNED" or (not stated and np.abs(offsets).max() > _UNSIGNED_OFFSET)
    # ezc3d takes every integer for signed, and every offset for positive.
    if unsigned or offsets.min() < 0:
        stored = _stored_values(source, frames, samples.shape)
        if unsigned:
            offsets %= 2**16
            stored = stored if frames.floats else stored % 2**16
        scales = np.array(values("ANALOG", "SCALE")[:width]) * values("ANALOG", "GEN_SCALE")[0]
        samples = (stored - offsets) * scales
    if stated_frames := _long_frames(values):  # ezc3d reads on into the last block's padding
        samples = samples[: stated_frames * frames.analog_words // width]
    labels, units, remarks = (
        (values("ANALOG", name) + [""] * width)[:width]
        for name in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    columns = _columns(labels, units, remarks, values("FORCE_PLATFORM", "CHANNEL"))
    return Sheet("c3d", columns, columns_of(samples), float(values("ANALOG", "RATE")[0]))


READERS.add("C3D", Reader(_recognises, read_c3d))
