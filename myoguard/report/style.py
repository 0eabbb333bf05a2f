"""Colours, markers and Matplotlib settings of the figures."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

WIDTH_INCHES = 7.2  # two columns of a journal page
INK, GRID = "#1a1a1a", "#e4e4e4"

# Petroff's ten colours for colour-blind readers, two of his set of eight (arXiv 2107.02270) and
# Okabe and Ito's green. Each has a marker of its own, and the built-in methods that always wear it.
# No two of one preset share a row.
_LOOKS = (
    ("#bd1f01", "X", "contaminated htd-lda de-b nbg-b static-lda pls-ecoc-lda"),
    ("#3f90da", "o", "guard de-do nbg-nbs pls-ecoc adaptive-lda-label-free"),
    ("#ffa90e", "^", "tvarma de-ec nbg-ec pls-ecoc-raw htd-lda-refitted"),
    ("#832db6", "s", "tvk-retrain de-do7 nbg-nbh guard-no-labels"),
    ("#94a4a2", "v", "drop-retrain de-fu nbgmt-b"),
    ("#e76300", "D", "tvarma-retrain dual-ensemble-live nbgmt-ec"),
    ("#92dadd", "P", "tvk nbgmt-nbh guard-one-gesture"),
    ("#a96b59", "<", "dynamic-nb-live nbgmt-nbs"),
    ("#b9ac70", ">", "adaptive-lda-live adaptive-lda-running"),
    ("#717581", "p", "pls-ecoc-live"),
    ("#c849a9", "h", "marginal-lda"),
    ("#1845fb", "d", "guard-one-round"),
    ("#009e73", "8", "htd-lda-reject"),
    (INK, "*", "clean oracle de-or adaptive-lda-supervised"),
)
_SPARE_MARKERS = "H."  # for the methods that come after the colours have run out
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_LABEL = 28
_LEGEND_CHARACTERS = 120  # that fit one row of a legend

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "myoguard",
    "pdf.fonttype": 42,
}

Looks = Mapping[str, dict[str, Any]]
"""Each method's `color` and `marker`."""


def looks(methods: Iterable[str]) -> Looks:
    """Built-in methods have a fixed look; the user's take the free ones, in the order given."""
    fixed = {name: row for row, look in enumerate(_LOOKS) for name in look[2].split()}
    names = list(dict.fromkeys(methods))
    taken = {fixed[name] for name in names if name in fixed}
    free = (row for row in count() if row not in taken)
    found = {}
    for name in names:
        turn, row = divmod(fixed[name] if name in fixed else next(free), len(_LOOKS))
        marker = _SPARE_MARKERS[turn % len(_SPARE_MARKERS)] if turn else _LOOKS[row][1]
        found[name] = {"color": _LOOKS[row][0], "marker": marker}
    return found


@contextmanager
def drawing() -> Iterator[None]:
    """Figures are made and saved in here, whatever the user's own matplotlib settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # SVG keeps text as text, so the reader's fonts supply what ours lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def label(text: object) -> str:
    """A user's name for a figure: shortened, and without characters that SVG cannot hold."""
    shown = _NOT_IN_XML.sub("\ufffd", str(text))
    return shown if len(shown) <= _LONGEST_LABEL else f"{shown[: _LONGEST_LABEL - 9]}…{shown[-8:]}"


def panels(
    height_inches: float, columns: int = 1, rows: int = 1, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure, and its axes in a flat array."""
    figure = Figure((WIDTH_INCHES, height_inches), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def legend(figure: Figure, entries: Mapping[str, Mapping[str, Any]]) -> None:
    """Above the panels; `entries` holds the properties of a line for each name."""
    names = [label(name) for name in entries]
    per_row = max(1, _LEGEND_CHARACTERS // (max(map(len, names)) + 7))
    rows = math.ceil(len(names) / per_row)
    handles = [Line2D([], [], **properties) for properties in entries.values()]
    columns = math.ceil(len(names) / rows)
    figure.legend(handles, names, loc="outside upper center", ncols=columns, columnspacing=1.4)


def render_figure(figure: Figure, kind: str) -> bytes:
    """`svg` or `pdf`, with no date in it, so that equal results give equal files."""
    if layout := figure.get_layout_engine():
        # Once is enough for all formats, and spares each of them a trial drawing.
        layout.execute(figure)
        figure.set_layout_engine(None)
    buffer = io.BytesIO()
    undated = {"svg": "Date", "pdf": "CreationDate"}[kind]
    figure.savefig(buffer, format=kind, metadata={undated: None, "Creator": "myoguard"})
    return buffer.getvalue()
