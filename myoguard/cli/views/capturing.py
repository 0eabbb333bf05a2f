"""What `myoguard capture` shows: the cue, and each channel's level and health."""

import math
import sys
import textwrap
from contextlib import ExitStack
from functools import partial

from rich.console import Console

from myoguard.cli.reading import printable
from myoguard.cli.views.screen import ChannelBars, Condition, Line, Screen, bar, clock
from myoguard.stages.capture.narration import Narrator, cue_text
from myoguard.stages.capture.session import CaptureStatus


class CaptureView(ExitStack):
    """Called whenever the status has changed. Away from a terminal it prints lines."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self._source = source
        self._console = Console(stderr=True)
        self._first = True
        self._narrate = Narrator(lambda text: print(printable(text), file=sys.stderr))

    def __call__(self, status: CaptureStatus) -> None:
        first, self._first = self._first, False
        if not self._console.is_interactive:
            self._narrate(status)
        elif first:
            bars = ChannelBars(status.signal.channels, status.signal.unit)
            self.enter_context(Screen(self._console, partial(self._draw, status, bars)).live)

    def _draw(
        self, status: CaptureStatus, bars: ChannelBars, width: int, height: int
    ) -> list[Line]:
        signal = status.signal
        total = f" of {clock(status.total_s)}" if math.isfinite(status.total_s) else ""
        facts = f"  {clock(status.seconds)}{total}  {signal.rate_hz:g} Hz  "
        facts += "simulated  " if signal.simulated else ""
        head: list[Line] = [[("REC", "bold red"), (facts, ""), (self._source, "dim")], []]
        head += [*self._cue(status), []] if status.protocol else []
        notices = [(f"NO SIGNAL: {status.trouble}", "bold red")] if status.trouble else []
        if status.lost:
            notices.append((f"{status.lost / signal.rate_hz:.2f} s lost and marked", "yellow"))
        notices.append((status.rate_complaint, "yellow"))
        notices += [(each.remedy, "yellow") for each in status.health if each.remedy][:1]
        notices.append(("Ctrl-C stops, and keeps what was recorded.", "dim"))
        foot: list[Line] = [
            [(part, style)] for text, style in notices for part in textwrap.wrap(text, width)
        ]
        conditions = [Condition(each.score, each.verdict, each.kinds) for each in status.health]
        levels = status.recent.levels()
        if status.trouble or not conditions:
            state = Condition(math.nan, "no signal" if status.trouble else "checking")
            conditions = [state] * len(levels)
            levels = levels * math.nan if status.trouble else levels
        rows = bars.lines(levels, conditions, width, height - len(head) - 3)
        return [*head, *rows, [], *foot][:height]

    def _cue(self, status: CaptureStatus) -> list[Line]:
        assert status.protocol
        seconds = status.seconds
        cue, coming = status.protocol.at(seconds)
        left_s, colour = max(0, cue.end_s - seconds), "green" if cue.holding else "blue"
        turn = (coming if coming and not cue.holding else cue).repetition
        return [
            [
                (f"  {cue_text(status, cue, coming):38} ", f"bold reverse {colour}"),
                (f" repetition {turn} of {status.protocol.repetitions}", ""),
            ],
            [*bar(left_s / (cue.end_s - cue.start_s), 41, colour), (f" {left_s:.1f} s", "bold")],
        ]
