"""`brainflow:BOARD`: OpenBCI and the other boards that BrainFlow drives."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import (
    SOURCES,
    Disconnected,
    Ended,
    SampleBlock,
    Signal,
    Source,
    client_library,
    default_channel_names,
)
from myoguard.datasets.sources.package_numbers import BY_BOARD

_TEXT = ("serial_port", "mac_address", "ip_address", "serial_number", "other_info", "file")
_WHOLE = ("ip_port", "ip_protocol", "timeout")
_POLL_S = 0.002
_BUFFER_S = 30
# BrainFlow passes ANT Neuro's volts on, and scales the other boards' samples to microvolts.
_UNITS = {"gforce_pro": "counts", "gforce_dual": "counts"}


@SOURCES.register("brainflow")
class BrainFlowSource(Source):
    options = (*_TEXT, *_WHOLE, "master_board", "config", "rate")

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._library = client_library("brainflow", "brainflow")
        self._ids = {
            board.name.lower().replace("_board", ""): board.value
            for board in self._library.BoardIds
            if board.name != "NO_BOARD"
        }
        self._name = self._layout = self._board_named(address.target)
        self._parameters = self._library.BrainFlowInputParams()
        for name in _TEXT:
            setattr(self._parameters, name, address.options.get(name, ""))
        for name in _WHOLE:
            setattr(self._parameters, name, address.whole(name, 0, most=65535))
        if self._name in ("playback_file", "streaming"):
            if "master_board" not in address.options:
                raise InputError(f"{address} needs master_board=NAME, the board behind the data.")
            self._layout = self._board_named(address.options["master_board"])
            self._parameters.master_board = self._ids[self._layout]
        self._rate_hz = address.rate_hz()
        self.counts_losses = self._layout in BY_BOARD
        self._board: Any = None

    def _board_named(self, text: str) -> str:
        by_id = {str(value): name for name, value in self._ids.items()}
        name = by_id.get(text, text.lower().replace("-", "_").replace("_board", ""))
        if name not in self._ids:
            raise unknown("BrainFlow board", text, self._ids)
        return name

    def open(self) -> Signal:
        shim = self._library.BoardShim
        shim.disable_board_logger()
        description = shim.get_board_descr(self._ids[self._layout])
        self._rows = description.get("emg_channels") or description.get("eeg_channels")
        if not self._rows:
            raise InputError(f"{self.address} has no EMG or other ExG channel. Name another board.")
        self._package_row = description["package_num_channel"]
        rate_hz = self._rate_hz or float(description["sampling_rate"])
        self._packages = BY_BOARD[self._layout](rate_hz) if self.counts_losses else None
        try:
            self._left = self._rows_in_file()
            self._board = shim(self._ids[self._name], self._parameters)
            self._board.prepare_session()
            if "config" in self.address.options:
                self._board.config_board(self.address.options["config"])
            self._board.start_stream(round(_BUFFER_S * rate_hz) + 1)
        except (self._library.BrainFlowError, OSError) as error:
            raise Disconnected(
                f"the board does not start ({error}). Check that it is on, and the options that "
                "BrainFlow needs for it, such as ?serial_port=/dev/ttyUSB0."
            ) from error
        simulated = self._layout == "synthetic"
        unit = "V" if self._layout.startswith("ant_neuro") else _UNITS.get(self._layout, "uV")
        return Signal(rate_hz, default_channel_names(len(self._rows)), unit, simulated=simulated)

    def _rows_in_file(self) -> float:
        """BrainFlow falls silent at the end of a file, which must not look like a lost board."""
        if self._name != "playback_file":
            return np.inf
        with Path(self._parameters.file).open("rb") as file:
            return sum(1 for line in file if line.strip())

    def read(self, timeout_s: float) -> SampleBlock:
        if self._left <= 0:
            raise Ended
        deadline = time.monotonic() + timeout_s
        try:
            while not self._board.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            table = self._board.get_board_data()
        except self._library.BrainFlowError as error:
            raise Disconnected(f"the board has stopped ({error}).") from error
        self._left -= table.shape[1]
        samples = table[self._rows].T
        if self._packages:
            samples = self._packages.placed(samples, table[self._package_row], self._left <= 0)
        return SampleBlock(samples)

    def close(self) -> None:
        if self._board is not None:
            with suppress(self._library.BrainFlowError):
                self._board.release_session()
            self._board = None
