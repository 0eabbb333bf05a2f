"""Curves of the scores over time, and against coverage."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from myoguard.report import plots
from myoguard.report.blocks import Block
from myoguard.report.results import Results, conditions
from myoguard.report.statistics.subjects import intervals
from myoguard.report.style import Looks, legend, panels
from myoguard.storage.artifacts.artifact import Artifact

_Curves = Callable[[Artifact], tuple[np.ndarray, np.ndarray]]
"""Gives positions (point,) and scores (scenario, point) from a score artifact."""


def _gathered(results: Results, variable: str, along: str, read: _Curves) -> pd.DataFrame:
    """Means and intervals across subjects of the curves that `read` takes from `variable`."""
    rows = []
    for method in results.methods:
        for subject, artifact in results.details(variable, method):
            places, values = read(artifact)
            for condition, part in conditions(values).items():
                labels = (condition, method, subject["subject"])
                rows += [(*labels, *pair) for pair in zip(places, part.mean(axis=0), strict=True)]
    points = pd.DataFrame(rows, columns=["condition", "method", "subject", along, "value"])
    return intervals(points, ["condition", "method", along]) if rows else points


def _drawn(
    table: pd.DataFrame, along: str, x_label: str, y_label: str, looks: Looks, spread: bool
) -> Figure:
    """A panel per condition with a curve per method; `spread` adds the intervals."""
    figure, axes = panels(3.1, table["condition"].nunique(), sharey=True)
    for panel, (condition, rows) in zip(axes, table.groupby("condition"), strict=True):
        plots.curves(panel, rows, along, looks, spread=spread)
        panel.set(title=str(condition).capitalize(), xlabel=x_label)
    plots.fit_to_means(figure)
    axes[0].set_ylabel(y_label)
    legend(figure, looks)
    return figure


def over_time(results: Results, looks: Looks) -> Iterator[Block]:
    """The headline metric epoch by epoch, if the study sets `score.epochs`."""
    length = results.settings["score"]["epochs"]
    if length is None:
        return

    def read(artifact: Artifact) -> tuple[np.ndarray, np.ndarray]:
        column = list(artifact.read("metric")).index(results.headline.metric)
        values = artifact.read("epoch_value")[:, :, column]
        return np.arange(values.shape[1]) + 1, values

    table = _gathered(results, "epoch_value", "epoch", read)
    if table.empty:
        return
    title = f"Test {length}" if isinstance(length, str) else f"Test epoch of {length:g} s"
    figure = _drawn(table, "epoch", title, results.headline.axis_label, looks, spread=True)
    caption = f"{results.headline.title} over time. {results.spread_note}{results.details_note}"
    yield Block("accuracy-over-time", caption, table, figure)


def against_coverage(results: Results, looks: Looks) -> Iterator[Block]:
    """What rejecting the least confident decisions would gain."""

    def read(artifact: Artifact) -> tuple[np.ndarray, np.ndarray]:
        values = artifact.read("accuracy_at")
        return (100 * artifact.read("coverage")).round(6), values

    table = _gathered(results, "accuracy_at", "coverage_percent", read)
    if table.empty:
        return
    # The store holds this curve for plain accuracy alone, so it does not follow the headline.
    figure = _drawn(
        table, "coverage_percent", "Coverage (%)", "Right among those kept (%)", looks, spread=False
    )
    caption = (
        "The share of the most confident decisions that is right, against the share that is kept. "
        "A curve that rises to the left means that rejection helps. Means across subjects."
    )
    yield Block("accuracy-by-coverage", caption + results.details_note, table, figure)
