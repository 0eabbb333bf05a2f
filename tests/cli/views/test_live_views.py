import io

import numpy as np
import pytest
from rich.console import Console

from myoguard.cli.views.decoding import LiveView
from myoguard.cli.views.screen import ChannelBars, Condition
from myoguard.datasets.sources.base import Signal
from myoguard.decoder.live.session import Status
from myoguard.stages.capture.recent import Recent


@pytest.mark.parametrize("count", [1, 12, 32, 64, 200])
def test_any_number_of_channels_fits_80_columns_and_the_bad_one_is_shown(count):
    conditions = [Condition(1, "good")] * (count - 1) + [Condition(0, "bad", "mains")]
    bars = ChannelBars([f"ch{number}" for number in range(count)], "V")
    lines = [
        "".join(text for text, _ in line) for line in bars.lines(np.ones(count), conditions, 80, 14)
    ]
    assert len(lines) <= 14 and max(map(len, lines)) <= 80
    (flagged,) = [line for line in lines if "bad" in line]
    assert str(count - 1) in flagged


def test_names_reach_the_terminal_as_text():
    signal = Signal(1000, ("[red]a", "\x1b[2Jb"))
    status = Status(signal, Recent(signal, 1), ())
    status.latest = {"gesture": "[/x]\a", "confidence": 0.5, "accepted": False, "fault": [0, 1]}
    status.latest |= {"intensity": 1.25, "unfamiliar": False, "speed": 0, "reason": "weak"}
    console = Console(file=io.StringIO(), force_terminal=True, width=80, height=24, _environ={})
    with LiveView(console, "sim:") as view:
        view(status)
    shown = console.file.getvalue()
    assert "[/x]\\x07" in shown and "[red]a" in shown and "weak: hold still" in shown
    assert "\x1b[2J" not in shown and "125%" in shown
