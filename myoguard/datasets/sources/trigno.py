"""`trigno:HOST`: Delsys Trigno through the TCP server of the Trigno Control Utility.

Commands are text, ended by an empty line. The EMG port sends rows of sixteen 32-bit floats in
volts, with no header and no counter.
"""

import socket
from contextlib import suppress
from urllib.parse import urlsplit

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import SOURCES, Disconnected, SampleBlock, Signal, Source

_COMMAND_PORT = 50040
_EMG_PORT_OFFSET = 3
_LEGACY_PORT_OFFSET = 1
_SLOTS = 16
_ROW_BYTES = 4 * _SLOTS
_END = b"\r\n\r\n"
_LONGEST_REPLY = 4096
_REPLY_S = 3.0
_YES = ("YES", "ON")
_NO = ("NO", "OFF")
# The fixed rates of compatibility mode (SDK guide, section 6.1.2).
_UPSAMPLED_HZ = 2000.0
_EMG_PORT_HZ = 15 / 0.0135
_LEGACY_PORT_HZ = 26 / 0.0135


@SOURCES.register("trigno")
class TrignoSource(Source):
    """Asks for the base station's settings and changes none."""

    options = ("rate", "data_port")

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        try:
            place = urlsplit(f"//{address.target}")
            self._host, self._port = place.hostname or "127.0.0.1", place.port or _COMMAND_PORT
            self._host.encode("idna")
        except ValueError as error:
            raise InputError(
                f"{address}: {error}. Write trigno:HOST or trigno:HOST:PORT."
            ) from None
        self._data_port = address.whole("data_port", self._port + _EMG_PORT_OFFSET, most=65535)
        self._rate_hz = address.rate_hz()
        self._commands: socket.socket | None = None
        self._data: socket.socket | None = None
        self._started = False
        self._off: list[int] | None = None

    def open(self) -> Signal:
        self._replies = self._bytes = b""
        try:
            self._commands = socket.create_connection((self._host, self._port), _REPLY_S)
            self._reply()  # the greeting
            self._dtype = ">f4" if self._ask("ENDIANNESS?") == "BIG" else "<f4"
            rate_hz = self._rate_hz or self._stated_rate()
            columns = self._paired()
            self._data = socket.create_connection((self._host, self._data_port), _REPLY_S)
            if (reply := self._ask("START")) != "OK":
                raise Disconnected(
                    f"START was answered with {reply!r}. Is another program using it?"
                )
        except (OSError, OverflowError) as error:
            raise Disconnected(
                f"no answer from {self._host} on ports {self._port} and {self._data_port} "
                f"({error}). Is the Trigno Control Utility running there?"
            ) from error
        self._started = True
        self._columns = list(columns.values())
        return Signal(rate_hz, tuple(columns), "V", "float32")

    def _reply(self) -> str:
        assert self._commands
        while _END not in self._replies:
            data = self._commands.recv(_LONGEST_REPLY)
            if not data or len(self._replies) > _LONGEST_REPLY:
                raise ConnectionError("it does not reply as a Trigno server does")
            self._replies += data
        reply, _, self._replies = self._replies.partition(_END)
        return reply.decode("ascii", "replace").strip().upper()

    def _ask(self, command: str) -> str:
        """The last word of the reply: some versions answer `UPSAMPLING ON`, others `ON`."""
        assert self._commands
        self._commands.sendall(command.encode() + _END)
        reply = self._reply()
        return reply if reply.startswith(("CANNOT", "INVALID")) else reply.rpartition(" ")[2]

    def _number(self, command: str) -> float:
        """Zero where the server does not know the command."""
        try:
            value = float(self._ask(command).replace(",", "."))
        except ValueError:
            return 0
        return value if 0 < value < 1e6 else 0

    def _stated_rate(self) -> float:
        # In compatibility mode the port runs at a fixed rate, whatever the sensors' own.
        compatible = self._ask("BACKWARDS COMPATIBILITY?") in _YES
        upsampling = self._ask("UPSAMPLING?") if compatible else ""
        if upsampling in _YES:
            return _UPSAMPLED_HZ
        if upsampling in _NO:
            legacy = self._data_port - _LEGACY_PORT_OFFSET in (self._port, _COMMAND_PORT)
            return _LEGACY_PORT_HZ if legacy else _EMG_PORT_HZ
        samples, interval_s = self._number("MAX SAMPLES EMG?"), self._number("FRAME INTERVAL?")
        if samples and interval_s and not compatible:
            return samples / interval_s
        raise InputError(
            f"{self.address}: the server's settings do not tell its rate. Turn backwards "
            "compatibility off in the Trigno Control Utility, or add ?rate=HZ."
        )

    def _paired(self) -> dict[str, int]:
        """The column of each EMG channel, by name."""
        answers = {slot: self._ask(f"SENSOR {slot} PAIRED?") for slot in range(1, _SLOTS + 1)}
        if not {"YES", "NO"} & set(answers.values()):
            return {f"sensor{slot}": slot - 1 for slot in answers}
        columns: dict[str, int] = {}
        for slot in self._switched_on([slot for slot in answers if answers[slot] == "YES"]):
            start = self._ask(f"SENSOR {slot} STARTINDEX?")
            first = int(start) if start.isdecimal() else slot
            stated = self._ask(f"SENSOR {slot} EMGCHANNELCOUNT?")
            count = int(stated) if stated.isdecimal() else 1
            taken = any(first <= column + 1 < first + count for column in columns.values())
            if count and (taken or not 1 <= first <= _SLOTS + 1 - count):
                raise InputError(
                    f"{self.address}: sensor {slot} states {count} EMG channel(s) from index "
                    f"{first}, which cannot be right: indices run from 1 to {_SLOTS}, and no two "
                    "sensors share one. Pair them again, or update the Trigno Control Utility."
                )
            for index in range(count):
                name = f"sensor{slot}.{index + 1}" if count > 1 else f"sensor{slot}"
                columns[name] = first - 1 + index
        if not columns:
            raise Disconnected(
                "no EMG sensor is paired and switched on. Take one out of the charger and switch "
                "it on, or pair one in the Trigno Control Utility."
            )
        return columns

    def _switched_on(self, paired: list[int]) -> list[int]:
        """Asked only at the start, so that a battery that runs out changes no channel."""
        if self._off is None:
            self._off = [slot for slot in paired if self._ask(f"SENSOR {slot} ACTIVE?") in _NO]
            self.warnings = tuple(
                f"Sensor {slot} is paired but switched off, so it is left out."
                for slot in self._off
            )
        return [slot for slot in paired if slot not in self._off]

    def read(self, timeout_s: float) -> SampleBlock:
        assert self._data
        self._data.settimeout(timeout_s)
        try:
            if not (data := self._data.recv(1 << 20)):
                raise ConnectionError("closed by the server")
            self._bytes += data
        except TimeoutError:
            pass
        except OSError as error:
            raise Disconnected(f"the data connection broke ({error}).") from error
        whole = len(self._bytes) // _ROW_BYTES * _ROW_BYTES
        rows = np.frombuffer(self._bytes[:whole], self._dtype).reshape(-1, _SLOTS)
        self._bytes = self._bytes[whole:]
        return SampleBlock(rows[:, self._columns].astype(np.float32))

    def close(self) -> None:
        if self._commands and self._started:
            with suppress(OSError):
                self._commands.settimeout(0.5)
                self._ask("STOP")
                self._ask("QUIT")
        for connection in (self._commands, self._data):
            if connection:
                connection.close()
        self._commands = self._data = None
        self._started = False
