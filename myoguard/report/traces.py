"""One fault in the signals: clean, contaminated, reconstructed, and the detector's flags."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from myoguard.report.blocks import Block
from myoguard.report.results import Results, SubjectRecord
from myoguard.report.statistics.subjects import CLEAN
from myoguard.report.style import INK, Looks, label, panels
from myoguard.storage.artifacts.artifact import Artifact, load, published
from myoguard.storage.artifacts.examples import Example, MethodArtifacts, read_example
from myoguard.storage.artifacts.receipts import EXAMPLE

_MOST_POINTS = 1500  # of one trace
_MOST_NAMED = 16  # channels that get a tick label
_FAULT_COLOUR = "#bd1f01"


class _Shown(NamedTuple):
    """The subject, method and scenario whose signals are shown."""

    results: Results
    subject: SubjectRecord
    method: str
    scenario: int

    def _key(self, stage: str, **labels: Any) -> str | None:
        """The key of the method's step of that stage with these labels, if it has one."""
        for step in self.subject["steps"]:
            wanted = step["stage"] == stage and self.method in step["methods"]
            if wanted and "probe" not in step and labels.items() <= step.items():
                return step["key"]
        return None

    def _stored(self, kind: str, key: str | None) -> Artifact | None:
        files = self.results.files
        return load(files, kind, key) if key and published(files, kind, key) else None

    def example(self) -> Example | None:
        """What a run left for the report or, if it kept everything, the same from its artifacts."""
        on_test = {"fold": 0, "side": "test"}
        if left := self._stored(EXAMPLE, self._key("classify", **on_test)):
            return read_example(left, self.scenario)
        scenario = self.subject["scenarios"][self.scenario]
        clean, spoiled = (
            self._stored("preprocess", self._key("preprocess", contaminant=name, snr=snr))
            for name, snr in ((CLEAN, None), (scenario["contaminant"], scenario["snr"]))
        )
        detected, virtual, decided = (
            self._stored(stage, self._key(stage, **on_test))
            for stage in ("detect", "reconstruct", "classify")
        )
        if clean is None or spoiled is None or decided is None:
            return None
        return MethodArtifacts(clean, detected, virtual, decided).example(
            spoiled, self.scenario, scenario["channels"], self.subject["rate_hz"]
        )

    @property
    def unit(self) -> str:
        scored = self._stored("score", self._key("score", fold=0))
        return scored.attributes["unit"] if scored else ""


def _chosen(results: Results) -> tuple[_Shown, Example] | None:
    """The first subject's costliest fault among those on the fewest channels.

    It is shown for the best method that has a virtual sensor, or else a detector.
    """
    subject = results.subjects[0]
    losses = results.losses
    rows = losses[
        (losses["subject"] == subject["subject"]) & (losses["method"] == results.baseline)
    ]
    if rows.empty:
        return None
    worst = rows.sort_values(["faulty_channels", "value"], ascending=[True, False]).iloc[0]
    wanted = (worst["contaminant"], None if np.isnan(worst["snr"]) else worst["snr"], worst["case"])
    labels = [(each["contaminant"], each["snr"], each["case"]) for each in subject["scenarios"]]
    candidates = (_Shown(results, subject, name, labels.index(wanted)) for name in results.ranking)
    found = [(each, example) for each in candidates if (example := each.example())]
    return min(
        found,
        key=lambda each: (each[1].reconstructed is None, each[1].flagged is None),
        default=None,
    )


def _draw_trace(axes: Axes, seconds: np.ndarray, values: np.ndarray, colour: str) -> None:
    """Thinned to each bin's extremes, which looks the same and keeps the page small."""
    size = math.ceil(2 * len(values) / _MOST_POINTS)
    if size > 2:
        edges = np.arange(0, len(values), size)
        extremes = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        seconds, values = np.repeat(seconds[edges], 2), np.column_stack(extremes).ravel()
    axes.plot(seconds, values, color=colour, linewidth=0.5)


def _draw_verdicts(
    axes: Axes, seconds: np.ndarray, verdicts: list[np.ndarray], names: list[str], colour: str
) -> None:
    """A row per channel, with bars over the times at which it is flagged and distrusted."""
    times = np.append(seconds, seconds[-1])
    for verdict, height, shade in zip(verdicts[::-1], (0.9, 0.35), (colour, INK), strict=True):
        for channel in np.flatnonzero(verdict.any(axis=0)):
            edges = np.flatnonzero(np.diff(verdict[:, channel], prepend=False, append=False))
            spans = [(start, end - start) for start, end in times[edges].reshape(-1, 2)]
            axes.broken_barh(spans, (channel - height / 2, height), color=shade, linewidth=0)
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_NAMED))
    axes.set_yticks(ticks, [label(names[tick]) for tick in ticks], size=6.5)
    axes.set(ylim=(len(names) - 0.5, -0.5), ylabel="Channel")
    axes.set_title("Detector: window flagged (thin, dark) and channel distrusted (wide)")
    axes.grid(axis="y")


def example_traces(results: Results, looks: Looks) -> Iterator[Block]:
    """A few seconds of the most changed channel of one fault, with the detector's verdicts."""
    chosen = _chosen(results)
    if chosen is None:
        return
    shown, example = chosen
    subject, method, samples, channel = shown.subject, shown.method, example.sample, example.shown
    scenario = subject["scenarios"][shown.scenario]
    seconds = (samples - samples[0]) / subject["rate_hz"]
    columns = {"seconds": seconds, "clean": example.clean, "contaminated": example.contaminated}
    if example.reconstructed is not None:
        columns["reconstructed"] = example.reconstructed

    heights = [1.0] * (len(columns) - 1)
    if example.flagged is not None:
        heights.append(1.4)
    figure, axes = panels(
        0.4 + 1.15 * sum(heights), 1, len(heights), sharex=True, height_ratios=heights
    )
    name, colour = subject["channels"][channel], looks[method]["color"]
    level = "" if scenario["snr"] is None else f" at an SNR of {scenario['snr']:g} dB"
    _draw_trace(axes[0], seconds, columns["clean"], INK)
    _draw_trace(axes[1], seconds, columns["contaminated"], _FAULT_COLOUR)
    axes[0].set_title(f"Clean, channel {label(name)}")
    axes[1].set_title(f"Contaminated: {label(scenario['contaminant'])}{level}")
    if example.reconstructed is not None:
        _draw_trace(axes[2], seconds, np.abs(columns["clean"]), "#c4c4c4")
        _draw_trace(axes[2], seconds, columns["reconstructed"], colour)
        axes[2].set_title(f"Reconstructed by {label(method)}, over the rectified clean signal")
    for panel in axes[: len(columns) - 1]:
        panel.set_ylabel(label(shown.unit) or "Amplitude")
        panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    if example.flagged is not None and example.distrusted is not None:
        verdicts = [example.flagged, example.distrusted]
        _draw_verdicts(axes[-1], seconds, verdicts, subject["channels"], colour)
        columns |= {"flagged": verdicts[0][:, channel], "distrusted": verdicts[1][:, channel]}
    axes[-1].set(xlabel="Time (s)", xlim=(0, len(samples) / subject["rate_hz"]))
    figure.align_ylabels()
    caption = (
        f"Test signal of subject {subject['subject']} after the filter of “{method}”; note the "
        f"scales. Of the faults on the fewest channels, this cost “{results.baseline}” the most."
    )
    if example.reconstructed is not None:
        caption += " The virtual sensor runs only while its channel is distrusted."
    yield Block("traces", caption, pd.DataFrame(columns), figure)
