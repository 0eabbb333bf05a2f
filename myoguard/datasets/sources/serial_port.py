"""`serial:PORT?rate=HZ`: a home-built board that sends text lines or binary frames."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, plain
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import (
    SOURCES,
    Disconnected,
    SampleBlock,
    Signal,
    Source,
    client_library,
)
from myoguard.datasets.sources.counter import Counter, with_gaps
from myoguard.datasets.sources.serial_frames import FrameParser
from myoguard.datasets.sources.serial_lines import LineParser

_POLL_S = 0.02
_MOST_BYTES = 1 << 18


@SOURCES.register("serial")
class SerialSource(Source):
    options = ("rate", "baud", "counter", "unit", "wait")

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        rate_hz = address.rate_hz()
        if not address.target or rate_hz is None:
            raise InputError(
                f"{address} needs a port and the board's sampling rate, which is never guessed. "
                f"Write 'serial:{address.target or '/dev/ttyUSB0'}?rate=500'."
            )
        self._rate_hz = rate_hz
        self._baud = address.whole("baud", 115200, most=10**8)
        self._modulus = address.whole("counter", None)
        if self._modulus == 1:
            raise address.wrong("counter", "the value at which it wraps to 0, such as 256")
        self._wait_s = address.number("wait", 10.0)  # many boards restart when the port opens
        self._port: Any = None
        self._channels: tuple[str, ...] = ()
        self._early: SampleBlock | None = None

    def open(self) -> Signal:
        serial = client_library("serial", "serial")
        try:
            self._port = serial.Serial(
                self.address.target, self._baud, timeout=_POLL_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise Disconnected(
                f"cannot open the port ({plain(error)}). Check the cable and that no other "
                "program has it; `python -m serial.tools.list_ports` lists the ports."
            ) from error
        self._parser, parsed = self._recognise()
        modulus = self._parser.modulus
        self._counter = Counter(modulus, self._rate_hz) if modulus else None
        self.counts_losses = bool(modulus)
        self._early = self._block(*parsed)
        unit = self.address.options.get("unit", "")
        # A board that has not restarted does not repeat its header.
        if len(self._channels) != len(self._parser.channels):
            self._channels = self._parser.channels
        return Signal(self._rate_hz, self._channels, unit, self._parser.dtype)

    def _recognise(self) -> tuple[FrameParser | LineParser, tuple[np.ndarray, np.ndarray]]:
        deadline = time.monotonic() + self._wait_s
        data = self._bytes()
        # A board that was already sending is joined in the middle of a line.
        parsers = (FrameParser(), LineParser(self._modulus, midstream=bool(data)))
        heard = b""
        while time.monotonic() < deadline:
            heard = (heard + data)[-40:]
            for parser in parsers:
                parsed = parser.parse(data)
                if parser.channels:
                    return parser, parsed
            data = self._bytes()
        if heard:
            raise Disconnected(
                f"the board sends neither lines of numbers nor frames, but {_shown(heard)}. "
                f"Is baud={self._baud} right?"
            )
        raise Disconnected(f"nothing came in {self._wait_s:g} s. Is the board on and sending?")

    def _bytes(self) -> bytes:
        try:
            data = self._port.read(max(1, self._port.in_waiting))
        except OSError as error:
            raise Disconnected(f"the port has gone ({plain(error)}). Check the cable.") from error
        with suppress(OSError):  # keep what came; the next read meets the error again
            while 0 < len(data) < _MOST_BYTES and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        return data

    def _block(self, samples: np.ndarray, counts: np.ndarray) -> SampleBlock:
        if self._counter:
            samples = with_gaps(samples, self._counter.lost(counts))
        return SampleBlock(samples)

    def read(self, timeout_s: float) -> SampleBlock:
        early, self._early = self._early, None
        return early or self._block(*self._parser.parse(self._bytes()))

    def close(self) -> None:
        if self._port is not None:
            with suppress(OSError):
                self._port.close()
            self._port = None


def _shown(heard: bytes) -> str:
    text = " ".join(heard.decode("ascii", "replace").split())
    return f"“{text}”" if text.isascii() and text.isprintable() else "bytes that are no text"
