"""Tables of results as people read them, and as CSV or LaTeX."""

import math
from collections.abc import Callable, Iterable

import pandas as pd

from myoguard.core.text import inert
from myoguard.stages.score.wearer import UNITS, WEARER_METRICS

_SMALLEST_P = 0.001
_LATEX = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{sign: f"${sign}$" for sign in "<>|"},
        **{sign: f"{{{sign}}}" for sign in "[*"},  # after a row's end they would be its arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "×": r"$\times$",
    }
)

TITLES = {
    "methods": "Mean and 95% interval across subjects, in %, and average rank (1 is best)",
    "friedman": "Friedman's test: do the methods differ at all?",
    "wilcoxon": "Wilcoxon signed-rank tests with Holm's correction; differences in points, and "
    "the subjects in which the first method is higher or lower",
    "anova": "ANOVA, with subjects as replicates (F, p) and as repeated measures (within)",
    "tukey": "Tukey's comparisons within subjects: differences in points, with simultaneous 95% "
    "intervals",
    "tukey_paper": "Tukey's comparisons as de Moura and Balbinot make them. Every cell counts as "
    "independent, so p is too small",
}
"""The title of each table of a `Comparison`."""


def title_of(table: str, metric: str) -> str:
    """The title of a `Comparison`'s table, in the metric's unit."""
    if unit := UNITS.get(metric):
        return TITLES[table].replace("in %", f"in {unit}").replace("in points", f"in {unit}")
    return TITLES[table]


def percent(fraction: float) -> str:
    """A fraction in percent with one decimal, and never as −0.0."""
    return f"{100 * fraction:z.1f}"


def lowest_possible(means: pd.Series) -> float:
    """Where an interval around these fractions ends: at 0, or at −1 once kappa is negative."""
    return -1.0 if (means < 0).any() else 0.0


def p_value(p: float) -> str:
    return f"<{_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.3f}"


def _plain(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"


_IN_THE_METRICS_UNIT = ("mean", "low", "high", "difference")
_FORMATS: dict[str, Callable[[float], str]] = {
    **dict.fromkeys([*_IN_THE_METRICS_UNIT, "share", *WEARER_METRICS], percent),
    **dict.fromkeys(UNITS, "{:z.0f}".format),
    "drops_a_minute": "{:z.1f}".format,
    **dict.fromkeys(["p", "p_holm", "p_within"], p_value),
    **dict.fromkeys(["rank", "F", "F_within", "chi_square"], "{:.2f}".format),
}


def as_text(table: pd.DataFrame, *, fractions: bool = False, metric: str = "") -> pd.DataFrame:
    """Each cell as text. With `fractions`, every column of floats is shown in percent.

    Means and differences are in percent too, unless they are of a `metric` that has a unit.
    """
    formats = _FORMATS
    if metric in UNITS:
        formats = formats | dict.fromkeys(_IN_THE_METRICS_UNIT, formats[metric])

    def cell(name: str, value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if math.isnan(value):
            return "-"
        return percent(value) if fractions else formats.get(name, _plain)(value)

    return pd.DataFrame({name: [cell(str(name), each) for each in table[name]] for name in table})


def as_latex(text: pd.DataFrame, comment: str) -> str:
    """A `tabular` for the package booktabs, of cells that are text. No name acts as a command."""

    def row(cells: Iterable[str]) -> str:
        return " & ".join(" ".join(each.split()).translate(_LATEX) for each in cells) + r" \\"

    numeric = [text[name].str.fullmatch(r"[-<]?[\d.e+-]*").all() for name in text]
    lines = [
        f"% {' '.join(comment.split())}",
        rf"\begin{{tabular}}{{{''.join('r' if each else 'l' for each in numeric)}}}",
        *(r"\toprule", row(map(str, text.columns)), r"\midrule"),
        *map(row, text.itertuples(index=False)),
        *(r"\bottomrule", r"\end{tabular}"),
    ]
    return "\n".join(lines) + "\n"


def as_csv(table: pd.DataFrame) -> str:
    """CSV at full precision, in which no text can run as a spreadsheet's formula."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].map({each: inert(each) for each in table[name].unique()})
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\n")
