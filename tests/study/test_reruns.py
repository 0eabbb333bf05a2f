"""What a study shows after several runs, and what a rerun says."""

from dataclasses import replace

import pandas as pd
import pytest

from myoguard.flows.planning import plan_run
from myoguard.storage.studies.tables import software_table
from myoguard.study import artifact_builder
from myoguard.study.steps.score import Score

PLAIN = ("methods=htd-lda", "contamination.contaminants=mains", "contamination.cases=1")


def planned(store, *overrides, folds=1, **options):
    overrides = [*PLAIN, *overrides]
    return plan_run(
        "virtual-sensor", store.url, "small", folds=folds, overrides=overrides, **options
    )


def test_folds_add_up_and_survive_collection(small_store, compute, cli):
    compute(small_store, *PLAIN, folds=3)
    before = small_store.scores()
    assert compute(small_store, *PLAIN, folds=1) == []
    assert "0 removed" in cli("store", "gc", "--store", small_store.url).out
    pd.testing.assert_frame_equal(small_store.scores(), before)
    assert set(before.fold) == {0, 1, 2}


def test_folds_of_a_subjects_earlier_recordings_do_not_mix_in(
    small_store, compute, store_of, small_subject
):
    compute(small_store, *PLAIN, folds=3)
    store_of(small_store.url, [replace(small_subject("1", seed=1), session="2")])
    compute(small_store, *PLAIN, folds=1)
    assert small_store.scores().groupby("subject").fold.nunique().to_dict() == {"1": 1, "2": 3}


def test_two_folds_that_happen_to_be_the_same_both_count(
    tmp_path, store_of, small_subject, compute
):
    """Four trials can be halved in only four ways."""
    store = store_of(tmp_path, [small_subject("1", movements=1, repetitions=2)])
    made = compute(store, *PLAIN, 'split={name="kfold", k=2, repeats=3}', folds=None)
    assert sum(step.stage == "score" for step in made) <= 4
    assert store.scores().fold.nunique() == 6


def test_a_run_that_is_cut_short_leaves_the_earlier_scores_and_keeps_its_work(
    small_store, compute, cli, monkeypatch
):
    compute(small_store, *PLAIN)
    before = small_store.scores()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Score, "make", lambda *_: 1 / 0)
        compute(small_store, *PLAIN, "vote=3")
    assert "0 removed" in cli("store", "gc", "--store", small_store.url).out
    pd.testing.assert_frame_equal(small_store.scores(), before)
    again = compute(small_store, *PLAIN, "vote=3")
    assert [step.stage for step in again] == ["score", "classify", "score"]
    assert not small_store.scores().equals(before)


@pytest.mark.parametrize(("failed", "shown"), [({"1"}, False), ({"2"}, True), ({"1", "2"}, False)])
def test_new_settings_are_shown_unless_a_subject_would_lose_its_scores(
    small_store, compute, failed, shown
):
    compute(small_store, *PLAIN, subjects=["1"])
    record = planned(small_store, "vote=3").record
    assert record.finish(small_store.files, dict.fromkeys(failed, "no good")) == shown
    assert (record.shown(small_store.files).folder == record.folder) == shown


@pytest.mark.parametrize(
    ("overrides", "options", "said"),
    [
        (["vote=3"], {}, ["1 artifact (classify): vote changed from 1 to 3", "(score): an input"]),
        (["classifier.tol=0.1"], {}, ["classifier.tol changed from 0.0001 to 0.1", "an input"]),
        (["methods=htd-lda,clean"], {}, ["the method is new"]),
        ([], {"folds": 2}, ["2 artifacts (classify, score): the fold is new"]),
        ([], {"subjects": ["2"]}, ["the subject is new"]),
        ([], {}, []),
    ],
)
def test_a_rerun_says_why_it_computes(small_store, compute, overrides, options, said):
    assert planned(small_store).reasons() == []
    compute(small_store, *PLAIN, subjects=["1"])
    reasons = planned(small_store, *overrides, **{"subjects": ["1"], **options}).reasons()
    assert len(reasons) == len(said) and all(map(str.__contains__, reasons, said)), reasons


def test_the_report_names_the_software_that_made_each_artifact(
    small_store, compute, cli, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(artifact_builder, "software", lambda: {"numpy": "0.9.worker"})
        compute(small_store, *PLAIN, until="preprocess")
    compute(small_store, *PLAIN)
    table = software_table(small_store.files, planned(small_store).record)
    made = table.query("package == 'numpy'").set_index("version").stages.to_dict()
    assert made == {
        "0.9.worker": "contaminate, preprocess",
        artifact_builder.software()["numpy"]: "features, classify, score",
    }
    cli("report", "--store", small_store.url, "-o", tmp_path / "page.html")
    assert "0.9.worker" in (tmp_path / "page.html").read_text("utf-8")


def test_a_description_or_an_early_stop_hides_no_score(small_store, compute):
    compute(small_store, *PLAIN, folds=2)
    before = small_store.scores()
    compute(small_store, *PLAIN, "description=other words", subjects=["1"])
    compute(small_store, *PLAIN, until="classify")
    pd.testing.assert_frame_equal(small_store.scores(), before)


def test_a_run_says_which_scores_it_will_hide(small_store, compute):
    compute(small_store, *PLAIN, folds=2)
    assert "no longer show" not in " ".join(planned(small_store, "vote=3", folds=2).reasons())
    said = planned(small_store, "vote=3", subjects=["1"]).reasons()[-1]
    assert "no longer show subject 2; fold 1," in said


@pytest.mark.parametrize("changed", ["a setting", "the recordings"])
def test_a_run_that_stops_early_replaces_no_finished_one(
    small_store, compute, cli, store_of, small_subject, changed
):
    compute(small_store, *PLAIN)
    before, other = small_store.scores(), []
    if changed == "a setting":
        other = ["preprocess.window_ms=100"]
        assert "goes on showing" in planned(small_store, *other, until="features").reasons()[-1]
    else:
        store_of(small_store.url, [replace(small_subject("2", seed=1), session="2")])
    assert compute(small_store, *PLAIN, *other, until="features")
    assert "0 removed" in cli("store", "gc", "--store", small_store.url).out
    pd.testing.assert_frame_equal(small_store.scores(), before)
    assert {step.stage for step in compute(small_store, *PLAIN, *other)} == {"classify", "score"}
    assert not small_store.scores().equals(before)


def test_scores_of_recordings_that_have_changed_come_with_a_warning(
    small_store, compute, cli, store_of, small_subject
):
    compute(small_store, *PLAIN)
    assert not cli("scores", "--store", small_store.url).err
    store_of(small_store.url, [replace(small_subject("2", seed=1), session="2")])
    assert "changed since the study ran: 2." in cli("scores", "--store", small_store.url).err
