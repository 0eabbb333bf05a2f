"""`myoguard store rm`."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from myoguard import InputError, open_store
from myoguard.datasets.sources.base import Signal
from myoguard.flows.execution import claimed
from myoguard.flows.planning import plan_run
from myoguard.storage.backend import leases
from myoguard.storage.backend.files import Files
from myoguard.storage.cleanup.maintenance import collect, verify
from myoguard.storage.cleanup.rebuilding import rebuild_manifests
from myoguard.storage.cleanup.removal import remove
from myoguard.storage.cleanup.removal_notes import REMOVING
from myoguard.storage.cleanup.removal_plan import Scope, plan_removal
from myoguard.storage.journal_publishing import publish_journal
from myoguard.storage.journals.writer import Journal, decision_dtype
from myoguard.storage.studies.records import report_paths

QUICK = ("methods=contaminated", "contamination.contaminants=mains", "classifier=lda")
QUICK += ("contamination.cases=1",)


def capturing(store, subject):
    labels = {"dataset": "small", "subject": subject, "session": "2", "name": "take"}
    journal = Journal(store.files, Signal(100, ("a",), "V", "float32"), labels, {"gestures": [0]})
    journal.append(np.ones((50, 1)))
    journal.decide(np.zeros(2, decision_dtype(1)))
    journal.close()
    return journal


@pytest.fixture(scope="module")
def studied(tmp_path_factory, store_of, small_subject, compute):
    subjects = [small_subject(name, hold_s=1, rest_s=0.5) for name in "12"]
    store = store_of(tmp_path_factory.mktemp("studied"), subjects)
    compute(store, *QUICK)
    for path in report_paths("virtual-sensor", "small"):
        store.files.write(path, b"{}")
    with capturing(store, "1") as journal:
        publish_journal(store, journal.folder)
    return store


@pytest.fixture
def store(studied, tmp_path):
    return open_store(shutil.copytree(studied.url, tmp_path / "store"))


@pytest.fixture
def rm(store, cli):
    return lambda *options: cli("store", "rm", "--store", store.url, "--dataset", "small", *options)


def content(store):
    return set(store.files.below(""))


def test_a_data_set_leaves_nothing_behind_and_its_name_is_free(
    store, rm, compute, store_of, small_subject
):
    compute(store, *QUICK, "seed=5", keep="scores")
    assert store.files.documents("index/receipt") and store.files.documents("index/example")
    with capturing(store, "3"):
        pass
    next(Path(store.url, "index/recording").rglob("*.json")).write_bytes(b"")
    with pytest.raises(InputError, match="myoguard store rm"):
        store_of(store.url, [small_subject("1"), small_subject("2")])
    outcome = rm("--yes")
    assert outcome.status == 0 and content(store) == {"myoguard.json"}
    listed = [line.split()[:-2] for line in outcome.out.splitlines()]
    assert ["recordings", "3"] in listed and ["interrupted", "captures", "1"] in listed
    assert len(store_of(store.url, [small_subject("1")]).entries("small")) == 1


def test_a_subject_goes_from_every_run_even_one_that_left_no_record(store, rm, compute):
    scores, before = store.scores(), content(store)
    own = tuple(store.artifacts().query("subject == '2'").path)
    compute(store, *QUICK, "vote=5", subjects=["1"])
    shutil.rmtree(Path(store.url, "studies"))
    compute(store, *QUICK)
    assert rm("--subject", "1", "--yes").status == 0
    expected = scores.query("subject == '2'").reset_index(drop=True)
    pd.testing.assert_frame_equal(store.scores(), expected)
    assert content(store) < before and not store.files.names("reports")
    own += (store.entries("small")[0].artifact.location,)
    assert {str(group) for group in Path(store.url).glob("artifacts/*/*")} == set(own)
    assert compute(store, *QUICK) == []
    assert rm("--subject", "2", "--yes").status == 0 and content(store) == {"myoguard.json"}


def test_a_study_takes_its_unfinished_run_along_but_nothing_that_others_use(store, rm, compute):
    before = content(store)
    compute(store, *QUICK, "name=other", "vote=5")
    compute(store, *QUICK, "name=other", "vote=7")
    killed = plan_run("virtual-sensor", store.url, "small", folds=1, overrides=(*QUICK, "vote=7"))
    killed.record.begin(store.files)
    assert rm("--study", "other", "--subject", "1", "--yes").status == 0
    assert set(store.scores("other").subject) == {"2"}
    assert rm("--study", "other", "--yes").status == 0
    assert killed.missing() == {} and before < content(store)
    assert rm("--study", "virtual-sensor", "--yes").status == 0
    assert set(store.files.documents("index")) == {
        path for path in before if path.startswith(("index/recording/", "index/live/"))
    }


def test_a_copy_under_another_name_keeps_its_results(store, rm, compute, store_of):
    store_of(store.url, [entry.read() for entry in store.entries("small", "2")], "copy")
    assert compute(store, *QUICK, dataset="copy") == []
    assert rm("--yes").status == 0
    assert compute(store, *QUICK, dataset="copy") == [] and verify(store.files)[1] == []


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("n\n", 1), ("\n", 1), ("", 1)])
def test_it_asks_first(store, rm, monkeypatch, answer, status):
    before = content(store)
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    outcome = rm()
    assert outcome.status == status and "virtual-sensor" in outcome.out and "y/N" in outcome.err
    assert content(store) == (before if status else {"myoguard.json"})


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (("--dataset", "smal"), "'small'"),
        (("--subject", ""), "subject of data set"),
        (("--study", "virtual"), "'virtual-sensor'"),
        (("--study", "virtual-sensor", "--subject", "3"), "subject of study"),
    ],
)
def test_an_unknown_name_removes_nothing(store, rm, options, named):
    before, outcome = content(store), rm(*options, "--yes")
    assert outcome.status == 2 and named in outcome.err and content(store) == before


def test_it_refuses_what_a_study_an_ingest_or_a_capture_uses(store, rm, store_of):
    store_of(store.url, [store.entries("small", "2")[0].read()], "noise")
    noisy = (*QUICK, "contamination.contaminants=[{name='ecg', source='noise'}]")
    before = content(store)
    with claimed(plan_run("virtual-sensor", store.url, "small", folds=1, overrides=noisy)):
        for options in (("--subject", "1"), ("--study", "virtual-sensor"), ("--dataset", "noise")):
            outcome = rm(*options, "--yes")
            assert outcome.status == 2 and "running study" in outcome.err
    with store.ingesting("small"):
        assert rm("--yes").status == 2
    with capturing(store, "1"):
        assert "capture is recording" in rm("--subject", "1", "--yes").err
        assert before < content(store)
        assert rm("--subject", "2", "--yes").status == 0


def test_no_study_starts_during_a_removal_and_nothing_unlisted_goes(store):
    run = plan_run("virtual-sensor", store.url, "small", folds=1, overrides=QUICK)
    refused = pytest.raises(InputError, match="store rm")
    with leases.lease(store.files, [REMOVING]), refused, claimed(run):
        pass
    agreed = plan_removal(store.files, Scope("small"))
    with capturing(store, "3"):
        pass
    with pytest.raises(InputError, match="nothing was removed"):
        remove(store.files, agreed)
    assert len(store.entries("small")) == 4


def test_a_killed_commands_lease_ends_at_once_on_its_own_computer(tmp_path, monkeypatch):
    program = (
        "import os, sys; from myoguard.storage.backend.leases import Files, lease\n"
        "with lease(Files(sys.argv[1]), ['key']): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True)
    assert leases.claims(Files(tmp_path))[0] == set()
    monkeypatch.setattr(leases.socket, "gethostname", lambda: "another computer")
    assert leases.claims(Files(tmp_path))[0] == {"key"}


def test_a_kill_at_any_step_leaves_a_sound_store_and_the_rest_can_be_removed(
    store, tmp_path, monkeypatch
):
    scope, states, really_remove = Scope("small", "1"), [], Files.remove
    others = store.scores().query("subject == '2'").reset_index(drop=True)

    def copy_then_remove(files, path):
        copy = tmp_path / str(len(states))
        states.append(shutil.copytree(store.url, copy, copy_function=os.link))
        if path.endswith(".zarr"):  # half deleted
            (copy / path / ".zattrs").unlink()
        shutil.rmtree(copy / "running")
        really_remove(files, path)

    with monkeypatch.context() as patch:
        patch.setattr(Files, "remove", copy_then_remove)
        remove(store.files, plan_removal(store.files, scope))
    assert len(states) > 15
    for number, state in enumerate(states[:-2]):  # the last two remove the lease
        killed = open_store(state)
        assert rebuild_manifests(killed.files) == [] and verify(killed.files)[1] == []
        listed = [entry.subject for entry in killed.entries("small")]
        assert listed in (["1", "1", "2"], ["2"])
        if listed == ["2"] and number % 2:
            list(collect(killed.files, dry_run=False))
        else:
            remove(killed.files, plan_removal(killed.files, scope))
        assert content(killed) == content(store)
    pd.testing.assert_frame_equal(store.scores(), others)
