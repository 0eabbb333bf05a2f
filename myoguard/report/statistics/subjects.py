"""From the long table of scores to one value per subject, the unit of every statistic."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

DEFAULT_METRIC = "balanced_accuracy"
"""Plain accuracy would favour a method that is good at rest, the most frequent gesture."""
CLEAN = "none"
"""The contaminant of the scenario with no fault."""
CONFIDENCE = 0.95
SCENARIO = ["contaminant", "snr", "case", "faulty_channels"]
"""The columns that tell the scenarios apart."""
_LOWER_IS_BETTER = frozenset(
    {"false_positive_rate", "active_error", "instability", "error_rate", "failure_rate", "dmcen"}
    | {"false_alarm_rate", "fit_s", "decision_ms"}
    | {"start_ms", "stop_ms", "wrong_moves", "stray_moves"}
    | {"drops_a_minute", "false_moves_an_hour", "false_triggers_an_hour"}
)


def higher_is_better(metric: str) -> bool:
    return metric not in _LOWER_IS_BETTER


def scenario_means(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """One study's `metric` averaged over folds: a row per subject, method and scenario."""
    labels = ["subject", "group", "method", *SCENARIO]
    rows = scores[scores["metric"] == metric]
    return rows.groupby(labels, dropna=False, sort=False)["value"].mean().reset_index()


def clean(means: pd.DataFrame) -> pd.DataFrame:
    """The rows with no fault."""
    return means[means["contaminant"] == CLEAN]


def references(scores: pd.DataFrame) -> list[str]:
    """The methods that are scored on clean signals alone, in a study that has faults."""
    tried = set(scores.loc[scores["contaminant"] != CLEAN, "method"].unique())
    return [method for method in scores["method"].unique() if tried and method not in tried]


def under_faults(means: pd.DataFrame, clean_only: Sequence[str]) -> pd.DataFrame:
    """The contaminated scenarios. A clean-only reference stands in each with its clean score."""
    faulty = means[means["contaminant"] != CLEAN]
    scenarios = faulty[["subject", *SCENARIO]].drop_duplicates()
    reference = means[means["method"].isin(clean_only)].drop(columns=SCENARIO)
    return pd.concat([reference.merge(scenarios, on="subject"), faulty], ignore_index=True)


def paired(means: pd.DataFrame) -> pd.DataFrame:
    """(subject, method) means over the scenarios in which every method has a score."""
    cells = means.set_index(["subject", *SCENARIO, "method"])["value"].unstack("method").dropna()
    return cells.groupby("subject", sort=False).mean()[list(means["method"].unique())]


def intervals(means: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Mean, 95% t interval and count of the subjects' means, for each value of the columns `by`.

    The interval of a single subject is NaN.
    """
    each = means.groupby([*by, "subject"], sort=False, dropna=False)["value"].mean()
    table = each.groupby(list(by), sort=False, dropna=False).agg(["mean", "sem", "count"])
    half = table["sem"] * stats.t.ppf((1 + CONFIDENCE) / 2, np.maximum(table["count"] - 1, 1))
    table = table.assign(low=table["mean"] - half, high=table["mean"] + half)
    return table.assign(subjects=table["count"]).drop(columns=["sem", "count"]).reset_index()
