"""`--keep`: fewer artifacts, and the same results."""

import re
import shutil

import pandas as pd
import pytest

from myoguard import InputError, open_store
from myoguard.flows.planning import plan_run
from myoguard.storage.backend.files import Files

STUDY = (
    "methods=htd-lda,tvk-retrain",
    "classifier=lda",
    "detector.examples=100",
    "contamination.contaminants=mains,motion",
    "contamination.cases=1,2,5",
    "score.metrics=start_ms,stray_moves",
)
DROPPED = {
    "features": {"contaminate", "preprocess"},
    "scores": {
        "contaminate",
        "preprocess",
        "features",
        "evidence",
        "detect",
        "reconstruct",
        "classify",
    },
}


@pytest.fixture(scope="module")
def stores(tmp_path_factory, store_of, small_subject, compute):
    """For each value of `--keep`, its store and the stages whose folders were ever written to."""
    found = {}
    for keep in ("all", *DROPPED):
        store = store_of(tmp_path_factory.mktemp(keep), [small_subject("1")])
        written, write = set(), Files.write

        def noting(files, path, data, *more, written=written, write=write, **options):
            written.add(path.split("/")[1])
            write(files, path, data, *more, **options)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Files, "write", noting)
            compute(store, *STUDY, folds=2, keep=keep)
        found[keep] = store, written
    return found


@pytest.mark.parametrize("keep", DROPPED)
def test_what_is_dropped_is_never_written_and_asking_for_it_names_the_remedy(stores, keep):
    store, written = stores[keep]
    assert stores["all"][1] - written == DROPPED[keep]
    for stage in DROPPED[keep]:
        with pytest.raises(InputError, match="--keep all"):
            store.artifact(stage, method="tvk-retrain", contaminant="mains")


@pytest.mark.parametrize("keep", DROPPED)
def test_scores_are_the_same_and_a_rerun_computes_nothing(stores, keep, compute, cli):
    store = stores[keep][0]
    pd.testing.assert_frame_equal(store.scores(), stores["all"][0].scores(), check_exact=True)
    assert "0 removed" in cli("store", "gc", "--store", store.url).out
    assert compute(store, *STUDY, folds=2, keep=keep) == []
    assert "incomplete" not in cli("store", "ls", "--store", store.url).out
    assert len(store.timings()) == 4 and store.timings().decision_ms.min() > 0


@pytest.mark.usefixtures("without_pdf")
def test_the_report_is_the_same_but_for_its_timings(stores, cli, tmp_path):
    tables = {}
    for keep in ("all", "scores"):
        where = ("--store", stores[keep][0].url, "-o", tmp_path / "page.html")
        assert cli("report", *where, "--export", tmp_path / keep).status == 0
        files = (tmp_path / keep).rglob("*.csv")
        tables[keep] = {file.name: file.read_text() for file in files if "timing" not in file.name}
    assert tables["all"] == tables["scores"]
    (traces,) = (text for name, text in tables["all"].items() if "traces" in name)
    assert re.match("seconds,clean,contaminated,reconstructed,flagged,distrusted", traces)


def test_keeping_more_later_makes_only_what_was_dropped(stores, compute, tmp_path):
    store = open_store(shutil.copytree(stores["features"][0].url, tmp_path / "copy"))
    run = plan_run("virtual-sensor", store.url, "small", folds=2, overrides=STUDY)
    (reason,) = run.reasons()
    assert reason.endswith("(contaminate, preprocess): the last run did not keep it.")
    assert {step.stage for step in compute(store, *STUDY, folds=2)} == DROPPED["features"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "score"}, "Did you mean 'scores'"),
        ({"keep": "scores", "until": "detect"}, "only one"),
    ],
)
def test_a_wrong_keep_is_refused(stores, options, message):
    with pytest.raises(InputError, match=message):
        plan_run("virtual-sensor", stores["all"][0].url, "small", **options)
