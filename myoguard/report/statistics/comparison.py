"""All the statistics of one study and metric."""

import math
from dataclasses import dataclass, field

import pandas as pd

from myoguard.core.errors import InputError
from myoguard.report.display import lowest_possible
from myoguard.report.statistics import ranks, subjects
from myoguard.report.statistics.anova import anova, crossed, tukey
from myoguard.stages.score.wearer import UNITS

SIGNIFICANCE = 0.05
_NO_FRACTIONS = (*UNITS, "fit_s", "decision_ms")
_MOST_FACTORS = 3  # as in the virtual-sensor paper: method, contaminant and case


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcome of `compare`: its tables, and remarks on what they leave out."""

    condition: str
    """`under faults`, or `on clean signals`."""
    by_subject: pd.DataFrame
    """The metric's mean for each subject (row) and method (column)."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """`methods`; then `friedman`, `wilcoxon`, `anova` and `tukey`, where the study allows."""
    remarks: list[str] = field(default_factory=list)

    @property
    def too_few_subjects(self) -> bool:
        """Whether even a method that wins in every subject would not be significantly better.

        With n subjects the smallest Wilcoxon p is 2^(1 − n), and Holm's correction multiplies it by
        the number of pairs of methods.
        """
        count, methods = self.by_subject.shape
        return math.comb(methods, 2) * 2.0 ** (1 - count) >= SIGNIFICANCE


def require_scored(scores: pd.DataFrame, metric: str) -> None:
    """Raise `InputError` unless one study's `scores` hold the metric."""
    scored = sorted(scores["metric"].unique())
    if metric not in scored:
        raise InputError(
            f"The study {scores['study'].iloc[0]!r} scored {', '.join(scored)}, but not "
            f"{metric!r}. Add it to score.metrics, or choose another study with --study."
        )


def compare(
    scores: pd.DataFrame, metric: str = subjects.DEFAULT_METRIC, *, clean: bool = False
) -> Comparison:
    """Compare the methods of one study on one data set: under its faults, unless `clean`."""
    require_scored(scores, metric)
    means = subjects.scenario_means(scores, metric)
    references = subjects.references(scores)
    faulty = subjects.under_faults(means, references)
    clean = clean or faulty.empty
    rows = subjects.clean(means) if clean else faulty
    table = subjects.paired(rows)
    found = Comparison("on clean signals" if clean else "under faults", table)
    if table.empty:
        found.remarks.append(f"No scenario has {metric} for every method, so none is compared.")
        return found
    if not clean:
        found.remarks.extend(
            f"{name!r} is a reference: its score on clean signals stands in every scenario."
            for name in references
            if name in table
        )
    if missing := sorted(set(rows["subject"]) - set(table.index)):
        found.remarks.append(f"Left out for want of some method's scores: {', '.join(missing)}.")
    methods = subjects.intervals(table.stack().rename("value").reset_index(), ["method"])
    ends = (0.0, math.inf) if metric in _NO_FRACTIONS else (lowest_possible(methods["mean"]), 1.0)
    methods[["low", "high"]] = methods[["low", "high"]].clip(*ends)
    order = ranks.average_ranks(table, subjects.higher_is_better(metric))
    methods["rank"] = methods["method"].map(order)
    found.tables["methods"] = methods.sort_values("rank", kind="stable", ignore_index=True)
    if len(table) < 2:
        found.remarks.append("Intervals and tests need two subjects or more.")
        return found
    if table.shape[1] > 1:
        _add_paired_tests(found)
    _add_anova(found, rows, scores["study"].iloc[0] == "virtual-sensor")
    return found


def _add_paired_tests(found: Comparison) -> None:
    """Add Friedman's test and the Wilcoxon tests."""
    table = found.by_subject[list(found.tables["methods"]["method"])]
    found.tables["friedman"] = pd.DataFrame([ranks.friedman(table)])
    found.tables["wilcoxon"] = ranks.wilcoxon(table)
    if found.too_few_subjects:
        found.remarks.append(
            f"With {len(table)} subjects and {table.shape[1]} methods, no Wilcoxon test can reach "
            f"p < {SIGNIFICANCE} after Holm's correction, however large the difference."
        )


def _add_anova(found: Comparison, rows: pd.DataFrame, follows_paper: bool) -> None:
    """Add the ANOVA over the method and the first scenario labels that vary, and Tukey's tests."""
    factors = ["method"]
    for name in subjects.SCENARIO:
        # A label is no factor if those before it settle it, as the case settles the channel count.
        varies = rows.groupby(factors, dropna=False)[name].nunique(dropna=False).max() > 1
        if varies and len(factors) < _MOST_FACTORS:
            factors.append(name)
    design = crossed(rows, factors)
    if design.left_out:
        found.remarks.append(f"The ANOVA leaves out, as incomplete: {', '.join(design.left_out)}.")
    if design.testable:
        found.tables["anova"] = anova(design)
        if "method" in design.levels:
            found.tables["tukey"] = tukey(design, "method", within=True)
            if follows_paper:
                found.tables["tukey_paper"] = tukey(design, "method")
