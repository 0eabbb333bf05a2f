"""Confusion matrices, and the sensitivity and specificity matrix."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from myoguard.report.blocks import Block
from myoguard.report.results import Results, conditions
from myoguard.report.style import INK, WIDTH_INCHES, Looks, label, panels
from myoguard.storage.recordings.catalogue import natural

_MOST_NUMBERED = 12  # gestures; with more, a number no longer fits its cell
_MOST_TICKS = 18
_DARK_SHADE = 55  # percent; on a darker cell the number is white

_Matrices = dict[tuple[str, str], pd.DataFrame]
"""A (gesture, gesture) matrix for each (method, condition)."""


def _gathered(results: Results, variable: str, method: str, how: str) -> _Matrices:
    """The `sum` or `mean` over scenarios, folds and subjects, whose gestures may differ."""
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for _, artifact in results.details(variable, method):
        names = [str(name) for name in artifact.read("true")]
        for condition, part in conditions(artifact.read(variable)).items():
            parts[condition].append(pd.DataFrame(getattr(part, how)(axis=0), names, names))
    found = {}
    for condition, tables in parts.items():
        pooled = pd.concat(tables).groupby(level=0).agg(how)
        order = sorted(pooled.index, key=natural)
        found[method, condition] = pooled.loc[order, order]
    return found


def _long(matrices: _Matrices, column: str, value: str) -> pd.DataFrame:
    """The matrices as one table with a row per cell, for the CSV."""
    stacked = pd.concat({key: each.stack() for key, each in matrices.items()})
    return stacked.rename_axis(["method", "condition", "true", column]).reset_index(name=value)


def _drawn(matrices: _Matrices, shades: _Matrices, across: str, scale: str, colours: str) -> Figure:
    """A heat map per matrix, coloured by `shades`. Small ones print their values in percent."""
    columns = min(len(matrices), 2)
    rows = math.ceil(len(matrices) / columns)
    figure, axes = panels(0.42 * WIDTH_INCHES * rows, columns, rows)
    for panel, (key, matrix) in zip(axes, matrices.items(), strict=False):
        shade, size = 100 * shades[key].to_numpy(), len(matrix)
        image = panel.imshow(shade, colours, vmin=0, vmax=100, interpolation="none")
        for (row, column), value in np.ndenumerate(100 * matrix.to_numpy()):
            worth_printing = shade[row, column] >= 1 or (row == column and not np.isnan(value))
            if size <= _MOST_NUMBERED and worth_printing:
                ink = "white" if shade[row, column] > _DARK_SHADE else INK
                panel.text(column, row, f"{value:.0f}", ha="center", va="center", size=6, color=ink)
        ticks = range(0, size, math.ceil(size / _MOST_TICKS))
        names = [label(matrix.index[tick]) for tick in ticks]
        rotation = 90 if max(map(len, names)) * len(names) > 40 else 0
        panel.set_xticks(ticks, names, rotation=rotation, size=6.5 if size < 15 else 5.5)
        panel.set_yticks(ticks, names, size=6.5)
        panel.set(title=f"{label(key[0])}: {key[1]}", xlabel=across, ylabel="True gesture")
        panel.tick_params(length=0)
        panel.spines[:].set(visible=True, color="#bbbbbb")
    for panel in axes[len(matrices) :]:
        panel.remove()
    bar = figure.colorbar(image, ax=figure.axes, label=scale, shrink=0.8 / rows, aspect=25)
    for panel in axes:
        panel.set_anchor("C")
    bar.solids.set_edgecolor("face")  # type: ignore[union-attr]
    return figure


def confusions(results: Results, looks: Looks) -> Iterator[Block]:
    """The confusion matrices of the baseline and of the best method."""
    counts: _Matrices = {}
    for method in dict.fromkeys([results.baseline, results.ranking[0]]):
        counts |= _gathered(results, "confusion", method, "sum")
    if not counts:
        return
    shares = {key: each.div(each.sum(axis="columns"), axis="index") for key, each in counts.items()}
    figure = _drawn(shares, shares, "Decided gesture", "Share of the true gesture (%)", "Blues")
    caption = (
        "Confusion matrices of the baseline and of the best method, with the decisions "
        "of all subjects pooled."
    )
    table = _long(counts, "decided", "decisions")
    yield Block("confusion", caption + results.details_note, table, figure)


def class_models(results: Results, looks: Looks) -> Iterator[Block]:
    """The sensitivity and specificity matrix of each method that has class models."""
    matrices: _Matrices = {}
    for method in results.methods:
        matrices |= _gathered(results, "sensitivity_specificity", method, "mean")
    if not matrices:
        return
    shortfalls = {key: 1 - each for key, each in matrices.items()}
    figure = _drawn(matrices, shortfalls, "Class model", "Short of 100% by (points)", "Oranges")
    caption = (
        "Sensitivity of each class model (diagonal) and its specificity against each other "
        "gesture, in %, averaged over subjects. Darker is worse."
    )
    table = _long(matrices, "model", "value")
    yield Block("sensitivity-specificity", caption + results.details_note, table, figure)
