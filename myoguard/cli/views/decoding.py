"""What `myoguard live` shows: gesture, confidence, intensity, latency and each channel's health."""

import math
import sys
import textwrap
from contextlib import ExitStack
from functools import partial

import numpy as np
from rich.console import Console

from myoguard.cli.reading import print_warnings, printable
from myoguard.cli.views.screen import ChannelBars, Condition, Line, Screen, bar, clock
from myoguard.core.verdicts import DISTRUSTED_ABOVE
from myoguard.decoder.live.session import Status

_FULL_INTENSITY = 2.0  # so the calibrated effort fills half the bar
_UNFAMILIAR = "The signal no longer resembles the calibration, so the hand holds still. "
_PUT_BACK = "Put the band back as it was, or run `myoguard adapt`."
_KEEP_GOING = "Make a few different gestures. If this stays, run `myoguard adapt`."


def _advice(status: Status) -> str:
    """What the wearer should do about an unfamiliar signal; empty while it is familiar."""
    if not (status.latest and status.latest["unfamiliar"]):
        return ""
    return _UNFAMILIAR + (_KEEP_GOING if status.adapting else _PUT_BACK)


class LiveView(ExitStack):
    """Called whenever the run's status has changed. Without a console it only prints warnings."""

    def __init__(self, console: Console | None, source: str) -> None:
        super().__init__()
        self._console, self._source = console, source
        self._first = True
        self._complained, self._warnings_told = False, 0
        self._advised, self._findings_told, self._notices_told = False, 0, 0

    def __call__(self, status: Status) -> None:
        first, self._first = self._first, False
        print_warnings(status.warnings[self._warnings_told :])
        self._warnings_told = len(status.warnings)
        if not self._console:
            if status.rate_complaint and not self._complained:
                self._complained = True
                print_warnings([status.rate_complaint])
            self._tell(status)
        elif first:
            bars = ChannelBars(status.signal.channels, status.signal.unit)
            self.enter_context(Screen(self._console, partial(self._draw, status, bars)).live)

    def _tell(self, status: Status) -> None:
        """Without a screen: new advice, each adaptation, and the notices on electrodes."""
        advice = _advice(status)
        if advice and not self._advised:
            print_warnings([advice])
        for finding in status.findings[self._findings_told :]:
            print(printable(str(finding)), file=sys.stderr)
        for notice in status.electrodes.notices[self._notices_told :]:
            print(printable(notice), file=sys.stderr)
        self._notices_told = len(status.electrodes.notices)
        self._advised, self._findings_told = bool(advice), len(status.findings)

    def _draw(self, status: Status, bars: ChannelBars, width: int, height: int) -> list[Line]:
        signal, latest, trouble = status.signal, status.latest, status.trouble
        facts = f"  {clock(status.samples / signal.rate_hz)}  {signal.rate_hz:g} Hz  "
        facts += "simulated  " if signal.simulated else ""
        title = [("LIVE", "bold"), (" REC" if status.take else "", "bold red"), (facts, "")]
        levels = status.recent.levels()
        if trouble or not latest:
            colour, confidence, intensity = "red" if trouble else "blue", math.nan, None
            gesture, verdict = "NO SIGNAL" if trouble else "waiting", "nothing is accepted"
            conditions = [Condition(math.nan, "no signal" if trouble else "")] * len(levels)
            levels = levels * math.nan if trouble else levels
        else:
            colour, confidence = "green" if latest["accepted"] else "yellow", latest["confidence"]
            gesture, intensity = str(latest["gesture"]), latest["intensity"]
            verdict = "accepted" if latest["accepted"] else f"{latest['reason']}: hold still"
            if status.triggered and status.brief:
                ago_s = latest["time_s"] - status.triggered["time_s"]
                gesture += f"  (last: {status.triggered['gesture']}, {ago_s:.0f} s ago)"
            conditions = [
                Condition(
                    health, *(("bad", "(distrusted)") if fault > DISTRUSTED_ABOVE else ("good",))
                )
                for fault, health in zip(latest["fault"], status.electrodes.health, strict=True)
            ]
        latencies = status.latencies_ms
        head: list[Line] = [
            [*title, (self._source, "dim")],
            [],
            [(f"  {gesture:38} ", f"bold reverse {colour}"), (f" {verdict}", f"bold {colour}")],
            [
                ("confidence ", ""),
                *bar(confidence, 30, colour),
                (f" {confidence:.0%}" if math.isfinite(confidence) else "", ""),
            ],
            [
                ("intensity  ", ""),
                *bar(math.nan if intensity is None else intensity / _FULL_INTENSITY, 30, colour),
                ("" if intensity is None else f" {intensity:.0%}", ""),
            ],
            [(f"latency    {np.median(latencies):.1f} ms, at worst {max(latencies):.1f} ms", "")]
            if latencies and not trouble
            else [("latency    -", "")],
            [],
        ]
        notices = (
            (trouble, "bold red"),
            (_advice(status), "bold yellow"),
            (str(status.findings[-1]) if status.findings else "", "green"),
            ("".join(status.electrodes.notices[-1:]), "yellow"),
            (status.rate_complaint, "yellow"),
            ("Ctrl-C stops.", "dim"),
        )
        foot: list[Line] = [
            [(part, style)] for text, style in notices for part in textwrap.wrap(text, width)
        ]
        rows = bars.lines(levels, conditions, width, height - len(head) - max(3, len(foot) + 1))
        return [*head, *rows, [], *foot][:height]
