import csv
import html
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from myoguard.flows.study_files import load_study, presets
from myoguard.report import plots, style
from myoguard.report.outcomes import outcome_shares
from myoguard.report.results import Results
from myoguard.report.writing import write_report
from myoguard.storage.store import open_store
from myoguard.storage.studies.records import find_studies

SCRIPT, FORMULA, GESTURE = "<script>alert(1)</script>", "=1+1", "$\\oops$\x07拳"
STUDY = """
methods = ["_plain <b>", "tvk", "oracle"]
[method."_plain <b>"]
base = "htd-lda"
[contamination]
contaminants = ["white", "mains"]
snr_db = [-20, 10]
channels = [[1], [4], [1, 2, 3]]
[score]
epochs = "repetition"
metrics = ["coverage", "accepted_accuracy", "failure_rate", "kappa"]
"""
# Small enough to be quick; each still yields every kind of figure that its preset does.
SHRUNK = {
    "virtual-sensor": ["contamination.cases=[1,2]", "contamination.contaminants=['mains']"],
    "dual-ensemble": ["contamination.snr_db=[0,10]", "methods=['de-b','de-do7']"],
    "dynamic-nb": ["contamination.snr_db=[0,10]", "methods=['nbg-b','nbg-nbs']"],
    "pls-ecoc": ["methods=['pls-ecoc','pls-ecoc-lda']"],
    "adaptive-lda": [],
    "leaderboard": ["methods=['htd-lda','guard','oracle']", "contamination.contaminants=['white']"],
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:myoguard")


def only_channel_4_carries_signal(recording):
    samples = np.random.default_rng(0).normal(0, 1e-5, recording.samples.shape).astype("f4")
    for trial in recording.trials:
        samples[trial.start : trial.end, 3] *= 2**trial.gesture
    trials = (t._replace(gesture=f"{GESTURE}{t.gesture}") for t in recording.trials)
    return {"samples": samples, "trials": tuple(trials), "channels": tuple("abcde")}


@pytest.fixture(scope="module")
def lab(tmp_path_factory, add_subject, run_study):
    """A folder with a store whose names are hostile, its report and its exports."""
    folder = tmp_path_factory.mktemp("lab")
    for name, group in ((SCRIPT, "intact"), (FORMULA, "amputee")):
        add_subject(folder / "s", name, group, only_channel_4_carries_signal)
    (folder / "mine.toml").write_text(STUDY)
    run_study(folder / "mine.toml", folder / "s")
    write_report(folder / "s", folder / "report.html", export=folder / "out")
    return folder


@pytest.fixture(scope="module")
def toy(tmp_path_factory, add_subject):
    store = tmp_path_factory.mktemp("toy") / "s"
    add_subject(store, "1")
    return store


@pytest.mark.parametrize("preset", SHRUNK)
def test_each_presets_report_opens_without_an_error_or_a_request(opened, toy, run_study, preset):
    run_study(preset, toy, *SHRUNK[preset])
    page, trouble = opened(write_report(toy, toy.parent / f"{preset}.html", preset))
    assert trouble == []
    widths = page.eval_on_selector_all("img", "all => all.map(each => each.naturalWidth)")
    assert len(widths) >= 5
    assert min(widths) > 0
    special = {
        "virtual-sensor": "accuracy-by-case",
        "pls-ecoc": "sensitivity-specificity",
        "adaptive-lda": "accuracy-over-time",
    }
    assert ("clean copies" in page.locator("main").inner_text()) == (preset == "dynamic-nb")
    assert page.locator(f"#study-1-{special.get(preset, 'accuracy-by-snr')}").is_visible()


@pytest.mark.parametrize(
    "metrics", ["'success_rate','error_rate'", "'coverage','accepted_accuracy'"]
)
def test_wrong_without_warning_is_the_failure_rate_by_either_route(toy, run_study, metrics):
    run_study("pls-ecoc", toy, *SHRUNK["pls-ecoc"], f"score.metrics=['failure_rate',{metrics}]")
    store = open_store(toy)
    results = Results(store.files, find_studies(store.files, "pls-ecoc")[0])
    failures = results.scores.query("metric == 'failure_rate' and case > 0")
    assert results.baseline == "pls-ecoc-lda"
    assert outcome_shares(results).loc["under faults", "wrong"].to_dict() == pytest.approx(
        failures.groupby("method")["value"].mean().to_dict()
    )


def test_the_browser_check_notices_a_request_and_an_error(opened, tmp_path):
    (tmp_path / "bad.html").write_text('<img src="missing.png"><script>throw "oops"</script>')
    trouble = " ".join(opened(tmp_path / "bad.html")[1])
    assert "missing.png" in trouble
    assert "oops" in trouble


def test_names_stay_text_in_the_page(opened, lab):
    page, trouble = opened(lab / "report.html")
    assert trouble == []
    assert page.locator("script").count() == 0
    assert set(page.locator("#study-1-data td:first-child").all_inner_texts()) == {SCRIPT, FORMULA}
    assert "“_plain <b>”" in page.locator("dl").inner_text()


def test_names_stay_text_in_csv(lab):
    for name in ("scores", "data"):
        with open(lab / "out/mine/toy" / f"{name}.csv", encoding="utf-8") as file:
            assert {row["subject"] for row in csv.DictReader(file)} == {SCRIPT, f"'{FORMULA}"}


def test_every_figure_is_exported_and_says_that_it_is_simulated(lab):
    embedded = re.findall(r'img src="[^,]*,([^"]*)"', (lab / "report.html").read_text("utf-8"))
    files = list((lab / "out/mine/toy").glob("*.svg"))
    assert len(files) == len(embedded) == 12
    for svg in [*map(b64decode, embedded), *(path.read_bytes() for path in files)]:
        assert "Simulated data" in "".join(ElementTree.fromstring(svg).itertext())
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in files)
    assert "_plain &lt;b&gt;" in (lab / "out/mine/toy/accuracy-by-snr.svg").read_text("utf-8")


def test_figures_show_the_stores_scores(lab):
    scores = open_store(lab / "s").scores().query("metric == 'balanced_accuracy'")
    shown = pd.read_csv(lab / "out/mine/toy/accuracy-by-contaminant.csv")
    expected = scores.groupby(["contaminant", "method"])["value"].mean()
    pd.testing.assert_series_equal(
        shown.set_index(["contaminant", "method"])["mean"].sort_index(), expected, check_names=False
    )
    counts = pd.read_csv(lab / "out/mine/toy/confusion.csv").query("condition == 'no fault'")
    counts = counts[counts["method"] == "_plain <b>"]
    right = counts.query("true == decided")["decisions"].sum() / counts["decisions"].sum()
    plain = open_store(lab / "s").scores().query("metric == 'accuracy' and case == 0")
    assert right == pytest.approx(plain.query("method == '_plain <b>'").value.mean(), abs=0.005)


@pytest.mark.usefixtures("without_pdf")
@pytest.mark.parametrize(
    ("options", "metric", "words", "extreme"),
    [
        ([], "balanced_accuracy", "balanced accuracy", "highest"),
        (["--metric", "failure_rate"], "failure_rate", "failure rate", "lowest"),
    ],
)
def test_answers_figures_and_ranks_follow_the_metric_which_is_balanced_accuracy_by_default(
    cli, lab, tmp_path, options, metric, words, extreme
):
    page, exported = tmp_path / "report.html", tmp_path / "mine/toy"
    outcome = cli("report", "--store", lab / "s", "-o", page, "--export", tmp_path, *options)
    assert outcome.status == 0
    faulty = open_store(lab / "s").scores().query("metric == @metric and case > 0")
    means = faulty.groupby("method")["value"].mean()
    ranks = pd.read_csv(exported / "ranks.csv").set_index("method")["mean"]
    assert ranks.to_dict() == pytest.approx(means.to_dict())

    best, second = means.drop("oracle").sort_values(ascending=extreme == "lowest").index
    text = html.unescape(page.read_text("utf-8"))
    assert f"“{best}” had the {extreme} {words} under faults: {100 * means[best]:.1f}%" in text
    by_subject = faulty.groupby(["subject", "method"])["value"].mean().unstack()
    lead = (by_subject[best] - by_subject[second]) * (-1 if extreme == "lowest" else 1)
    assert f"behind in {(lead > 0).sum()} of 2 subjects" in text
    assert "Channel d: a fault on it alone cost" in text
    for figure in exported.glob("accuracy*.svg"):
        named = f"{words.capitalize()} (%)" in figure.read_text("utf-8")
        assert named == (figure.stem != "accuracy-by-coverage")


def test_a_negative_kappa_is_drawn_where_it_is():
    rows = pd.DataFrame({"mean": [-0.1], "low": [-0.3], "high": [0.1], "subjects": [5]})
    assert plots.in_percent(rows).ravel() == pytest.approx([-10, -30, 10])
    assert plots.extent(np.array([-10, 50]), (-15, 55)) == (-15, 55)


def test_a_metric_that_is_undefined_in_some_scenario_cannot_lead(cli, toy, run_study, tmp_path):
    run_study("pls-ecoc", toy, *SHRUNK["pls-ecoc"], "score.metrics=['accepted_accuracy']")
    options = ["--study", "pls-ecoc", "--metric", "accepted_accuracy", "-o", tmp_path / "r.html"]
    outcome = cli("report", "--store", toy, *options)
    assert outcome.status == 2
    assert "undefined in some scenarios for pls-ecoc," in outcome.err


def test_the_answer_names_the_electrode_that_carries_the_signal_and_no_oracle_as_winner(lab):
    text = (lab / "report.html").read_text("utf-8")
    assert re.search(r"Channel d: a fault on it alone .* costliest in 2 of 2 subjects", text)
    assert re.search(r"“oracle” reached [\d.]+%, but it is told which channels are faulty", text)
    assert "“oracle” had the highest" not in text


def test_the_example_trace_is_the_stored_channel_and_its_fault(lab):
    trace = pd.read_csv(lab / "out/mine/toy/traces.csv")
    stored = open_store(lab / "s").artifact("preprocess", subject=SCRIPT, method="tvk")
    assert np.isin(trace["clean"].astype("f4"), stored["emg"].sel(channel="d")).all()
    assert trace["contaminated"].std() > 2 * trace["clean"].std()
    assert trace["distrusted"].any()
    assert trace["reconstructed"].notna().equals(trace["distrusted"])


def test_stats_prints_the_tables_or_one_as_csv(cli, lab):
    outcome = cli("stats", "--store", lab / "s", "--study", "mine")
    assert outcome.status == 0
    assert "mine on toy (simulated data): balanced_accuracy under faults" in outcome.out
    assert "method × contaminant × snr" in outcome.out
    rows = csv.DictReader(cli("stats", "--store", lab / "s", "--csv", "methods").out.splitlines())
    faulty = open_store(lab / "s").scores().query("metric == 'balanced_accuracy' and case > 0")
    means = faulty.groupby("method")["value"].mean().to_dict()
    assert {row["method"]: float(row["mean"]) for row in rows} == pytest.approx(means)


def test_an_unfinished_study_is_reported_as_far_as_it_goes(cli, tmp_path, add_subject, run_study):
    store, page = tmp_path / "s", tmp_path / "r.html"
    plain = ["methods=['htd-lda']", "contamination.contaminants=[]"]
    for name in "12":
        add_subject(store, name)
    run_study("leaderboard", store, *plain, until="features")
    for command in (["report", "-o", page], ["stats"]):
        outcome = cli(*command, "--store", store)
        assert (outcome.status, "myoguard run" in outcome.err) == (2, True)
    assert not page.exists()
    run_study("leaderboard", store, *plain, subjects=["1"])
    assert cli("report", "--store", store, "-o", page) == (0, f"{page}\n", "")
    assert "These subjects lack scores: 2." in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["report", "--study", "mien"], "Did you mean 'mine'"),
        (["report", "-o", "scores.csv"], "ends in .html"),
        (["report", "--export", "mine.toml"], "Name a folder"),
        (["report", "--metric", "f1"], "but not 'f1'. Add it"),
        (["report", "--metric", "kapa"], "Did you mean 'kappa'"),
        (["stats", "--metric", "f1"], "but not 'f1'. Add it"),
        (["stats", "--csv", "annova"], "Did you mean 'anova'"),
    ],
)
def test_wrong_options_get_a_remedy(cli, lab, monkeypatch, arguments, remedy):
    monkeypatch.chdir(lab)
    outcome = cli(*arguments, "--store", "s")
    assert (outcome.status, remedy in outcome.err) == (2, True)


@pytest.mark.parametrize("preset", presets())
def test_methods_of_a_preset_differ_in_colour_and_keep_it_in_any_company(preset):
    methods = list(load_study(preset).methods)
    together = style.looks(["mine", *methods])
    assert len({look["color"] for look in together.values()}) == len(methods) + 1
    assert all(style.looks([name])[name] == together[name] for name in methods)
