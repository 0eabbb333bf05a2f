"""The binary serial frame: sync, channel count, sample width, counter, samples, CRC."""

from binascii import crc_hqx

import numpy as np

from myoguard.datasets.sources.base import default_channel_names

_SYNC = b"\xa5\x5a"
_HEAD = 6
_CRC = 2
_WIDTHS = (2, 3, 4)


class FrameParser:
    """Takes bytes in pieces of any size, and skips whatever is not a whole, valid frame."""

    modulus: int | None = 2**16

    def __init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        """Empty until the first frame has shown the layout, which then stays fixed."""
        self.dtype = "float32"
        self._layout = b""
        self._buffer = b""

    def parse(self, data: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The (sample, channel) values and the counter of each frame that `data` completes."""
        buffer, frames, at = self._buffer + data, [], 0
        while (start := buffer.find(_SYNC + self._layout, at)) >= 0:
            if len(buffer) < start + _HEAD:
                break
            count, width = buffer[start + 2], buffer[start + 3]
            end = start + _HEAD + count * width + _CRC
            at = start + 1
            if not count or width not in _WIDTHS:
                continue
            if len(buffer) < end:
                break
            stated = int.from_bytes(buffer[end - _CRC : end], "little")
            if crc_hqx(buffer[start + 2 : end - _CRC], 0xFFFF) == stated:
                if not self._layout:
                    self._layout = bytes([count, width])
                    self.channels = default_channel_names(count)
                    self.dtype = "float64" if width == 4 else "float32"
                frames.append(buffer[start:end])
                at = end
        self._buffer = buffer[start if start >= 0 else max(at, len(buffer) - 3) :]
        return self._values(frames)

    def _values(self, frames: list[bytes]) -> tuple[np.ndarray, np.ndarray]:
        if not frames:
            return np.empty((0, len(self.channels)), self.dtype), np.empty(0, int)
        count, width = self._layout
        table = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1)
        # Filling the high bytes and shifting down extends the sign.
        padded = np.zeros((len(frames), count, 4), np.uint8)
        padded[..., 4 - width :] = table[:, _HEAD:-_CRC].reshape(len(frames), count, width)
        values = padded.view("<i4")[..., 0] >> 8 * (4 - width)
        return values.astype(self.dtype), table[:, 4] + 256 * table[:, 5].astype(int)
