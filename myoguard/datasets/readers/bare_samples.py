"""Binary files of interleaved samples without a header. The user says what they hold."""

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.readers.base import Head
from myoguard.datasets.sheet import (
    Column,
    InputFile,
    NotARecordingError,
    ReadOptions,
    Sheet,
    columns_of,
)
from myoguard.datasets.spool import Spool

_PIECE_VALUES = 2**20


def read_bare_samples(source: InputFile, head: Head, options: ReadOptions) -> Sheet:
    assert options.sample_type and options.channel_count
    if head.text.isascii() and "\n" in head.text and b"\0" not in head.raw:
        raise NotARecordingError(f"{source.place}: this is text. Leave out --sample-type.")
    order = ">" if options.sample_type.endswith("be") else "<"
    name = options.sample_type.removesuffix("be").removesuffix("le")
    value_bytes = int(name.lstrip("uintfloa")) // 8
    row_bytes = value_bytes * options.channel_count
    if (size := source.path.stat().st_size) % row_bytes:
        raise InputError(
            f"{source.place}: {size} bytes are no whole number of samples of {row_bytes} bytes. "
            "Check --sample-type and --channel-count, and that the file has no header."
        )
    spool = Spool(options.channel_count)
    with source.path.open("rb") as file:
        while piece := file.read(_PIECE_VALUES // options.channel_count * row_bytes):
            spool.append(_values(piece, name, order).reshape(-1, options.channel_count))
    columns = [Column() for _ in range(options.channel_count)]
    return Sheet("binary", columns, columns_of(spool))


def _values(piece: bytes, name: str, order: str) -> np.ndarray:
    if not name.endswith("24"):
        return np.frombuffer(piece, order + np.dtype(name).str[1:])
    triples = np.frombuffer(piece, np.uint8).reshape(-1, 3)
    values = triples @ (256 ** np.arange(3))[:: -1 if order == ">" else 1]
    return values if name == "uint24" else (values ^ 2**23) - 2**23
