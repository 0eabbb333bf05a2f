"""The report's section on the wearer's metrics: delays and unintended movements."""

from collections.abc import Iterator

import pandas as pd

from myoguard.report import plots
from myoguard.report.accuracy import by_condition
from myoguard.report.blocks import Block
from myoguard.report.results import Results
from myoguard.report.statistics.subjects import intervals
from myoguard.report.style import Looks, legend, panels
from myoguard.report.summary import wearer_table
from myoguard.stages.score.wearer import DELAY_METRICS

_AXES = {
    "start_ms": "Delay to start (ms)",
    "stop_ms": "Delay to stop (ms)",
    "wrong_moves": "Wrong moves (%)",
    "stray_moves": "Stray moves (%)",
}
_MARKERS = {
    "no fault": {"color": "#555555", "marker": "o", "markerfacecolor": "white"},
    "under faults": {"color": "#555555", "marker": "o"},
}


def felt(results: Results, looks: Looks) -> Iterator[Block]:
    """A panel per metric with a row per method, and the same numbers as a table."""
    table = wearer_table(results.scores, results.methods)
    if table.empty:
        return
    if drawn := [name for name in _AXES if name in table]:
        yield _figure(results, looks, drawn)
    caption = (
        "Means across subjects. Delays are in ms and the rest in %. “taught_moves” shows whether "
        "few stray moves were bought by holding still."
    )
    yield Block("wearer-table", caption, table.reset_index())


def _figure(results: Results, looks: Looks, metrics: list[str]) -> Block:
    means = pd.concat(by_condition(results.means(name)).assign(metric=name) for name in metrics)
    table = intervals(means, ["metric", "condition", "method"])
    figure, axes = panels(1.1 + 0.24 * len(results.methods), len(metrics), sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        scale = 1 if metric in DELAY_METRICS else 100
        for row in table[table["metric"] == metric].to_dict("records"):
            place, colour = results.methods.index(row["method"]), looks[row["method"]]["color"]
            look = _MARKERS[row["condition"]] | {"color": colour}
            panel.plot(scale * row["mean"], place, markersize=5, clip_on=False, **look)
        plots.method_rows(panel, results.methods)
        panel.set_xlabel(_AXES[metric])
        panel.set_xlim(left=0)
    conditions = sorted(set(table["condition"]))
    legend(figure, {name: _MARKERS[name] | {"linestyle": ""} for name in conditions})
    caption = (
        "What a wearer would feel; less is better. A move is an accepted gesture other than rest. "
        "Delays and wrong moves are measured on test trials spliced into quick changes, and stray "
        "moves on gestures that were left out of training. Means across subjects."
    )
    return Block("wearer", caption, table, figure)
