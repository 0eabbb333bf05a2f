"""The headline metric by method, contaminant, case, SNR, swept setting, session and group."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from myoguard.report import plots
from myoguard.report.blocks import Block
from myoguard.report.results import FEWEST_FOR_INTERVALS, Results
from myoguard.report.statistics.subjects import CLEAN, intervals
from myoguard.report.style import INK, Looks, label, legend, panels
from myoguard.study.sweep import AT

_MOST_PANELS_ABREAST = 3


def by_condition(means: pd.DataFrame) -> pd.DataFrame:
    """The rows with a column `condition`: `no fault` or `under faults`."""
    return means.assign(
        condition=np.where(means["contaminant"] == CLEAN, "no fault", "under faults")
    )


def overview(results: Results, looks: Looks) -> Iterator[Block]:
    """A row per method, the best first: its mean, its interval and a tick for each subject."""
    means = by_condition(results.means())
    table = intervals(means, ["condition", "method"])
    standing = table.sort_values("condition").groupby("method")["mean"].last()
    order = results.best_first(standing)
    shown = sorted(set(means["condition"]))
    figure, axes = panels(
        0.8 + 0.24 * len(order), len(shown), sharex=True, sharey=True, gridspec_kw={"wspace": 0.08}
    )
    by_subject = means.groupby(["condition", "method", "subject"])["value"].mean()
    for panel, condition in zip(axes, shown, strict=True):
        rows = table[table["condition"] == condition]
        for method, mean, low, high in zip(rows["method"], *plots.in_percent(rows), strict=True):
            y, colour = order.index(method), looks[method]["color"]
            own = 100 * by_subject[condition, method].to_numpy()
            panel.plot(own, np.full(len(own), y + 0.27), "|", color=colour, markersize=3, mew=0.7)
            panel.plot([low, high], [y, y], color=colour)
            panel.plot(mean, y, markersize=6, clip_on=False, **looks[method])
            panel.text(1.02, y, f"{mean:.1f}", va="center", transform=panel.get_yaxis_transform())
        plots.method_rows(panel, order)
        panel.set(title=condition.capitalize(), xlabel=results.headline.axis_label)
    axes[0].set_xlim(plots.extent(100 * by_subject.to_numpy(), axes[0].get_xlim()))
    caption = (
        f"{results.headline.title} of each method. {results.spread_note} Each tick is one subject."
    )
    yield Block("accuracy", caption, table, figure)


def _finish(figure: Figure, results: Results, looks: Looks, joined: bool) -> None:
    """Add the clean-only references as dashed lines, then the axis label and the legend."""
    entries: dict[str, Mapping[str, Any]] = {}
    for method, look in looks.items():
        if method in results.references:
            entries[method] = look | plots.REFERENCE
            level = 100 * results.clean.loc[results.clean["method"] == method, "value"].mean()
            for axes in figure.axes:
                axes.axhline(level, **entries[method])
        else:
            entries[method] = look | {"linestyle": "-" if joined else ""}
    plots.fit_to_means(figure)
    figure.supylabel(results.headline.axis_label, size="medium", color=INK)
    legend(figure, entries)


def _without_references(results: Results) -> pd.DataFrame:
    """The clean and faulty rows of every method but the references."""
    return results.means()[~results.means()["method"].isin(results.references)]


def by_contaminant(results: Results, looks: Looks) -> Iterator[Block]:
    """The methods side by side under each contaminant, if the study has several."""
    if len(results.contaminants) < 2:
        return
    table = intervals(_without_references(results), ["contaminant", "method"])
    figure, (axes,) = panels(3.1)
    names = {CLEAN: "no fault"} | {name: name for name in results.contaminants}
    plots.dots(axes, table, "contaminant", names, looks)
    _finish(figure, results, looks, joined=False)
    caption = (
        f"{results.headline.title} by contaminant, over all of its channel cases and levels. "
        f"{results.spread_note}"
    )
    yield Block("accuracy-by-contaminant", caption, table, figure)


def _case_name(results: Results, case: int) -> str:
    """The channels' numbers, as in 3, 9+10 or 1–8, if they are the same in all subjects."""
    found = {
        tuple(each["channels"])
        for subject in results.subjects
        for each in subject["scenarios"]
        if each["case"] == case
    }
    if len(found) > 1:
        return f"case {case}"
    numbers = [channel + 1 for channel in found.pop()]
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]}–{numbers[-1]}"
    return "+".join(map(str, numbers))


def by_case(results: Results, looks: Looks) -> Iterator[Block]:
    """The methods by channel case or, where the channels are drawn at random, by their number."""
    cases = sorted(set(results.faulty["case"]))
    if len(cases) < 2:
        return
    figure, (axes,) = panels(3.3)
    if results.settings["contamination"]["channels"] == "random":
        table = intervals(_without_references(results), ["faulty_channels", "method"])
        plots.curves(axes, table, "faulty_channels", looks)
        axes.set_xlabel("Number of faulty channels")
        name, grouping = "accuracy-by-faulty-channels", "number of faulty channels"
    else:
        names = {case: _case_name(results, case) for case in cases}
        table = intervals(results.faulty, ["case", "method"])
        table.insert(1, "channels", table["case"].map(names))
        plots.dots(axes, table, "case", names, looks)
        axes.set_xlabel("Faulty channels, counted from 1")
        name, grouping = "accuracy-by-case", "channel case"
    _finish(figure, results, looks, joined="case" not in table)
    caption = (
        f"{results.headline.title} by {grouping}, over all contaminants. {results.spread_note}"
    )
    yield Block(name, caption, table, figure)


def by_snr(results: Results, looks: Looks) -> Iterator[Block]:
    """A panel of curves over the SNR for each contaminant that has several levels."""
    levels = results.faulty.groupby("contaminant")["snr"].nunique()
    names = [name for name in results.contaminants if levels[name] > 1]
    if not names:
        return
    rows = results.faulty[results.faulty["contaminant"].isin(names)]
    table = intervals(rows, ["contaminant", "snr", "method"])
    columns = 2 if len(names) == 4 else min(len(names), _MOST_PANELS_ABREAST)
    down = math.ceil(len(names) / columns)
    figure, axes = panels(1.1 + 2.1 * down, columns, down, sharey=True)
    for panel, name in zip(axes, names, strict=False):
        plots.curves(panel, table[table["contaminant"] == name], "snr", looks)
        panel.set(title=label(name) if len(results.contaminants) > 1 else "", xlabel="SNR (dB)")
    for panel in axes[len(names) :]:
        panel.remove()
    _finish(figure, results, looks, joined=True)
    caption = (
        f"{results.headline.title} by signal-to-noise ratio of the faulty channels. "
        f"{results.spread_note}"
    )
    yield Block("accuracy-by-snr", caption, table, figure)


def by_sweep(results: Results, looks: Looks) -> Iterator[Block]:
    """A curve for each swept method over the setting's values, with and without faults."""
    if "swept" not in results.settings:
        return
    setting, means = results.settings["swept"], by_condition(results.means())
    means = means[means["method"].str.contains(AT, regex=False)]
    if means.empty:
        return
    table = intervals(means, ["condition", "method"])
    named = table["method"].str.rpartition(AT)
    own_looks = {name: looks[table["method"][named[0] == name].iloc[0]] for name in named[0]}
    numbers = pd.to_numeric(named[2], errors="coerce")
    is_number = bool(np.isfinite(numbers).all())
    table["method"] = named[0]
    table.insert(2, "value", numbers if is_number else named[2])
    figure, axes = panels(3.3, table["condition"].nunique(), sharey=True)
    for panel, (condition, rows) in zip(axes, table.groupby("condition"), strict=True):
        if is_number:
            plots.curves(panel, rows, "value", own_looks)
        else:
            plots.dots(panel, rows, "value", {each: each for each in named[2]}, own_looks)
        panel.set(title=str(condition).capitalize(), xlabel=label(setting))
    _finish(figure, results, own_looks, joined=is_number)
    caption = f"{results.headline.title} by {setting}. {results.spread_note}"
    yield Block("accuracy-by-sweep", caption, table, figure)


def by_session(results: Results, looks: Looks) -> Iterator[Block]:
    """The methods side by side in each tested session, if each fold tests a different one."""
    split = results.settings["split"]
    if split["name"] != "later-sessions" and not split.get("leave_one_out"):
        return
    tested = {
        (subject["subject"], step["fold"]): step.get("sessions", f"fold {step['fold']}")
        for subject, step in results.record.steps("score")
    }
    rows = results.scores[results.scores["metric"] == results.headline.metric]
    sessions = pd.MultiIndex.from_frame(rows[["subject", "fold"]]).map(tested)
    table = intervals(
        by_condition(rows).assign(session=sessions), ["condition", "session", "method"]
    )
    names = {name: name for name in tested.values() if name in set(sessions)}
    down = table["condition"].nunique()
    figure, axes = panels(1.0 + 2.0 * down, 1, down, sharex=True, sharey=True)
    for panel, (condition, part) in zip(axes, table.groupby("condition"), strict=True):
        plots.dots(panel, part, "session", names, looks)
        panel.set_title(str(condition).capitalize())
    axes[-1].set_xlabel("Tested session")
    plots.fit_to_means(figure)
    figure.supylabel(results.headline.axis_label, size="medium", color=INK)
    legend(figure, {name: look | {"linestyle": ""} for name, look in looks.items()})
    caption = f"{results.headline.title} by the session that is tested. {results.spread_note}"
    if split["name"] == "later-sessions":
        caption += " The trials that were set aside for adapting are scored for no method."
    yield Block("accuracy-by-session", caption, table, figure)


def by_group(results: Results, looks: Looks) -> Iterator[Block]:
    """The methods side by side in each subject group, such as intact and amputee."""
    sizes = results.clean.groupby("group", sort=False)["subject"].nunique()
    if len(sizes) < 2:
        return
    table = intervals(by_condition(results.means()), ["condition", "group", "method"])
    names = {group: f"{group or 'no group'} (n = {size})" for group, size in sizes.items()}
    figure, axes = panels(2.9, table["condition"].nunique(), sharey=True)
    for panel, (condition, rows) in zip(axes, table.groupby("condition"), strict=True):
        plots.dots(panel, rows, "group", names, looks)
        panel.set_title(str(condition).capitalize())
    plots.fit_to_means(figure)
    axes[0].set_ylabel(results.headline.axis_label)
    legend(figure, {name: look | {"linestyle": ""} for name, look in looks.items()})
    caption = (
        f"{results.headline.title} by subject group. Means, with 95% intervals for groups of "
        f"{FEWEST_FOR_INTERVALS} subjects or more."
    )
    yield Block("accuracy-by-group", caption, table, figure)
