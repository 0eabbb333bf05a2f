"""Files of BrainFlow's `write_file` and file streamer: no titles, a column per row of the board."""

import re

from myoguard.datasets.readers.base import READERS, Reader
from myoguard.datasets.sheet import Column, ReadOptions, Sheet, Source
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.layout import sniff_layout
from myoguard.datasets.timing import timing

# A package number, samples, the Unix time and a marker: between tabs or, from old versions,
# between commas and with six decimals.
_ROW = re.compile(
    r"\d+(\.0+)?\t([-+.e\d]+\t)+[12]\d{9}(\.\d+)?\t[-+.e\d]+\n"
    r"|\d+\.0{6},(-?\d+\.\d{6},)+[12]\d{9}\.\d{6},-?\d+\.\d{6}\n"
)
# From BrainFlow's board descriptions: columns -> (EMG channels after the first column, rates).
_BOARDS = {
    4: (1, (1000,)),
    5: (2, (500,)),
    8: (4, (250,)),
    11: (8, (500,)),
    12: (8, (250,)),
    13: (8, (500,)),
    14: (8, (2000,)),
    15: (4, (200,)),
    24: (8, (250, 1000)),
    32: (16, (125, 250, 1000)),
    35: (32, (512,)),
    36: (32, (250,)),
    131: (128, (256,)),
}
_NEAR = 0.05


def read_brainflow(source: Source, options: ReadOptions) -> Sheet:
    layout = sniff_layout(source, options)
    width = len(layout.columns)
    count, rates = _BOARDS.get(width, (width - 3, ()))
    layout.columns = [
        Column("package", role="counter"),
        *(Column(unit="µV", role="emg") for _ in range(count)),
        *(Column(role="other") for _ in range(width - count - 3)),
        Column("timestamp", "s", "other"),
        Column("marker", role="other"),
    ]
    sheet = read_table(source, layout, "brainflow", options.encoding)
    if not rates and options.channels is None:
        sheet.warnings.append(f"no known board has {width} columns; name the EMG with --channels")
    # The time stamps come in bursts, so they only tell the boards of one width apart.
    stamps = sheet.take([width - 2])
    span = float(stamps[-1:][0, 0] - stamps[:1][0, 0])
    measured = [timing(stamps, "s").rate_hz, (stamps.shape[0] - 1) / span if span > 0 else None]
    near = [rate for rate in rates for each in measured if each and abs(each / rate - 1) < _NEAR]
    if near:
        sheet.rate_hz = near[0]
    else:
        sheet.columns[-2].role = "time"
    return sheet


READERS.add("BrainFlow", Reader(lambda head: _ROW.match(head.text), read_brainflow))
