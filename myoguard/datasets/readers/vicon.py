"""CSV exports of Vicon Nexus: the section `Devices`, wherever it stands among the others."""

import re
from itertools import count

from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.roles import named_column
from myoguard.datasets.sheet import Column, NotARecordingError, ReadOptions, Sheet, Source
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import filled, split
from myoguard.datasets.text.decoding import open_text, read_line
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout

_SECTION = re.compile(
    r"\W*(devices|events|trajectories|joints|segments|model outputs|gait cycle parameters)"
    r"[\",;\t ]*\r?\n(\"?[\d.]+[\",;\t ]*\r?\n|subject)"
)
_HEADER_LINES = 4


def _devices_section(source: Source, encoding: str | None) -> tuple[int, list[str]]:
    """How many lines lead up to it, and its first lines."""
    with open_text(source, encoding) as stream:
        for number in count(1):
            line = read_line(stream, source.place, number)
            if not line:
                break
            if line.strip('\ufeff",;\t \n').casefold() == "devices":
                lines = [
                    read_line(stream, source.place, number + n).rstrip("\n") for n in range(300)
                ]
                ends = (n for n in range(_HEADER_LINES, len(lines)) if not lines[n].strip(",;\t "))
                return number, lines[: next(ends, None)]
    raise NotARecordingError(
        f"{source.place}: this Nexus export has no Devices section. Export it with the devices."
    )


def read_vicon(source: Source, options: ReadOptions) -> Sheet:
    before, lines = _devices_section(source, options.encoding)
    dialect = sniff_dialect(lines[2:], options.decimal, source.place)
    rate, devices, titles, units = (
        split(line, dialect.separator) for line in lines[:_HEADER_LINES]
    )
    columns: list[Column] = []
    device, blank = "", [""] * len(titles)
    for title, its_device, unit in zip(
        filled(titles), devices + blank, units + blank, strict=False
    ):
        device = its_device or device
        column = named_column(title, unit)
        if titles.count(title) > 1:
            column.name = f"{device}: {title}"
        if column.role == "unknown" and (role := named_column(device).role) in ("emg", "other"):
            column.role = role
        columns.append(column)
    layout = stated_layout(lines, _HEADER_LINES, dialect, columns)
    layout.start += before
    layout.ends_at_blank = True
    sheet = read_table(source, layout, "vicon", options.encoding)
    sheet.rate_hz = float(rate[0])
    return sheet


READERS.add("Vicon", Reader(lambda head: _SECTION.match(head.text), read_vicon))
