"""The report's tables: every metric, the tests, the cost in time, and what reproduces a study."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from myoguard.report import plots
from myoguard.report.accuracy import by_condition
from myoguard.report.blocks import Block
from myoguard.report.display import TITLES
from myoguard.report.results import Results
from myoguard.report.statistics.subjects import intervals
from myoguard.report.style import Looks, panels
from myoguard.stages.score.wearer import WEARER_METRICS
from myoguard.storage.studies.tables import software_table, timing_table
from myoguard.study.settings import DETECTION_METRICS

_MOST_UNFOLDED = 12  # rows; a longer table opens on a click


def metrics(results: Results, looks: Looks) -> Iterator[Block]:
    """Each method's mean of the metrics that have no block of their own, the headline first."""
    scored = set(results.scores["metric"]) - {*DETECTION_METRICS, *WEARER_METRICS}
    listed = [
        results.headline.metric,
        "balanced_accuracy",
        "accuracy",
        *results.settings["score"]["metrics"],
    ]
    names = [name for name in dict.fromkeys(listed) if name in scored]
    means = pd.concat(by_condition(results.means(name)).assign(metric=name) for name in names)
    table = intervals(means, ["condition", "method", "metric"])
    wide = table.pivot(index=["condition", "method"], columns="metric", values="mean")[names]
    order = pd.MultiIndex.from_product([sorted(set(table["condition"])), results.methods])
    wide = wide.loc[[key for key in order if key in wide.index]].reset_index()
    yield Block("metrics", "Metrics in %, as the mean across subjects.", wide, fractions=True)


def ranks(results: Results, looks: Looks) -> Iterator[Block]:
    """Each method's average rank across subjects."""
    comparison = results.comparison
    table = comparison.tables.get("methods")
    if table is None or len(table) < 2:
        return
    figure, (axes,) = panels(0.6 + 0.22 * len(table))
    for y, (method, rank) in enumerate(zip(table["method"], table["rank"], strict=True)):
        axes.plot([1, rank], [y, y], color=looks[method]["color"], linewidth=0.8)
        axes.plot(rank, y, markersize=6, clip_on=False, **looks[method])
        axes.annotate(f"{rank:.2f}", (rank, y), (7, 0), textcoords="offset points", va="center")
    plots.method_rows(axes, list(table["method"]))
    axes.set(xticks=range(1, len(table) + 1), xlabel="Average rank (1 is best)")
    axes.set_xlim(1 - 0.02 * len(table), 1.06 * len(table))
    caption = (
        f"Each method's rank by {results.headline.words} {comparison.condition}, averaged over "
        "subjects."
    )
    yield Block("ranks", caption, table, figure)


def tests(results: Results, looks: Looks) -> Iterator[Block]:
    """The tables of the statistical tests."""
    for name, table in results.comparison.tables.items():
        if name != "methods":
            title = TITLES[name] if TITLES[name].endswith("?") else f"{TITLES[name]}."
            yield Block(name, title, table, folded=len(table) > _MOST_UNFOLDED)


def timings(results: Results, looks: Looks) -> Iterator[Block]:
    """Each method's CPU time to fit and to decide."""
    times = timing_table(results.files, [results.record])
    table = times.groupby("method")[["fit_s", "decision_ms"]].median().reindex(results.methods)
    caption = (
        "Median CPU time to fit, in seconds, and per decision, in milliseconds, on the machine "
        "that ran the study. Decisions were made in bulk; one at a time they take longer."
    )
    yield Block("timings", caption, table.reset_index())


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as pairs of a dotted name and a JSON value."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", json.dumps(value, ensure_ascii=False)


def provenance(results: Results, looks: Looks) -> Iterator[Block]:
    """What reproduces the study: its methods, data, software and settings."""
    head = results.record.head
    described = [(name, results.method(name).description) for name in results.methods]
    yield Block(
        "methods", "The methods.", pd.DataFrame(described, columns=["method", "description"])
    )
    data = pd.DataFrame(results.subjects)
    data["channels"], data["recordings"] = data["channels"].map(len), data["recordings"].map(len)
    data["rate_hz"] = data["rate_hz"].map("{:g}".format)
    shown = ["subject", "group", "simulated", "channels", "rate_hz", "recordings", "fingerprint"]
    caption = "The data. A fingerprint is a hash of all of a subject's sample values."
    yield Block("data", caption, data[shown], folded=len(data) > _MOST_UNFOLDED)
    versions = software_table(results.files, results.record)
    yield Block("versions", "The software that made the study's artifacts.", versions, folded=True)
    settings = pd.DataFrame(_flat(results.settings), columns=["setting", "value"])
    caption = f"Every setting, named as in a study file. Their digest is {head['digest']}."
    yield Block("settings", caption, settings, folded=True)
