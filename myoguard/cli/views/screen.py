"""A redrawn block of lines, and the parts that both live views are made of."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from rich.cells import set_cell_size
from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.segment import Segment
from rich.style import Style

from myoguard.cli.reading import printable

Line = list[tuple[str, str]]
"""Pieces of text with their styles. Never markup, so that users' names stay text."""

COLOURS = {"good": "green", "suspect": "yellow", "bad": "red"}
_FRAMES_PER_S = 10
_LEVEL_RANGE_DB = 50
_ABOVE_REST = 10  # the first levels are those of rest, so leave room for a contraction
_WIDE, _NARROW = 64, 16


class Screen:
    """Draws on a thread of its own, so that a slow terminal never holds up the signal."""

    def __init__(self, console: Console, draw: Callable[[int, int], list[Line]]) -> None:
        """`draw` takes the width and height that there are."""
        self._draw = draw
        self.live = Live(
            self,
            console=console,
            refresh_per_second=_FRAMES_PER_S,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self._draw(options.max_width, options.size.height - 1):
            for text, style in line:
                if options.ascii_only:
                    text = text.replace("█", "#").replace("·", ".")
                yield Segment(printable(text), Style.parse(style) if style else None)
            yield Segment.line()


def bar(share: float, width: int, style: str) -> Line:
    filled = round(min(max(share, 0), 1) * width) if math.isfinite(share) else 0
    return [("█" * filled, style), ("·" * (width - filled), "dim")]


def clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02d}"


def amount(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return "-"
    if unit == "V" and value < 1:
        value, unit = (value * 1e6, "uV") if value < 1e-3 else (value * 1e3, "mV")
    return f"{value:.0f} {unit}" if 100 <= value < 1e7 else f"{value:.3g} {unit}"


class Condition(NamedTuple):
    health: float
    """From 0 to 1; NaN if not known."""
    verdict: str
    detail: str = ""


class ChannelBars:
    """A level and a health bar for each channel, in as many columns as the height needs."""

    def __init__(self, names: Sequence[str], unit: str) -> None:
        self._names, self._unit = [printable(name) for name in names], unit
        self._loudest = 0.0

    def lines(
        self, levels: np.ndarray, conditions: Sequence[Condition], width: int, height: int
    ) -> list[Line]:
        # Most channels, not the one that has gone wild, set the top of the scale.
        usable = levels[np.isfinite(levels)]
        typical = float(np.median(usable)) if len(usable) else 0.0
        self._loudest = max(self._loudest or _ABOVE_REST * typical, typical)
        with np.errstate(all="ignore"):
            shares = 0.8 + 20 * np.log10(levels / self._loudest) / _LEVEL_RANGE_DB
        shown, rows = list(range(len(levels))), max(1, height - 1)
        columns = max(1, min(math.ceil(len(shown) / rows), width // _NARROW))
        title = "level, health"
        if len(shown) > columns * rows:
            worst = sorted(shown, key=lambda channel: conditions[channel].health)[: columns * rows]
            title, shown = f"{title} of the worst {len(worst)} of {len(shown)}", sorted(worst)
        room, rows = width // columns, math.ceil(len(shown) / columns)
        lines: list[Line] = [[] for _ in range(rows)]
        for place, channel in enumerate(shown):
            cell = self._wide if room >= _WIDE else self._narrow
            name, level = self._names[channel], levels[channel]
            lines[place % rows] += cell(name, level, shares[channel], conditions[channel], room)
        heading = f"{'channel':11}{'level':31}health" if room >= _WIDE else f"channel, {title}"
        return [[(heading, "dim")], *lines]

    def _wide(self, name: str, level: float, share: float, state: Condition, room: int) -> Line:
        colour = COLOURS.get(state.verdict, "dim")
        return [
            (set_cell_size(name, 10) + " ", ""),
            *bar(share, 20, "cyan"),
            (" " + set_cell_size(amount(level, self._unit), 9) + " ", ""),
            *bar(state.health, 10, colour),
            (set_cell_size(f" {state.verdict} {state.detail}", room - 52), colour),
        ]

    def _narrow(self, name: str, level: float, share: float, state: Condition, room: int) -> Line:
        colour, label = COLOURS.get(state.verdict, "dim"), room // 5
        word = state.verdict if state.verdict in ("suspect", "bad") else ""
        level_width = (room - label - 7) * 3 // 5
        return [
            (set_cell_size(name[-label:], label) + " ", ""),
            *bar(share, level_width, "cyan"),
            (" ", ""),
            *bar(state.health, room - label - 7 - level_width, colour),
            (f" {word[:3]:4}", colour),
        ]
