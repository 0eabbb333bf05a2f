"""A study's outcome in plain words."""

import math
from collections.abc import Iterator

import pandas as pd

from myoguard.stages.report.blocks import counted
from myoguard.stages.report.results import Results
from myoguard.stages.score.comparison import SIGNIFICANCE
from myoguard.stages.score.display import p_value, percent
from myoguard.stages.score.subjects import intervals

_NOTICEABLE = 0.0005  # what rounds to a tenth of a point


def answer(results: Results) -> dict[str, str]:
    """Each question that the study speaks to, with its answer."""
    if results.faulty.empty:
        return {"Which method is the most accurate?": " ".join(_best(results))}
    return {
        "Which method held up?": " ".join(_best(results)),
        "What did each fault cost?": " ".join(_costs(results)),
        "Which electrode matters most?": _electrode(results),
    }


def _by(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return intervals(rows, [column]).set_index(column)


def _best(results: Results) -> Iterator[str]:
    clean, faults = _by(results.clean, "method"), not results.faulty.empty
    table = _by(results.faulty, "method") if faults else clean
    best, *others = results.ranking
    mean, low, high = table.loc[best, ["mean", "low", "high"]]
    spread = f" (95% interval {percent(max(low, 0))} to {percent(min(high, 1))})"
    accuracy = f"{percent(mean)}%{'' if math.isnan(low) else spread}"
    where = " under faults" if faults else ""
    own = f", against {percent(clean.at[best, 'mean'])}% on clean signals" if faults else ""
    means = table["mean"].map(percent)
    if others:
        yield f"{best} had the highest accuracy{where}: {accuracy}{own}."
        yield f"Next came {others[0]} with {means[others[0]]}%{_test(results, best, others[0])}."
    else:
        yield f"The accuracy of {best}{where} was {accuracy}{own}."
    if results.baseline in others[1:]:
        yield f"The baseline, {results.baseline}, had {means[results.baseline]}%."
    for name in results.privileged:
        if name in table.index and name not in results.ranking:
            yield (
                f"{name} reached {means[name]}%, but it is told the faulty "
                "channels or the true gesture."
            )


def _test(results: Results, best: str, second: str) -> str:
    pairs = results.comparison.tables.get("wilcoxon")
    if pairs is None:
        return ""
    both = [best, second]
    pair = pairs[pairs["method"].isin(both) & pairs["other"].isin(both)].iloc[0]
    behind = pair["higher"] if pair["method"] == best else pair["lower"]
    p = p_value(pair["p_holm"])
    return (
        f", behind in {behind} of {counted(len(results.comparison.by_subject), 'subject')}; the "
        f"difference is {'' if pair['p_holm'] < SIGNIFICANCE else 'not '}significant "
        f"(Wilcoxon with Holm's correction, p {f'< {p[1:]}' if p[0] == '<' else f'= {p}'})"
    )


def _costs(results: Results) -> Iterator[str]:
    for method in dict.fromkeys([results.baseline, results.ranking[0]]):
        rows = results.losses[results.losses["method"] == method]
        lost = _by(rows, "contaminant")["mean"].sort_values(ascending=False)
        if len(lost) == 1 and rows["snr"].nunique() > 1:
            by_snr = _by(rows, "snr")["mean"].sort_index().iloc[[0, -1]]
            parts = [f"{percent(value)} at an SNR of {snr:g} dB" for snr, value in by_snr.items()]
        else:
            parts = [f"{percent(value)} to {name}" for name, value in lost.items()]
        parts[0] = parts[0].replace(" ", " points ", 1)
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        yield f"Against its own clean accuracy, {method} lost {listed}."


def _electrode(results: Results) -> str:
    method = results.baseline
    rows = results.losses.query("method == @method and faulty_channels == 1")
    if rows.empty or rows.groupby("subject")["case"].nunique().min() < 2:
        return (
            "This study cannot say, as it does not spoil the channels one at a time. "
            'Set contamination.channels = "cases" to find out.'
        )
    rows = results.with_channels(rows)
    rows = rows.assign(channel=[names[0] for names in rows["channels"]])
    lost = _by(rows, "channel")["mean"].sort_values(ascending=False)
    if lost.iloc[0] - lost.iloc[-1] < _NOTICEABLE:
        return f"None stands out: a fault on any one cost {method} {percent(lost.iloc[0])} points."
    each = rows.groupby(["subject", "channel"])["value"].mean().unstack()
    agreeing = (each[lost.index[0]] == each.max(axis="columns")).sum()
    share = f" It was the costliest in {agreeing} of {len(each)} subjects." if len(each) > 1 else ""
    return (
        f"Channel {lost.index[0]}: a fault on it alone cost {method} {percent(lost.iloc[0])} "
        f"points.{share} Channel {lost.index[-1]} mattered least, at {percent(lost.iloc[-1])}."
    )
