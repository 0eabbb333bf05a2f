"""Factorial analysis of variance and Tukey's comparisons.

Every subject has every cell, so each effect is a difference of marginal means. statsmodels fits a
regression with a column per cell instead; benchmarks/numerics.py compares the two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from myoguard.report.statistics.subjects import CONFIDENCE

_ROUNDING = 1e-20  # a sum of squared fractions below this is rounding error
_NEGLIGIBLE_P = 1e-9  # SciPy's integral is no more exact than this


@dataclass(frozen=True, eq=False)
class Design:
    """A complete crossing of subjects and factors."""

    values: np.ndarray
    """The mean score of each cell: an axis for the subject, then one for each factor."""
    levels: dict[str, list[object]]
    """Each factor's levels, in the order of the axes."""
    left_out: list[str]
    """The levels and subjects that had empty cells."""

    @property
    def testable(self) -> bool:
        """Whether there is a factor to test, and more than one subject to test it on."""
        return bool(self.levels) and len(self.values) > 1

    @property
    def residual(self) -> tuple[float, int]:
        """Sum of squares and degrees of freedom between the subjects of a cell."""
        squares = ((self.values - self.values.mean(axis=0)) ** 2).sum()
        return float(squares), self.values.size - self.values[0].size


def crossed(means: pd.DataFrame, factors: Sequence[str]) -> Design:
    """Average `value` into cells, dropping the emptiest level or subject until no cell is empty.

    A factor that is left with one level is no factor.
    """
    names = ["subject", *factors]
    coded = [pd.factorize(means[name], use_na_sentinel=False) for name in names]
    labels = [list(levels) for _, levels in coded]
    cells = tuple(codes for codes, _ in coded)
    sums, counts = np.zeros((2, *map(len, labels)))
    np.add.at(sums, cells, means["value"].to_numpy())
    np.add.at(counts, cells, 1)
    values = sums / np.where(counts > 0, counts, np.nan)
    left_out = []
    while (empty := np.isnan(values)).any():
        _, axis, index = max(
            (empty.take(index, axis).mean(), axis, index)
            for axis, size in enumerate(values.shape)
            for index in range(size)
            if size > 1
        )
        left_out.append(f"{names[axis]} {labels[axis].pop(index)}")
        values = np.delete(values, index, axis)
    levels = {name: each for name, each in zip(factors, labels[1:], strict=True) if len(each) > 1}
    return Design(values.reshape(len(values), *map(len, levels.values())), levels, left_out)


def anova(design: Design) -> pd.DataFrame:
    """Every main effect and interaction, tested in two ways.

    `F` and `p` take the subjects as independent replicates, as de Moura and Balbinot do. `F_within`
    and `p_within` are the repeated-measures test with the Greenhouse-Geisser correction.
    """
    values, subjects = design.values, len(design.values)
    names = dict(enumerate(design.levels, start=1))
    residual, residual_df = design.residual
    rows = []
    for axes in (each for size in names for each in combinations(names, size)):
        effect = values.mean(axis=tuple(set(names) - set(axes)), keepdims=True)
        for axis in axes:
            effect = effect - effect.mean(axis=axis, keepdims=True)
        effect = effect.reshape(subjects, -1) * math.sqrt(values.size / effect.size)
        df = math.prod(values.shape[axis] - 1 for axis in axes)
        squares = subjects * (effect.mean(axis=0) ** 2).sum()
        deviations = effect - effect.mean(axis=0)
        error = (deviations**2).sum()
        # Greenhouse and Geisser's epsilon: tr(S)² / (df · tr(S²)) of the deviations' covariance S.
        sphericity = _ratio(error**2, df * ((deviations @ deviations.T) ** 2).sum(), _ROUNDING**2)
        between = _ratio(squares * residual_df, residual * df)
        within = _ratio(squares * (subjects - 1), error)
        rows.append(
            {
                "effect": " × ".join(names[axis] for axis in axes),
                "df": df,
                "sum_sq": squares,
                "F": between,
                "p": stats.f.sf(between, df, residual_df),
                "F_within": within,
                "p_within": stats.f.sf(within, sphericity * df, sphericity * df * (subjects - 1)),
            }
        )
    table = pd.DataFrame([*rows, {"effect": "residual", "df": residual_df, "sum_sq": residual}])
    table.insert(3, "share", table["sum_sq"] * _ratio(1, table["sum_sq"].sum()))
    return table


def tukey(design: Design, factor: str, *, within: bool = False) -> pd.DataFrame:
    """Every pair of a factor's means, with simultaneous 95% intervals.

    The error is the ANOVA's residual, or `within` subjects their interaction with the factor.
    """
    levels = design.levels[factor]
    axis = 1 + list(design.levels).index(factor)
    means = np.moveaxis(design.values, axis, 0).reshape(len(levels), -1).mean(axis=1)
    residual, df = design.residual
    count = design.values.size / len(levels)
    if within:
        count = len(design.values)
        cells = np.moveaxis(design.values, axis, 1).reshape(count, len(levels), -1).mean(axis=2)
        cells = cells - cells.mean(axis=1, keepdims=True)
        residual, df = (
            float(((cells - cells.mean(axis=0)) ** 2).sum()),
            (count - 1) * (len(levels) - 1),
        )
    error = math.sqrt(residual / df / count)
    first, second = np.triu_indices(len(levels), 1)
    difference = means[first] - means[second]
    ranges = np.abs(difference) * _ratio(1, error, math.sqrt(_ROUNDING))
    # Far out, Bonferroni's bound is the answer, and spares an integral per pair.
    p = 2 * len(first) * stats.t.sf(ranges / math.sqrt(2), df)
    near = p > _NEGLIGIBLE_P
    p[near] = stats.studentized_range.sf(ranges[near], len(levels), df)
    half = error * stats.studentized_range.ppf(CONFIDENCE, len(levels), df)
    return pd.DataFrame(
        {
            factor: [levels[index] for index in first],
            "other": [levels[index] for index in second],
            "difference": difference,
            "low": difference - half,
            "high": difference + half,
            "p": p,
        }
    )


def _ratio(above: float, below: float, least: float = _ROUNDING) -> float:
    """above / below, or NaN where `below` is no more than rounding error."""
    return above / below if below > least else math.nan
