"""Text exports of Biometrics DataLOG, DataLINK and DataLITE: a line that describes each channel.

They do not state the sampling rate.
"""

import re

from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.cells import is_number_like
from myoguard.datasets.text.decoding import head_lines
from myoguard.datasets.text.dialect import sniff_dialect
from myoguard.datasets.text.layout import stated_layout
from myoguard.datasets.text.preamble import stated_rate, stated_start

_CHANNEL = re.compile(r"""^[" ]*channel \w+: *'(.*)'\W+(\d+) values(.*)""", re.I | re.M)
_DIGITAL = re.compile(r'[" ]*digital.*\d values', re.I)
_UNIT = re.compile(r'engineering units: *([^,;\t"]*)', re.I)


def read_biometrics(source: InputFile, options: ReadOptions) -> Sheet:
    lines = [line.replace("\xa0", " ") for line in head_lines(source, options.encoding, 300)]
    columns, counts, start = [], [], len(lines)
    for row, line in enumerate(lines):
        if channel := _CHANNEL.match(line):
            unit = _UNIT.search(channel[3])
            columns.append(named_column(channel[1], unit[1].rstrip(". ") if unit else ""))
            counts.append(int(channel[2]))
        elif _DIGITAL.match(line):
            columns.append(Column("digital inputs", role="other"))
        elif columns and is_number_like(re.split(r'[\t,;"]', line.lstrip(' "'))[0].strip()):
            start = row
            break
    dialect = sniff_dialect(lines[start:], options.decimal, source.place)
    layout = stated_layout(lines, start, dialect, columns)
    # A slower channel, such as a goniometer, has fewer values.
    layout.ragged = len(set(counts)) > 1
    sheet = read_table(source, layout, "biometrics", options)
    sheet.rate_hz, sheet.started = stated_rate(layout.preamble), stated_start(layout.preamble)
    sheet.compare_length(max(counts))
    return sheet


READERS.add(
    "Biometrics",
    Reader(lambda head: " values" in head.text and _CHANNEL.search(head.text), read_biometrics),
)
