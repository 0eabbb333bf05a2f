"""CSV exports of Delsys EMGworks and Trigno Discover.

Each signal has its own rate and usually its own time column, so a row is no single instant and
the slower signals end early.
"""

import re
from collections.abc import Sequence

import numpy as np

from myoguard.core.recording import Samples
from myoguard.datasets.clocks.timing import timing
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet
from myoguard.datasets.spool import View, blocks
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import Layout, stated_layout
from myoguard.datasets.text.preamble import stated_start

_TITLES = re.compile(r'^[" ]*x ?\[s\][" ]*[,;\t]', re.I | re.M)
_LABEL = re.compile(
    r"Label: (.*?) Sampling frequency: (\S+) Number of points: (\d+).*? Unit: (.*?) ?Domain", re.I
)
_RATE = re.compile(r"([\d.,]+) ?Hz", re.I)
_RATE_IN_TITLE = re.compile(r"[ -]*\(([\d.,]+) ?Hz\)", re.I)
_RATES_OR_PERIODS = re.compile(r"\d ?(Hz|s)\b", re.I)


def _recognises(head: Head) -> bool:
    discover = re.search(r"application:\W*trigno discover", head.text[:500])
    return bool(discover or _LABEL.match(head.text.lstrip('"')) or _TITLES.search(head.text))


def _emgworks(lines: list[str], options: ReadOptions, place: str) -> tuple[Layout, int]:
    """The layout, and the most samples that the header promises for a signal."""
    row = next(index for index, line in enumerate(lines) if _TITLES.match(line))
    dialect = sniff_dialect(lines[row:], options.decimal, place)
    labels = {found[1].casefold(): found for found in map(_LABEL.search, lines[:row]) if found}
    columns, promised = [], 0
    for title in strip_empty_cells(split(lines[row], dialect.separator)):
        label = labels.get(title.casefold()) or labels.get(named_column(title).name.casefold())
        column = named_column(title, label[4] if label else "")
        if label:
            column.rate_hz = float(label[2].replace(",", "."))
            promised = max(promised, int(label[3]) * (column.role == "emg"))
        columns.append(column)
    return stated_layout(lines, row + 1, dialect, columns), promised


def _discover(lines: list[str], options: ReadOptions, place: str) -> Layout:
    """Below the sensors and their modes stand the titles; from version 1.5 on, the rates follow."""
    written = [row for row, line in enumerate(lines) if re.search(r"\w", line)]
    modes = next(at for at, row in enumerate(written) if "sensor mode" in lines[row].casefold())
    sensor_row, _, title_row, *below = written[modes - 1 :]
    start = next(row for row in below if not _RATES_OR_PERIODS.search(lines[row]))
    dialect = sniff_dialect(lines[start:], options.decimal, place)
    titles = strip_empty_cells(split(lines[title_row], dialect.separator))
    blank = [""] * len(titles)
    sensors = split(lines[sensor_row], dialect.separator) + blank
    rates = split(lines[below[0]], dialect.separator) + blank
    columns, sensor = [], ""
    for title, its_sensor, rate in zip(titles, sensors, rates, strict=False):
        sensor = its_sensor or sensor
        column = named_column(_RATE_IN_TITLE.sub("", title))
        column.name = f"{sensor}: {column.name}"
        if stated := _RATE.fullmatch(rate) or _RATE_IN_TITLE.search(title):
            column.rate_hz = float(stated[1].replace(",", "."))
        columns.append(column)
    layout = stated_layout(lines, start, dialect, columns)
    # Markers stand in further columns, beside the first rows.
    del layout.columns[len(columns) :], layout.kinds[len(columns) :]
    return layout


def _length(values: Samples, is_time: bool) -> int:
    """Rows up to where a signal ends; its column goes on with empty cells or with zeros."""
    length, latest = 0, -np.inf
    for start, block in blocks(values):
        column = block[:, 0]
        present = np.flatnonzero(column > latest if is_time else np.isfinite(block).any(axis=1))
        if len(present) and is_time:
            length, latest = start + int(np.nanargmax(column)) + 1, np.nanmax(column)
        elif len(present):
            length = start + int(present[-1]) + 1
    return length


def _clocks(columns: list[Column]) -> dict[int, int]:
    """For each column, the time column that leads it."""
    clocks: dict[int, int] = {}
    for index, column in enumerate(columns):
        if column.role == "time" or index - 1 in clocks:
            clocks[index] = index if column.role == "time" else clocks[index - 1]
    return clocks


def read_delsys(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 1000)
    if any("trigno discover" in line.casefold() for line in lines[:5]):
        layout, promised = _discover(lines, options, source.place), 0
    else:
        layout, promised = _emgworks(lines, options, source.place)
    layout.ragged = True
    sheet = read_table(source, layout, "delsys", options)
    columns, whole, clocks = sheet.columns, sheet.take, _clocks(sheet.columns)

    def take(indices: Sequence[int]) -> Samples:
        if indices[0] not in clocks:
            return View(whole(indices), rows=_length(whole(indices), is_time=False))
        own = {clocks[index] for index in indices if index in clocks}
        return View(whole(indices), rows=max(_length(whole([i]), is_time=True) for i in own))

    for clock in set(clocks.values()):
        led = [columns[index] for index, its in clocks.items() if its == clock]
        stated = {column.rate_hz for column in led[1:]}
        # Signals of several rates under one time column have been resampled to it.
        rate_hz = stated.pop() if len(stated) == 1 else None
        rate_hz = rate_hz or timing(take([clock]), "s").rate_hz
        for column in led:
            column.rate_hz = rate_hz
    if promised > whole([0]).shape[0]:
        sheet.compare_length(promised)
    sheet.take = take
    sheet.started = stated_start(layout.preamble)
    return sheet


READERS.add("Delsys", Reader(_recognises, read_delsys))
