"""Biopac AcqKnowledge and Student Lab: their own `.acq` files, and text and MATLAB exports."""

import re
import struct

from myoguard.core.errors import InputError
from myoguard.datasets.arrays.variables import Arrays, texts
from myoguard.datasets.clocks.start_times import believable
from myoguard.datasets.columns.titles import named_column, plain_unit
from myoguard.datasets.readers.base import (
    MATLAB_LAYOUTS,
    READERS,
    Head,
    MatlabLayout,
    Reader,
    capture_log,
    cut_short,
    library,
)
from myoguard.datasets.sheet import (
    SECONDS,
    Column,
    InputFile,
    ReadOptions,
    Sheet,
    columns_of,
    stack_vectors,
)
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import number, split, strip_empty_cells
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import Dialect, sniff_dialect
from myoguard.datasets.text.layout import stated_layout
from myoguard.datasets.text.preamble import interval_rate, stated_start

_INTERVAL = re.compile(r'^[" ]*([\d.,]+(?:e[-+]?\d+)?) *(\w+)/sample', re.I | re.M)
_CHANNEL_COUNT = re.compile(r'^[" ]*(\d+) channels?\b', re.I | re.M)
_PADDING = '",;\t '
_REVISIONS = range(30, 256)


def _sample_counts(lines: list[str], dialect: Dialect, channels: int) -> list[int]:
    """The first of these rows, if it gives each channel's count of samples and is no sample."""
    rows = [[cell for cell in split(line, dialect.separator) if cell] for line in lines]
    first = [number(cell.casefold().removesuffix(" samples"), dialect.decimal) for cell in rows[0]]
    counts = [int(value) for value in first if value is not None and value >= 1 and value % 1 == 0]
    if not len(counts) == len(first) == channels:
        return []
    # Without a time column or the word, only its size tells a count from a whole sample.
    below = [number(row[0], dialect.decimal) for row in rows[1:] if len(row) == channels]
    whole = [value for value in below if value is not None and value % 1 == 0]
    if whole and len(whole) == len(below) and "samples" not in lines[0].casefold():
        return [] if min(whole) <= counts[0] <= max(whole) else counts
    return counts


def read_text(source: InputFile, options: ReadOptions) -> Sheet:
    """Two lines for each channel give its name and unit. Titles and sample counts follow."""
    lines = head_lines(source, options.encoding, 600)
    interval = next(filter(None, map(_INTERVAL.match, lines)))
    first, stated = next(
        (n, m) for n, line in enumerate(lines, 1) if (m := _CHANNEL_COUNT.match(line))
    )
    start = first + 2 * int(stated[1])
    described = [line.strip(_PADDING) for line in lines[first:start]]
    columns = list(map(named_column, described[::2], described[1::2]))
    start = next(n for n in range(start, len(lines)) if lines[n].strip(_PADDING))
    counts: list[int] = []
    dialect = sniff_dialect(lines[start + 2 :], options.decimal, source.place)
    titles = strip_empty_cells(split(lines[start], dialect.separator))
    if len(titles) > len(columns):
        unit = plain_unit(titles[0])
        columns.insert(0, Column("time", unit if unit in SECONDS else "", "time"))
    if re.search(r"\bCH\d", lines[start], re.I):
        start = next(n for n in range(start + 1, len(lines)) if lines[n].strip(_PADDING))
        counts = _sample_counts(lines[start:], dialect, int(stated[1]))
        start += bool(counts)
    layout = stated_layout(lines, start, dialect, columns)
    layout.ragged = len(set(counts)) > 1
    sheet = read_table(source, layout, "biopac", options)
    sheet.rate_hz = interval_rate(interval[1], interval[2])
    sheet.started = stated_start(lines[:first])
    if counts:
        sheet.compare_length(max(counts))
    return sheet


def read_matlab(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    columns = list(map(named_column, texts(arrays["labels"]), texts(arrays["units"])))
    rate_hz = interval_rate(repr(float(arrays["isi"])), str(arrays["isi_units"]))
    samples = arrays["data"].reshape(-1, len(columns))
    return Sheet("biopac", columns, columns_of(samples), rate_hz)


def _is_acq(head: Head) -> bool:
    """It has no signature: a revision, a header's length, a count of channels and an interval."""
    if head.text or len(head.raw) < 24:
        return False
    for order in "<>":
        revision, length, channels, interval_ms = struct.unpack_from(f"{order}2xiih4xd", head.raw)
        if (
            revision in _REVISIONS
            and length > 24
            and 0 < channels < 1000
            and 1e-4 < interval_ms < 1e7
        ):
            return True
    return False


def read_acq(source: InputFile, options: ReadOptions) -> Sheet:
    reader = library("bioread.reader", source).Reader
    with capture_log("bioread"):
        header = reader.read_headers(str(source.path))
        if header.datafile is None:
            raise InputError(
                f"{source.place}: the channel headers of this Biopac file are incomplete or of an "
                "unknown kind. Export it from AcqKnowledge as text or MATLAB."
            )
        promised = header.data_start_offset + header.data_length
        if source.path.stat().st_size < promised:
            raise cut_short(source, "Biopac", promised)
        file = reader.read(str(source.path)).datafile
    columns = [named_column(channel.name, channel.units) for channel in file.channels]
    for column, channel in zip(columns, file.channels, strict=True):
        column.rate_hz = round(channel.samples_per_second, 6)
    sheet = Sheet("biopac", columns, stack_vectors(lambda index: file.channels[index].data))
    sheet.started = believable(file.earliest_marker_created_at)
    return sheet


def _is_text(head: Head) -> bool:
    return "/sample" in head.text and all(
        line.search(head.text) for line in (_INTERVAL, _CHANNEL_COUNT)
    )


READERS.add("Biopac", Reader(_is_acq, read_acq))
READERS.add("Biopac text", Reader(_is_text, read_text))
MATLAB_LAYOUTS.add(
    "Biopac",
    MatlabLayout(
        lambda a: {"data", "isi", "isi_units", "labels", "units"} <= a.keys(), read_matlab
    ),
)
