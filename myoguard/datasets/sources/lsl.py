"""`lsl:NAME`: a Lab Streaming Layer stream, with labels from a marker stream."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.sources.address import Address
from myoguard.datasets.sources.base import (
    SOURCES,
    Disconnected,
    Mark,
    SampleBlock,
    Signal,
    Source,
    client_library,
    default_channel_names,
    exact_float,
)
from myoguard.datasets.sources.counter import with_gaps
from myoguard.datasets.sources.marks import gesture_of

_REPLY_S = 5.0
_SECOND_LOOK_S = 1.5  # LSL's waves of queries are 0.5 s apart, and a busy machine may miss one
_MOST_STREAMS = 100
_MOST_PER_PULL = 4096
_ON_GRID = 1e-3  # of a sampling period
_CLOCK_RESET_S = 60.0
_DTYPES = {1: "float32", 2: "float64", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}
_CONFIGURATIONS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@cache
def library() -> ModuleType:
    """pylsl, kept from logging over the terminal view unless the user has configured it."""
    pylsl = client_library("pylsl", "lsl")
    configured = any(Path(path).expanduser().exists() for path in _CONFIGURATIONS)
    if not configured and "LSLAPICFG" not in os.environ:
        with suppress(AttributeError, NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _literal(text: str) -> str:
    """`text` as an XPath string, which has no escapes."""
    return "concat(''," + ',"\'",'.join(f"'{part}'" for part in text.split("'")) + ")"


def _is_signal(info: Any) -> bool:
    return bool(info.nominal_srate() > 0 and info.channel_format() in _DTYPES)


def _origin(info: Any) -> tuple[str, str]:
    return info.hostname(), info.source_id()


def _listing(streams: list[Any]) -> str:
    return ", ".join(
        sorted(
            f"{info.name()!r} (host={info.hostname()}, source_id={info.source_id()})"
            for info in streams
        )
    )


def _preferring(streams: list[Any], wanted: Callable[[Any], bool]) -> list[Any]:
    return [info for info in streams if wanted(info)] or streams


class Stamps:
    """Finds lost samples from time stamps.

    Stamps from a device's own clock lie on a grid, and show a single lost sample. Stamps taken
    on arrival jitter, so only a step beyond `jitter_s` counts.
    """

    def __init__(self, rate_hz: float, jitter_s: float) -> None:
        self.last: float | None = None
        self._rate_hz = rate_hz
        self._jitter = jitter_s * rate_hz
        self._on_grid = True

    def lost(self, stamps: np.ndarray) -> np.ndarray:
        if not len(stamps):
            return np.empty(0, int)
        before = stamps[0] - 1 / self._rate_hz if self.last is None else self.last
        extra = np.diff(stamps, prepend=before) * self._rate_hz - 1
        lost = np.rint(extra)
        self._on_grid &= bool(np.all((np.abs(extra - lost) < _ON_GRID) & (lost >= 0)))
        lost[extra < (0.5 if self._on_grid else self._jitter)] = 0
        lost[~(np.abs(extra) < _CLOCK_RESET_S * self._rate_hz)] = 1
        self.last = float(stamps[-1])
        return lost.astype(int)


@SOURCES.register("lsl")
class LslSource(Source):
    options = ("markers", "source_id", "host", "jitter_ms", "wait")

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._wait_s = address.number("wait", 10.0)
        self._jitter_s = address.number("jitter_ms", 250.0) / 1000
        self._name = address.target
        self._marker_name = address.options.get("markers")
        self._inlet: Any = None
        self._markers: Any = None
        self._searching: Any = None
        self._origin: tuple[str, str] | None = None
        """Of the signal, once it has been open."""

    def _find(self, query: str, wanted: str) -> list[Any]:
        found = library().resolve_bypred(query, 1, self._wait_s)
        if not found:
            others = sorted({repr(info.name()) for info in library().resolve_streams(0.5)})
            raise Disconnected(
                f"no stream {wanted} within {self._wait_s:g} s. "
                + (f"There are: {', '.join(others)}." if others else "Is its program running?")
            )
        if _origin(found[0]) == self._origin:
            return list(found)
        # The first to answer need not be the only one.
        later = library().resolve_bypred(query, _MOST_STREAMS, _SECOND_LOOK_S)
        return list({info.uid(): info for info in [*found, *later]}.values())

    def _find_signal(self) -> Any:
        query = f"name={_literal(self._name)}" if self._name else "type='EMG'"
        wanted = f"named {self._name!r}" if self._name else "of type EMG"
        for option, field in (("source_id", "source_id"), ("host", "hostname")):
            if option in self.address.options:
                query += f" and {field}={_literal(self.address.options[option])}"
                wanted += f" with {option}={self.address.options[option]}"
        found = _preferring(self._find(query, wanted), _is_signal)
        found = _preferring(found, lambda info: _origin(info) == self._origin)
        if len(found) == 1:
            return found[0]
        # After a break, one of them may be about to close.
        error = InputError if self._origin is None else Disconnected
        raise error(
            f"{self.address} matches {_listing(found)}. Choose one, as in "
            "'lsl:NAME?source_id=ID' or 'lsl:NAME?host=HOST', or close the others."
        )

    def _find_markers(self, name: str) -> Any:
        found = self._find(f"name={_literal(name)}", f"named {name!r}")
        found = _preferring(found, lambda info: not _is_signal(info))
        if len(found) > 1:
            raise InputError(
                f"markers={name} matches {_listing(found)}. Close or rename all but one."
            )
        return found[0]

    def open(self) -> Signal:
        pylsl = library()
        found = self._find_signal()
        self._name, self._host, self._uid = found.name(), found.hostname(), found.uid()
        self._rate_hz = found.nominal_srate()
        if not _is_signal(found):
            raise InputError(
                f"{self.address} is not a signal with a regular rate. If it holds labels, write "
                f"'lsl:SIGNAL?markers={self._name}'."
            )
        try:
            if self._marker_name and self._origin is None:
                self._listen(self._find_markers(self._marker_name))
            self._inlet = pylsl.StreamInlet(found, max_buflen=30, recover=False)
            info = self._inlet.info(_REPLY_S)
            self._inlet.open_stream(_REPLY_S)
        except RuntimeError as error:
            raise Disconnected(f"the stream does not answer ({error})") from error
        if self._origin not in (None, _origin(found)):
            self.warnings += (f"After a break the signal came from {_listing([found])}.",)
        self._origin = _origin(found)
        self._stamps = Stamps(self._rate_hz, self._jitter_s)
        native = _DTYPES[found.channel_format()]
        self._buffer = np.empty((_MOST_PER_PULL, info.channel_count()), native)
        self._dtype = exact_float(native)
        labels, units = self._described(info, "label"), set(self._described(info, "unit"))
        named = all(labels) and len(set(labels)) == info.channel_count() == len(labels)
        channels = tuple(labels) if named else default_channel_names(info.channel_count())
        return Signal(self._rate_hz, channels, units.pop() if len(units) == 1 else "", self._dtype)

    @staticmethod
    def _described(info: Any, field: str) -> list[str]:
        values, channel = [], info.desc().child("channels").child("channel")
        while not channel.empty():
            values.append(channel.child_value(field))
            channel = channel.next_sibling("channel")
        return values

    def _listen(self, found: Any) -> None:
        markers = library().StreamInlet(found, recover=False)
        markers.open_stream(_REPLY_S)
        self._markers, self._marker_origin, self._searching = markers, _origin(found), None

    def read(self, timeout_s: float) -> SampleBlock:
        try:
            # One sample is waited for; a larger pull would wait for the buffer to fill.
            stamps = list(self._inlet.pull_chunk(timeout_s, 1, self._buffer)[1])
            if stamps:
                stamps += list(self._inlet.pull_chunk(0.0, _MOST_PER_PULL - 1, self._buffer[1:])[1])
        except RuntimeError as error:
            raise Disconnected("the stream has closed.") from error
        samples = self._buffer[: len(stamps)].astype(self._dtype)
        samples = with_gaps(samples, self._stamps.lost(np.array(stamps)))
        return SampleBlock(samples, self._marks(len(samples)))

    def _marks(self, count: int) -> tuple[Mark, ...]:
        """The markers that have come, placed by their time from the latest of `count` samples."""
        if not self._marker_name or self._stamps.last is None:
            return ()
        try:
            if self._searching:
                found = [info for info in self._searching.results() if info.uid() != self._uid]
                found = _preferring(found, lambda info: _origin(info) == self._marker_origin)
                if len(found) == 1:
                    self._listen(found[0])
            if self._searching:
                return ()
            values, stamps = self._markers.pull_chunk(0.0, 64)
            latest = self._stamps.last
            if len(stamps) and self._marker_origin[0] != self._host:
                latest += self._inlet.time_correction(_REPLY_S)
                latest -= self._markers.time_correction(_REPLY_S)
        except RuntimeError:  # the signal goes on without labels until the markers return
            query = f"name={_literal(self._marker_name)}"
            self._searching = library().ContinuousResolver(pred=query)
            warning = f"The markers {self._marker_name!r} broke off, so labels are missing."
            self.warnings = tuple(dict.fromkeys([*self.warnings, warning]))
            return (Mark(count, None),)
        return tuple(
            Mark(count - 1 + round((stamp - latest) * self._rate_hz), gesture_of(value[0]))
            for value, stamp in zip(values, stamps, strict=True)
        )

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
            self._inlet = None
