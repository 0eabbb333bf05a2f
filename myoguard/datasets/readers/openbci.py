"""Text files of the OpenBCI GUI, with the titles of version 5 on or without any."""

import re

from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.readers.delimited import stated_rate
from myoguard.datasets.sheet import ReadOptions, Sheet, Source
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.layout import sniff_layout

_BOARD_CHANNELS = (16, 8, 4)


def read_openbci(source: Source, options: ReadOptions) -> Sheet:
    layout = sniff_layout(source, options)
    titled = any(column.role == "emg" for column in layout.columns)
    stated = re.search(r"number of channels\s*=\s*(\d+)", "\n".join(layout.preamble), re.I)
    spare = len(layout.columns) - 1
    count = int(stated[1]) if stated else next((n for n in _BOARD_CHANNELS if n <= spare), spare)
    for index, column in enumerate(layout.columns):
        # The time stamps are those of the computer, which gets samples in bursts.
        if column.role == "emg" if titled else 1 <= index <= count:
            column.role, column.unit = "emg", "µV"
        else:
            column.role = "other" if index else "counter"
    sheet = read_table(source, layout, "openbci", options.encoding)
    for column in sheet.columns[1:]:
        column.role = "other" if column.role == "time" else column.role
    sheet.rate_hz = stated_rate(layout.preamble)
    return sheet


READERS.add("OpenBCI", Reader(lambda head: "%openbci raw" in head.text, read_openbci))
