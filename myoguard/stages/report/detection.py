"""How often the detectors flag faulty channels, and good ones."""

from collections.abc import Iterator

import pandas as pd

from myoguard.stages.report import plots
from myoguard.stages.report.accuracy import SPREAD
from myoguard.stages.report.blocks import Block
from myoguard.stages.report.results import Results
from myoguard.stages.report.style import Looks, label, legend, panels
from myoguard.stages.score.subjects import CLEAN, intervals

_RATES = {"detection_rate": "Faulty channels flagged", "false_alarm_rate": "Good channels flagged"}


def _sharing_a_detector(results: Results) -> list[list[str]]:
    rated = set(results.means("false_alarm_rate")["method"])
    groups = (
        step["methods"] for _, step in results.record.steps("detect") if step["side"] == "test"
    )
    found = dict.fromkeys(tuple(name for name in group if name in rated) for group in groups)
    return [list(group) for group in found if group]


def rates(results: Results, looks: Looks) -> Iterator[Block]:
    groups = _sharing_a_detector(results)
    if not groups:
        return
    means = pd.concat(results.means(rate).assign(rate=rate) for rate in _RATES)
    means = means[means["method"].isin([group[0] for group in groups])]
    by_snr = len(results.contaminants) == 1 and results.faulty["snr"].nunique() > 1
    table = intervals(means, ["rate", "contaminant", *["snr"] * by_snr, "method"])
    shown = [rate for rate in _RATES if rate in set(table["rate"])]
    figure, axes = panels(2.9, len(shown))
    for panel, rate in zip(axes, shown, strict=True):
        rows = table[table["rate"] == rate]
        if by_snr:
            names = {"no fault": "no fault"} if rate == "false_alarm_rate" else {}
            names |= {f"{snr:g}": f"{snr:g}" for snr in sorted(set(rows["snr"].dropna()))}
            place = rows["snr"].map("{:g}".format).where(rows["contaminant"] != CLEAN, "no fault")
            panel.set_xlabel("SNR (dB)")
        else:
            place = rows["contaminant"].replace(CLEAN, "no fault")
            names = {
                name: name for name in ["no fault", *results.contaminants] if name in set(place)
            }
        plots.dots(panel, rows.assign(place=place), "place", names, looks)
        top = 100 if rate == "detection_rate" else min(100, max(1, panel.get_ylim()[1]))
        panel.set(title=_RATES[rate], ylabel="Share of windows (%)", ylim=(0, top))
    detectors = {group[0]: results.settings["method"][group[0]]["detector"] for group in groups}
    legend(figure, {label(name): looks[name] | {"linestyle": ""} for name in detectors})
    users = "; ".join(f"{detectors[each[0]]['name']} in {', '.join(each)}" for each in groups)
    caption = (
        f"Detection and false-alarm rates per window and channel. {SPREAD} Detectors: {users}."
    )
    yield Block("detection", caption, table, figure)
