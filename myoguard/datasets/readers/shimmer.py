"""Text exports of Shimmer's Consensys and ShimmerCapture.

Consensys has titles such as `Shimmer_AB12_EMG_CH1_24BIT_CAL` over a row of units. ShimmerCapture
spreads the same over four rows: device, signal, `RAW` or `CAL`, and unit.
"""

import re

from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Head, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout

_TITLES = re.compile(r"timestamp\w*_(un)?cal\b", re.I)
_KINDS = re.compile(r'^([" ]*(raw|cal|uncal)[" ]*([\t,;]+|$)){2,}$', re.I | re.M)
_EMG = re.compile(r"(emg|exg\d?)[ _]?ch\d", re.I)
_UNCALIBRATED = re.compile(r"[ _](raw|uncal)$", re.I)


def _recognises(head: Head) -> bool:
    start = head.text[:4000]
    return "cal" in start and bool(_TITLES.search(start) or _KINDS.search(start))


def _settle_roles(columns: list[Column]) -> None:
    """Every title starts with the device's name, which may itself say EMG."""
    calibrated = any(_EMG.search(c.name) and not _UNCALIBRATED.search(c.name) for c in columns)
    any_emg = any(_EMG.search(column.name) for column in columns)
    for column in columns:
        if calibrated and _UNCALIBRATED.search(column.name):
            column.role = "other"
        elif _EMG.search(column.name):
            column.role = "emg"
        elif any_emg and column.role not in ("time", "label"):
            column.role = "other"


def read_shimmer(source: InputFile, options: ReadOptions) -> Sheet:
    lines = head_lines(source, options.encoding, 300)
    written = [row for row, line in enumerate(lines) if re.search(r"\w", line)]
    at = next(
        n for n, row in enumerate(written) if _TITLES.search(lines[row]) or _KINDS.match(lines[row])
    )
    has_units = not re.match(r"\W*\d", lines[written[at + 1]])
    start = written[at + has_units] + 1
    dialect = sniff_dialect(lines[start:], options.decimal, source.place)

    def cells(position: int) -> list[str]:
        return strip_empty_cells(split(lines[written[position]], dialect.separator))

    titles = cells(at)
    if _KINDS.match(lines[written[at]]):
        titles = [f"{name} {kind}" for name, kind in zip(cells(at - 1), titles, strict=True)]
    units = (cells(at + 1) if has_units else []) + [""] * len(titles)
    columns = list(map(named_column, titles, units))
    _settle_roles(columns)
    return read_table(source, stated_layout(lines, start, dialect, columns), "shimmer", options)


READERS.add("Shimmer", Reader(_recognises, read_shimmer))
