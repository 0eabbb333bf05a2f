"""`live --send`: each message as a short line of text, to a UDP address or a serial port."""

import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any
from urllib.parse import quote, urlsplit

from myoguard.core.errors import InputError
from myoguard.core.recording import Gesture
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import client_library
from myoguard.decoder.live.backlog import Backlog
from myoguard.decoder.live.messages import Message, Output

_KINDS = {None: "D", "heartbeat": "H", "stopped": "S"}  # any other event is a notice, N
_LAST_WORDS = 3  # a datagram can be lost, and nothing follows `stopped`
_RETRY_S = 0.5
_FORMS = "udp://HOST:PORT or 'serial:PORT?baud=115200'"


def line_of(message: Message, gestures: Sequence[Gesture]) -> bytes:
    """`KIND,GESTURE,SPEED,TRIGGER,AWAKE,TEXT` and a line feed, in ASCII.

    GESTURE counts the model's gestures from 1, and is 0 unless one is accepted. SPEED is in
    thousandths. TEXT is the gesture's name, the reason or the event, percent-encoded.
    """
    accepted, kind = message["accepted"], message.get("event")
    numbers = (
        gestures.index(message["gesture"]) + 1 if accepted else 0,
        round(1000 * message["speed"]),
        int(message["trigger"]),
        int(message.get("awake", False) and kind != "stopped"),
    )
    text = quote(str(kind or (message["gesture"] if accepted else message["reason"])), safe="")
    return ",".join([_KINDS.get(kind, "N"), *map(str, numbers), f"{text}\n"]).encode()


def sender(
    address: str, gestures: Sequence[Gesture], warn: Callable[[str], None]
) -> AbstractContextManager[Output]:
    """The output for an address. It never makes its caller wait, and never fails."""
    kind = address.partition(":")[0].lower()
    if kind == "udp":
        return _udp(address, gestures)
    if kind != "serial":
        raise InputError(f"--send {address} is no address. Write {_FORMS}.")
    port = _Port(Address.parse(address), warn)
    return _serial(port, gestures)


@contextmanager
def _udp(address: str, gestures: Sequence[Gesture]) -> Iterator[Output]:
    try:
        parts = urlsplit(address)
        if not (parts.hostname and parts.port) or parts.path.strip("/") or parts.query:
            raise ValueError("it needs a host and a port, and nothing else")
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        raise InputError(f"--send {address}: {error}. Write {_FORMS}.") from None
    # Small receivers mostly listen on IPv4 alone.
    family, *_, target = min(found, key=lambda each: each[0] != socket.AF_INET)
    with socket.socket(family, socket.SOCK_DGRAM) as link:
        link.setblocking(False)

        def send(message: Message) -> None:
            for _ in range(_LAST_WORDS if message.get("event") == "stopped" else 1):
                with suppress(OSError):  # nobody listens, or the network is down
                    link.sendto(line_of(message, gestures), target)

        yield send


class _Port:
    """A serial port that may be absent, and is opened again when it is back."""

    def __init__(self, address: Address, warn: Callable[[str], None]) -> None:
        address.allow(["baud"])
        if not address.target:
            raise InputError(f"--send {address} names no port. Write {_FORMS}.")
        self._address, self._warn = address, warn
        self._baud = address.whole("baud", 115200, most=10**8)
        self._serial = client_library("serial", "serial")
        self._port: Any = None
        self._tried, self._warned = -_RETRY_S, False

    def write(self, line: bytes, last: bool = False) -> None:
        try:
            if self._port is None and (last or time.monotonic() - self._tried >= _RETRY_S):
                self._tried = time.monotonic()
                # Not for itself alone: the board that sends the signal may drive the motor too.
                self._port = self._serial.Serial(self._address.target, self._baud)
                self._warned = False
            if self._port is not None:
                self._port.write(line)
                self._port.flush()  # so that lines wait where stale ones can be skipped
        except Exception as error:  # pyserial lets errors of the system's libraries through
            self.close()
            if not self._warned:
                self._warn(f"--send {self._address}: {error}. It is tried again until it works.")
            self._warned = True

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()


@contextmanager
def _serial(port: _Port, gestures: Sequence[Gesture]) -> Iterator[Output]:
    def write(message: Message) -> None:
        last = message.get("event") == "stopped"
        port.write(line_of(message, gestures), last)
        if last:
            port.close()

    port.write(b"")  # opening restarts many boards, so it comes before the source is read
    with Backlog(write) as backlog:
        yield backlog
