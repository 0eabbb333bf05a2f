from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.multicomp import pairwise_tukeyhsd
from statsmodels.stats.multitest import multipletests

from myoguard.core.errors import InputError
from myoguard.report.display import as_latex
from myoguard.report.statistics import ranks, subjects
from myoguard.report.statistics.anova import anova, crossed, tukey
from myoguard.report.statistics.comparison import compare

FACTORS = ["method", "contaminant", "case"]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def study(people=8, folds=1):
    """Scores in which `a` beats `b` beats `c`, and `ref` has clean rows alone."""
    rng = np.random.default_rng(0)
    scenarios = [("none", 0), *product(["ecg", "mains"], [1, 2, 3])]
    rows = [
        (str(person), method, contaminant, case, fold, level + person / 50 + rng.normal(0, 0.02))
        for person, fold, (contaminant, case) in product(range(people), range(folds), scenarios)
        for method, level in {"a": 0.7, "b": 0.6 - case / 50, "c": 0.5, "ref": 0.8}.items()
        if method != "ref" or not case
    ]
    table = pd.DataFrame(rows, columns=["subject", *FACTORS, "fold", "value"])
    return table.assign(
        study="toy", metric="balanced_accuracy", snr=np.nan, faulty_channels=table["case"], group=""
    )


FAULTY = study().query("case > 0")


def test_anova_equals_statsmodels():
    ours = anova(crossed(FAULTY, FACTORS))
    theirs = anova_lm(ols("value ~ method * contaminant * C(case)", FAULTY).fit())
    theirs.index = theirs.index.str.replace("C(case)", "case").str.replace(":", " × ").str.lower()
    np.testing.assert_allclose(
        ours[["df", "sum_sq", "F", "p"]],
        theirs.loc[ours["effect"], ["df", "sum_sq", "F", "PR(>F)"]],
    )


def test_repeated_measures_equal_statsmodels():
    ours = anova(crossed(FAULTY, FACTORS))
    theirs = AnovaRM(FAULTY, "value", "subject", FACTORS).fit().anova_table
    np.testing.assert_allclose(ours["F_within"][:-1], theirs["F Value"])
    # Two levels are spherical by themselves, so the correction changes nothing.
    assert ours["p_within"][1] == pytest.approx(theirs["Pr > F"]["contaminant"])


def test_sphericity_correction_follows_the_eigenvalues_of_the_contrasts():
    by_case = FAULTY.pivot_table("value", "subject", "case")
    spread = np.linalg.eigvalsh(by_case.sub(by_case.mean(axis=1), axis=0).cov())
    df = spread.sum() ** 2 / (spread**2).sum()
    row = anova(crossed(FAULTY, FACTORS)).iloc[2]
    assert df < 1.99
    assert row["p_within"] == pytest.approx(stats.f.sf(row["F_within"], df, 7 * df))


def test_tukey_equals_statsmodels():
    means = FAULTY.groupby(["subject", "method"], as_index=False)["value"].mean()
    ours = tukey(crossed(means, ["method"]), "method")
    theirs = pairwise_tukeyhsd(means["value"], means["method"])
    np.testing.assert_allclose(ours["difference"], -theirs.meandiffs)
    np.testing.assert_allclose(ours[["high", "low"]], -theirs.confint, rtol=1e-6)
    np.testing.assert_allclose(ours["p"], theirs.pvalues, atol=1e-9)


def test_tukey_in_a_factorial_design_uses_the_full_models_residual():
    pair = tukey(crossed(FAULTY, FACTORS), "contaminant")
    assert pair["p"][0] == pytest.approx(anova(crossed(FAULTY, FACTORS))["p"][1])


def test_tukey_within_subjects_is_the_paired_t_test_for_two_methods():
    two = FAULTY[FAULTY["method"].isin(FAULTY["method"].unique()[:2])]
    means = two.groupby(["subject", "method"])["value"].mean().unstack()
    ours = tukey(crossed(two, FACTORS), "method", within=True)
    assert ours["p"][0] == pytest.approx(stats.ttest_rel(*means.to_numpy().T).pvalue, abs=1e-8)


def test_latex_keeps_a_users_text_as_text():
    table = pd.DataFrame({"method": ["a_b & \\input{c}\n%", "[x]"], "p": ["<0.001", "0.5"]})
    assert as_latex(table, "two\nlines").splitlines()[:7] == [
        "% two lines",
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"method & p \\",
        r"\midrule",
        r"a\_b \& \textbackslash{}input\{c\} \% & $<$0.001 \\",
        r"{[}x] & 0.5 \\",
    ]


def test_the_emptiest_level_or_subject_is_left_out_and_named():
    design = crossed(FAULTY.query("subject != '3' or contaminant != 'ecg'"), FACTORS)
    assert (design.left_out, design.values.shape) == (["subject 3"], (7, 3, 2, 3))
    design = crossed(FAULTY.query("subject == '3' or contaminant != 'ecg'"), FACTORS)
    assert (design.left_out, list(design.levels)) == (["contaminant ecg"], ["method", "case"])


@pytest.mark.parametrize("digits", [1, 6])
def test_rank_tests_equal_scipys_with_and_without_ties(digits):
    table = pd.DataFrame(np.random.default_rng(1).random((9, 3)) + np.r_[0, 0.1, 0.5]).round(digits)
    theirs = stats.friedmanchisquare(*table.to_numpy().T)
    assert ranks.friedman(table) == pytest.approx((theirs.statistic, 2, theirs.pvalue))
    pairs = ranks.wilcoxon(table)
    exact = [
        stats.wilcoxon((table[a] - table[b]).round(9)).pvalue for a, b in [(0, 1), (0, 2), (1, 2)]
    ]
    np.testing.assert_allclose(pairs["p"], exact)
    assert pairs["p_holm"].min() == pytest.approx(3 * min(exact))


def test_holm_equals_statsmodels():
    p = np.array([0.04, 0.001, 0.9, 0.04, 0.011, 0.01, 0.3])
    np.testing.assert_allclose(ranks.holm(p), multipletests(p, method="holm")[1])


def test_rank_1_is_the_best_and_ties_share_their_ranks():
    table = pd.DataFrame({"a": [0.9, 0.1 + 0.2], "b": [0.5, 0.3], "c": [0.1, 0.1]})
    assert list(ranks.average_ranks(table)) == [1.25, 1.75, 3]
    assert list(ranks.average_ranks(table, higher_is_better=False)) == [2.75, 2.25, 1]


def test_intervals_count_subjects_and_not_folds():
    scores = study(folds=3)
    row = subjects.intervals(subjects.scenario_means(scores, "balanced_accuracy"), ["method"]).iloc[
        0
    ]
    each = scores.query("method == 'a'").groupby("subject")["value"].mean()
    assert row["subjects"] == 8
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_1samp(each, 0).confidence_interval()
    )


def test_a_clean_reference_is_ranked_beside_the_methods_under_faults():
    found = compare(study())
    assert list(found.tables["methods"]["method"]) == ["ref", "a", "b", "c"]
    assert found.tables["methods"]["mean"][2] == pytest.approx(
        FAULTY.query("method == 'b'")["value"].mean()
    )
    assert "method × contaminant × case" in list(found.tables["anova"]["effect"])
    assert found.remarks == [
        "'ref' is a reference: its score on clean signals stands in every scenario."
    ]


def test_a_method_whose_metric_is_undefined_under_faults_does_not_pass_for_a_reference():
    rejecting = study().query("method != 'a' or case == 0").assign(metric="accepted_accuracy")
    found = compare(pd.concat([study(), rejecting]), "accepted_accuracy")
    assert list(found.tables["methods"]["method"]) == ["ref", "b", "c"]


def test_too_few_subjects_are_said_to_be_so():
    alone = compare(study(people=1))
    assert list(alone.tables) == ["methods"]
    assert "two subjects" in alone.remarks[-1]
    assert "no Wilcoxon test can reach" in compare(study(people=7)).remarks[-1]


def test_equal_scores_give_no_significant_difference():
    found = compare(study().assign(value=0.7)).tables
    assert found["friedman"]["p"][0] == 1
    assert (found["wilcoxon"]["p_holm"] == 1).all()
    assert found["anova"][["p", "p_within"]].isna().all(axis=None)


def test_a_metric_that_was_not_scored_gets_a_hint():
    with pytest.raises(InputError, match="scored balanced_accuracy, but not"):
        compare(study(), "f1")
