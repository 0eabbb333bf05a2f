"""OpenSignals, the software of BITalino and biosignalsplux devices: text and HDF5."""

import json
import re
from typing import Any

import numpy as np

from myoguard.core.errors import InputError
from myoguard.datasets.clocks.start_times import from_text
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import (
    Column,
    InputFile,
    ReadOptions,
    Sheet,
    list_titles,
    stack_vectors,
)
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout

_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d?\.(?!000)\d{3}(?![\d.])")


def _check_counts(lines: list[str], start: int, place: str) -> None:
    """Counts are whole, so in `32.900` a spreadsheet has marked the thousands."""
    for line_number, line in enumerate(lines[start:], start + 1):
        if grouped := _GROUPED.search(line):
            raise InputError(
                f"{place}, line {line_number}: the header says that the samples are counts, so in "
                f"{grouped[0]!r} the point seems to mark thousands. Save the file without "
                "thousands separators, or give --decimal '.' if it marks decimals."
            )


def _channel(label: str, sensor: str, converted: bool = False) -> Column:
    kind = sensor.upper()
    column = Column(label, "mV" if converted else "counts", "other")
    if "EMG" in kind or kind.startswith(("RAW", "CUSTOM", "UNKNOWN")) or not kind:
        column.role = "emg" if "EMG" in kind else "unknown"
    return column


def _without_spare_inputs(columns: list[Column]) -> list[Column]:
    """Where some inputs are named as EMG, those without a named sensor are not."""
    if any(column.role == "emg" for column in columns):
        for column in columns:
            column.role = "other" if column.role == "unknown" else column.role
    return columns


def _to_one_resolution(sheet: Sheet, bits: dict[int, int]) -> None:
    """A BITalino's last two inputs have 6 bits and the others 10, over the same range of volts."""
    bits = {i: count for i, count in bits.items() if sheet.columns[i].role in ("emg", "unknown")}
    if len(set(bits.values())) > 1:
        most, factors = max(bits.values()), np.ones((1, len(sheet.columns)))
        factors[0, list(bits)] = [2.0 ** (most - count) for count in bits.values()]
        sheet.scale([0], factors)
        coarse = list_titles(sheet.columns, sorted(i for i in bits if bits[i] < most))
        sheet.warnings.append(f"{coarse}: fewer bits than the others, and scaled up to {most}")


def read_text(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    start = next(n for n, line in enumerate(lines, 1) if "endofheader" in line.casefold())
    header = next(line for line in lines[:start] if "{" in line)
    devices = json.loads(header[header.index("{") : header.rindex("}") + 1]).values()
    columns: list[Column] = []
    bits: dict[int, int] = {}
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        # The analog inputs are the last columns, whatever labels the user gave them.
        inputs = list(zip(device["label"], device["sensor"], strict=True))
        columns += [
            Column(name, role="counter" if name == "nSeq" else "other")
            for name in device["column"][: -len(inputs)]
        ]
        columns += [_channel(*each, bool(device.get("convertedValues"))) for each in inputs]
        stated = [] if device.get("convertedValues") else device.get("resolution", [])
        bits.update(zip(range(len(columns) - 1, 0, -1), stated[::-1][: len(inputs)], strict=False))
    if options.decimal is None and not any(device.get("convertedValues") for device in devices):
        _check_counts(lines, start, source.place)
    dialect = sniff_dialect(lines[start:], options.decimal or ".", source.place)
    layout = stated_layout(lines, start, dialect, _without_spare_inputs(columns))
    sheet = read_table(source, layout, "opensignals", options)
    _to_one_resolution(sheet, bits)
    first = next(iter(devices))
    sheet.rate_hz = float(first["sampling rate"])
    sheet.started = from_text(f"{first.get('date')} {first.get('time')}")
    return sheet


def hdf5_sheet(file: Any) -> Sheet | None:
    """None for an HDF5 file that OpenSignals did not write."""
    columns: list[Column] = []
    vectors: list[np.ndarray] = []
    for device in file.values():
        if "sampling rate" not in device.attrs or "raw" not in device:
            return None
        names = [name for name in device["raw"] if re.fullmatch(r"channel_\d+", name)]
        for name in sorted(names, key=lambda name: int(name.partition("_")[2])):
            data = device["raw"][name]
            texts = (data.attrs.get("label", name), data.attrs.get("sensor", ""))
            label, sensor = (t.decode() if isinstance(t, bytes) else str(t) for t in texts)
            columns.append(_channel(label, sensor))
            columns[-1].rate_hz = float(device.attrs["sampling rate"])
            vectors.append(data[:].ravel())
        if "nSeq" in device["raw"]:
            rate_hz = float(device.attrs["sampling rate"])
            columns.append(Column("nSeq", role="counter", rate_hz=rate_hz))
            vectors.append(device["raw"]["nSeq"][:].ravel())
    sheet = Sheet("opensignals", _without_spare_inputs(columns), stack_vectors(vectors.__getitem__))
    sheet.started = from_text(f"{device.attrs.get('date')} {device.attrs.get('time')}")
    return sheet


READERS.add(
    "OpenSignals", Reader(lambda head: "opensignals text file format" in head.text, read_text)
)
