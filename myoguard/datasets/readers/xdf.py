"""XDF, as LabRecorder writes it: one stream of samples, and marker streams as labels."""

import logging
import re
from itertools import compress, groupby
from typing import Any

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.clocks.timing import timing
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Reader, capture_log, cut_short, library
from myoguard.datasets.sheet import (
    Column,
    Event,
    InputFile,
    NotARecordingError,
    ReadOptions,
    Sheet,
    columns_of,
)
from myoguard.datasets.sources.marks import gesture_of

Stream = dict[str, Any]

_EVENT_TYPES = re.compile("event|trigger|stim|cue|label|annotation")
# Lost samples lower the rate that the stamps give, so the claim yields only when far off.
_RATE_OFF, _RATE_WRONG = 0.02, 0.2


def _field(node: Any, *path: str) -> Any:
    """pyxdf wraps each XML element in a list."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _check_whole(source: InputFile) -> None:
    """Each chunk starts with the size of its length, then the length."""
    size, position = source.path.stat().st_size, len(b"XDF:")
    with source.path.open("rb") as file:
        while position < size:
            file.seek(position)
            width = file.read(1)[0]
            if width not in (1, 4, 8):
                return  # pyxdf says what is wrong
            position += 1 + width + int.from_bytes(file.read(width), "little")
    if position > size:
        raise cut_short(source, "XDF")


def _chosen(streams: list[Stream], wanted: str | None, place: str) -> Stream:
    """Streams of one name are called `NAME#1`, `NAME#2` and so on."""
    numeric = [
        s for s in streams if isinstance(s["time_series"], np.ndarray) and len(s["time_stamps"])
    ]
    if not numeric:
        raise NotARecordingError(f"{place}: no stream has samples. Record it again.")
    own = [_field(stream["info"], "name") for stream in numeric]
    names = [
        f"{name}#{own[: index + 1].count(name)}" if own.count(name) > 1 else name
        for index, name in enumerate(own)
    ]
    if wanted is None:
        if any(map(_is_emg, streams)) and not any(map(_is_emg, numeric)):
            raise InputError(
                f"{place}: its EMG stream has no samples. Record it again, or name another stream "
                f"({', '.join(names)}) with --variable."
            )
        regular = [s for s in numeric if _nominal_rate(s) and not _says(s, "marker")]
        fitting = [s for s in numeric if _is_emg(s)] or regular or numeric
    else:
        fitting = [
            stream
            for index, stream in enumerate(numeric)
            if wanted in (own[index], names[index], _field(stream["info"], "source_id"))
        ]
        if not fitting and wanted.isdecimal():
            fitting = numeric[int(wanted) - 1 : int(wanted)]
        if not fitting:
            raise InputError(f"{place}: {unknown('stream', wanted, names)}")
    if len(fitting) > 1:
        raise InputError(
            f"{place}: several streams may be the EMG ({', '.join(names)}). "
            "Name one with --variable."
        )
    return fitting[0]


def _nominal_rate(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _marker_streams(streams: list[Stream]) -> list[Stream]:
    """Those whose type says markers; else events or the like; else any stream of text."""
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    kinds = [_field(stream["info"], "type").casefold() for stream in streams]
    irregular = [not _nominal_rate(stream) for stream in streams]
    for marks in (
        ["marker" in kind for kind in kinds],
        [bool(_EVENT_TYPES.search(k)) and each for k, each in zip(kinds, irregular, strict=True)],
        [isinstance(stream["time_series"], list) for stream in streams],
    ):
        if any(marks):
            return list(compress(streams, marks))
    return []


def _label(marker: Any) -> str:
    """Empty for a marker that only ends a trial, as in a live stream."""
    text = str(marker).strip()
    return "" if gesture_of(marker if isinstance(marker, str) else float(marker)) is None else text


def _marks(stream: Stream) -> list[tuple[float, str]]:
    """Each marker's time and label. A stream with a regular rate repeats its state in between.

    That state is the label itself, or nothing if the markers are single samples.
    """
    labels = [_label(marker[0]) for marker in stream["time_series"]]
    marks = list(zip(stream["time_stamps"], labels, strict=True))
    if not _nominal_rate(stream):
        return marks
    runs = [list(run) for _, run in groupby(marks, key=lambda mark: mark[1])]
    marked = [run for run in runs if run[0][1] not in ("", "0", "0.0")]
    return [run[0] for run in (marked if all(len(each) == 1 for each in marked) else runs)]


def _says(stream: Stream, word: str) -> bool:
    return any(word in _field(stream["info"], name).casefold() for name in ("type", "name"))


def _is_emg(stream: Stream) -> bool:
    """A stream of markers may be named after the EMG too."""
    return _says(stream, "emg") and "marker" not in _field(stream["info"], "type").casefold()


def _columns(stream: Stream) -> list[Column]:
    described = _field(stream["info"], "desc", "channels")
    entries = described.get("channel", []) if described else []
    count = stream["time_series"].shape[1]
    if len(entries) != count:
        return [Column(role="emg") for _ in range(count)]
    columns = [named_column(_field(each, "label"), _field(each, "unit")) for each in entries]
    kinds = [_field(entry, "type").casefold() for entry in entries]
    for column, kind in zip(columns, kinds, strict=True):
        if kind and "emg" in kinds:
            column.role = "emg" if kind == "emg" else "other"
    return columns


def read_xdf(source: InputFile, options: ReadOptions) -> Sheet:
    _check_whole(source)
    pyxdf = library("pyxdf", source)
    with capture_log("pyxdf") as records:
        streams, header = pyxdf.load_xdf(str(source.path), dejitter_timestamps=False)
    if errors := [record for record in records if record.levelno >= logging.ERROR]:
        raise ValueError(errors[0].getMessage().strip().splitlines()[0])
    stream = _chosen(streams, options.variable, source.place)
    stamps = stream["time_stamps"]
    clock = timing(stamps[:, None], "s")
    sheet = Sheet("xdf", _columns(stream), columns_of(stream["time_series"]))
    sheet.started = from_text(_field((header or {}).get("info"), "datetime"))
    if clock.warning:
        sheet.warnings.append(clock.warning)
    nominal_hz = _nominal_rate(stream)
    sheet.rate_hz = rate_hz = nominal_hz or clock.rate_hz
    if nominal_hz and clock.rate_hz and (off := abs(clock.rate_hz / nominal_hz - 1)) > _RATE_OFF:
        sheet.rate_hz = rate_hz = clock.rate_hz if off > _RATE_WRONG else nominal_hz
        sheet.guess(
            f"the stream claims {nominal_hz:g} Hz, but its time stamps give {clock.rate_hz:g} Hz; "
            f"{options.rate_hz or rate_hz:g} Hz is used, and --rate sets another",
            warn=True,
        )
    typed = any(column.role == "emg" and column.name for column in sheet.columns)
    if not (_is_emg(stream) or typed) and options.variable is None:
        name, kind = (_field(stream["info"], each) for each in ("name", "type"))
        text = f"no stream is marked as EMG; {name} ({kind}) is read, and --variable names another"
        sheet.guess(text, warn=True)
    markers = _marker_streams([other for other in streams if other is not stream])
    for other in markers:
        if "marker" not in _field(other["info"], "type").casefold():
            sheet.guess(
                f"the stream {_field(other['info'], 'name')} is taken for labels; "
                "--events or --label-column none overrides this"
            )
    # By the nearest sample, so that markers stay in place across pauses and clock drift.
    ordered, used_hz = np.maximum.accumulate(stamps), options.rate_hz or rate_hz or 1.0
    sheet.events = [
        Event(float(np.searchsorted(ordered, stamp - 0.5 / used_hz)) / used_hz, None, label)
        for other in markers
        for stamp, label in _marks(other)
    ]
    read = {id(each) for each in (stream, *markers)}
    sheet.unread = [_field(each["info"], "name") for each in streams if id(each) not in read]
    return sheet


READERS.add("XDF", Reader(lambda head: head.raw.startswith(b"XDF:"), read_xdf))
