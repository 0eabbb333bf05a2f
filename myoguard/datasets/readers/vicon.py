"""CSV exports of Vicon Nexus: the section `Devices`, wherever it stands among the others."""

import re
from itertools import count, takewhile

from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import Column, InputFile, NotARecordingError, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import split, strip_empty_cells
from myoguard.datasets.text.decoding import open_text, read_line
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout

_SECTION = re.compile(
    r"^[\" ]*(devices|events|trajectories|joints|segments|model outputs|gait cycle parameters)"
    r"[\",;\t ]*\n[\",;\s]*([\d.]+[\",;\t ]*\n[\",;\s]*(.*\n\W*frame|subject)|subject)",
    re.M,
)
_PADDING = '\ufeff",;\t \n'
_HEADER_LINES = 4


def _devices_section(source: InputFile, encoding: str | None) -> tuple[int, list[str]]:
    """How many lines stand before its samples, and its first lines."""
    with open_text(source, encoding) as stream:
        for number in count(1):
            line = read_line(stream, source.place, number)
            if not line:
                break
            if line.strip(_PADDING).casefold() == "devices":
                lines = [read_line(stream, source.place, number + n) for n in range(1, 300)]
                header = [n for n, each in enumerate(lines) if each.strip(_PADDING)][:_HEADER_LINES]
                body = takewhile(
                    lambda each: not each.strip(_PADDING)[:1].isalpha(), lines[header[-1] + 1 :]
                )
                kept = [*(lines[n] for n in header), *body]
                return number + header[-1] + 1, [each.rstrip("\n") for each in kept]
    raise NotARecordingError(
        f"{source.place}: this Nexus export has no Devices section. Export it with the devices."
    )


def read_vicon(source: InputFile, options: ReadOptions) -> Sheet:
    before, lines = _devices_section(source, options.encoding)
    dialect = sniff_dialect(lines[2:], options.decimal, source.place)
    rate, devices, titles, units = (
        split(line, dialect.separator) for line in lines[:_HEADER_LINES]
    )
    columns: list[Column] = []
    device, blank = "", [""] * len(titles)
    for title, its_device, unit in zip(
        strip_empty_cells(titles), devices + blank, units + blank, strict=False
    ):
        device = its_device or device
        column = named_column(title, unit)
        if titles.count(title) > 1:
            column.name = f"{device}: {title}"
        if column.role == "unknown" and (role := named_column(device).role) in ("emg", "other"):
            column.role = role
        columns.append(column)
    layout = stated_layout(lines, _HEADER_LINES, dialect, columns)
    layout.start = before
    layout.ends_at_title = True
    sheet = read_table(source, layout, "vicon", options)
    sheet.rate_hz = float(rate[0])
    return sheet


READERS.add("Vicon", Reader(lambda head: _SECTION.search(head.text), read_vicon))
