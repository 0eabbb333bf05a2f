"""The report's section on the wearer's metrics: holds, delays and unintended movements."""

from collections.abc import Iterator

import pandas as pd

from myoguard.report import plots
from myoguard.report.accuracy import by_condition
from myoguard.report.blocks import Block
from myoguard.report.results import Results
from myoguard.report.statistics.subjects import intervals
from myoguard.report.style import Looks, legend, panels
from myoguard.report.summary import wearer_table
from myoguard.stages.score.wearer import UNITS

_CHANGES = {
    "start_ms": "Delay to start (ms)",
    "stop_ms": "Delay to stop (ms)",
    "wrong_moves": "Wrong moves (%)",
    "stray_moves": "Stray moves (%)",
}
_HOLDS = {
    "moving": "Moving (%)",
    "wrong_in_holds": "Wrong (%)",
    "drops_a_minute": "Drops a minute",
    "dead_holds": "Dead holds (%)",
}
_COMMANDS = {
    "triggered_once": "Triggered once and rightly (%)",
    "false_moves_an_hour": "False moves an hour",
    "false_triggers_an_hour": "False triggers an hour",
}
_CAPTIONS = {
    "commands": "Triggers after spliced changes of gesture, and what the hand does during "
    "movements that were left out of training. Means across subjects.",
    "wearer": "What a wearer would feel; less is better. A move is an accepted gesture other than "
    "rest. Delays and wrong moves are measured on test trials spliced into quick changes, and "
    "stray moves on gestures that were left out of training. Means across subjects.",
    "holds": "How the hand holds a gesture, from 0.6 s into each test trial. A drop ends a right "
    "move, and a dead hold moves for under half its time. Means across subjects.",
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
    for name, titles in (("wearer", _CHANGES), ("holds", _HOLDS), ("commands", _COMMANDS)):
        if drawn := {metric: title for metric, title in titles.items() if metric in table}:
            yield _figure(results, looks, name, drawn)
    caption = (
        "Means across subjects. Delays are in ms, counts per minute or hour, and the rest in %. "
        "“taught_moves” shows whether few stray moves were bought by holding still."
    )
    yield Block("wearer-table", caption, table.reset_index())


def _figure(results: Results, looks: Looks, block: str, metrics: dict[str, str]) -> Block:
    """A panel for each of `metrics`, which holds its title."""
    means = pd.concat(by_condition(results.means(name)).assign(metric=name) for name in metrics)
    table = intervals(means, ["metric", "condition", "method"])
    figure, axes = panels(1.1 + 0.24 * len(results.methods), len(metrics), sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        scale = 1 if metric in UNITS else 100
        for row in table[table["metric"] == metric].to_dict("records"):
            place, colour = results.methods.index(row["method"]), looks[row["method"]]["color"]
            look = _MARKERS[row["condition"]] | {"color": colour}
            panel.plot(scale * row["mean"], place, markersize=5, clip_on=False, **look)
        plots.method_rows(panel, results.methods)
        panel.set_xlabel(metrics[metric])
        panel.set_xlim(left=0)
    conditions = sorted(set(table["condition"]))
    legend(figure, {name: _MARKERS[name] | {"linestyle": ""} for name in conditions})
    return Block(block, _CAPTIONS[block], table, figure)
