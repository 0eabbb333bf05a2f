"""Recordings from files. The reader is chosen by a file's content, never by its name."""

import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.core.recording import Recording
from myoguard.datasets.assembly.recording import assemble
from myoguard.datasets.readers.bare_samples import read_bare_samples
from myoguard.datasets.readers.base import READERS, Head, cut_short
from myoguard.datasets.sheet import (
    CompanionFileError,
    InputFile,
    NotARecordingError,
    ReadOptions,
    Sheet,
    UnequalLengthsError,
)
from myoguard.datasets.text.decoding import head_text

_HEAD_BYTES = 16_384
_ENDS_EARLY = re.compile(
    r"truncated|\bEOF\b|Failed to read all data|not a zip file|mmap length|Not enough bytes"
)
_PLACEHOLDERS = {
    "version https://git-lfs": "a Git LFS pointer, not the recording. Fetch it with `git lfs pull`",
    "<!doctype html": "a web page, not the recording. Download the raw file",
    "<html": "a web page, not the recording. Download the raw file",
}


def read_file(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    channels: str | Sequence[str | int] | None = None,
    **options: Any,
) -> Recording:
    """The recording in a file; `options` are the other fields of `ReadOptions`.

    `recording.samples[:]` is the (sample, channel) array. `recording.notes` tells how the file
    was read, and its `warnings` are meant for the user.
    """
    source = InputFile(Path(path), str(path))
    return read_source(_header_of(source) or source, ReadOptions(rate_hz, channels, **options))


def read_source(source: InputFile, options: ReadOptions) -> Recording:
    if header := _header_of(source):
        raise CompanionFileError(f"{source.place} holds the samples of {header.place}. Give that.")
    try:
        # Damaged numbers overflow in the tests that judge a column; that is no news to the user.
        with np.errstate(all="ignore"):
            return assemble(read_sheet(source, options), source, options)
    except UnequalLengthsError as error:
        raise InputError(
            f"{source.place}: the channels differ in length ({error} samples), as when a device "
            "stops early. Name those of one length with --channels."
        ) from None
    except MemoryError:
        raise InputError(
            f"{source.place}: it declares more data than fits in memory. If it is not damaged, "
            "export it in parts, or as text."
        ) from None


def better_copy(source: InputFile) -> InputFile | None:
    """Another file that holds the same recording and says more about it."""
    finders = (READERS[name].better_copy for name in READERS.names())
    return next((copy for find in finders if find and (copy := find(source))), None)


def _header_of(source: InputFile) -> InputFile | None:
    """A WFDB signal file is bare numbers or a MATLAB array. Its header says what they are."""
    header = source.beside(f"{source.path.stem}.hea")
    if source.path.suffix not in (".dat", ".mat") or not header.path.is_file():
        return None
    named = source.path.name.encode() in header.path.read_bytes()
    return header if named or source.path.suffix == ".dat" else None


def _head(source: InputFile) -> Head:
    if not source.path.is_file():
        cause = "this is not a file" if source.path.exists() else "there is no such file"
        raise InputError(f"{source.place}: {cause}. Give the path of one recording.")
    try:
        with source.path.open("rb") as file:
            raw = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{source.place}: {error.strerror}. Check its permissions.") from None
    if not raw:
        raise NotARecordingError(f"{source.place}: the file is empty. Copy or export it again.")
    text = re.sub(r"\r\n?", "\n", head_text(raw) or "")
    return Head(raw, text.replace("\xa0", " ").lower())


def read_sheet(source: InputFile, options: ReadOptions) -> Sheet:
    head = _head(source)
    for start, what in _PLACEHOLDERS.items():
        if head.text.lstrip().startswith(start):
            raise NotARecordingError(f"{source.place}: this is {what}.")
    if options.sample_type is not None:
        return read_bare_samples(source, head, options)
    for name in sorted(READERS.names(), key=lambda name: READERS[name].fallback):
        if not READERS[name].recognises(head):
            continue
        try:
            return READERS[name].read(source, options)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            # The formats' libraries answer what they cannot read with errors of every type.
            if READERS[name].fallback or getattr(error, "errno", None) == errno.ENOSPC:
                raise
            raise _unreadable(source, head, name, error) from error
    remedy = (
        "Export it as CSV, EDF, C3D or MATLAB. If it holds bare samples, give --sample-type "
        "(such as int16) and --channel-count."
    )
    if head.raw.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        remedy = "If it is an archive, unpack it or give it to `myoguard ingest`."
    raise NotARecordingError(f"{source.place}: not a format that myoguard reads. {remedy}")


def _unreadable(source: InputFile, head: Head, name: str, error: Exception) -> InputError:
    """Says no more than is known: a file that cannot be read need not be damaged."""
    if head.text:
        return InputError(
            f"{source.place}: it starts like an export of {name}, but its header is incomplete or "
            "laid out in a way that myoguard does not know. Export it again, or delete the lines "
            "above the column titles and give --rate."
        )
    if _ENDS_EARLY.search(str(error)):
        return cut_short(source, name)
    return InputError(
        f"{source.place}: this {name} file cannot be read ({str(error)[:200] or repr(error)}). "
        "Export it again, or in another format."
    )
