"""WAV files, as sound cards and the Backyard Brains recorders write them."""

import numpy as np

from myoguard.datasets.readers.base import READERS, Head, Reader, cut_short, library
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet, columns_of
from myoguard.datasets.spool import Spool

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_PIECE_ROWS = 2**18
# A recorder that streams cannot know the size, and writes one of the largest numbers.
_UNKNOWN_SIZE = 2**31 - 2**16


def _recognises(head: Head) -> bool:
    return head.raw[:4] in (b"RIFF", b"RF64") and head.raw[8:12] == b"WAVE"


def read_wav(source: InputFile, options: ReadOptions) -> Sheet:
    with source.path.open("rb") as raw:
        promised = int.from_bytes(raw.read(8)[4:], "little")
    # The field leaves out the first 8 bytes, though some recorders count them.
    if source.path.stat().st_size < promised < _UNKNOWN_SIZE:
        raise cut_short(source, "WAV", promised + 8)
    with library("soundfile", source).SoundFile(source.path) as file:
        bits = _BITS.get(file.subtype)
        spool = Spool(file.channels)
        for block in file.blocks(_PIECE_ROWS, dtype="int32" if bits else "float64", always_2d=True):
            # libsndfile widens integers to 32 bits.
            spool.append(np.right_shift(block, 32 - bits) if bits else block)
        columns = [Column(unit="counts" if bits else "") for _ in range(file.channels)]
        return Sheet("wav", columns, columns_of(spool), float(file.samplerate))


READERS.add("WAV", Reader(_recognises, read_wav))
