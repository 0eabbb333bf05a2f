"""An ingest's recordings appear together or not at all, and what a killed one leaves is freed."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from myoguard import open_store
from myoguard.core.recording import Recording, Trial
from myoguard.storage.backend import leases
from myoguard.storage.backend.files import Files
from myoguard.storage.cleanup.maintenance import collect, verify
from myoguard.storage.cleanup.rebuilding import rebuild_manifests
from myoguard.storage.recordings.catalogue import find, find_published
from myoguard.storage.store import Store

KILLED_WHILE_READING = """
import os, sys
from myoguard.stages.ingest import ingest
ingest(*sys.argv[1:], "lab", rate_hz=200, on_file=lambda place: "b.csv" in place and os._exit(9))
"""


def trials(count):
    rng = np.random.default_rng(0)
    return [
        Recording(
            rng.normal(size=(100, 2)),
            200.0,
            ("a", "b"),
            name=f"{number}.csv",
            trials=(Trial(0, 100, number % 2, number // 2),),
        )
        for number in range(count)
    ]


def states_after_a_kill(folder, store_of, monkeypatch):
    """A copy of the store from before each of an ingest's publications and deletions."""
    states = []

    def copying(method):
        def copy_first(files, *arguments, **options):
            if os.path.exists(files.url):
                copy, ignored = folder / str(len(states)), shutil.ignore_patterns("running")
                states.append(shutil.copytree(files.url, copy, ignore=ignored))
            return method(files, *arguments, **options)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("publish", "remove"):
            patch.setattr(Files, name, copying(getattr(Files, name)))
        store_of(folder / "store", trials(3))
    return [Store(state, create=True).files for state in states]


def test_a_kill_at_any_step_leaves_all_recordings_or_none_and_gc_frees_the_rest(
    tmp_path, store_of, monkeypatch
):
    seen = set()
    for files in states_after_a_kill(tmp_path, store_of, monkeypatch):
        count = len(find(files))
        seen.add((count, len(files.documents("index"))))
        assert rebuild_manifests(files) == []
        list(collect(files, dry_run=False))
        assert verify(files) == (count, []) and not files.documents("ingesting")
        assert len(files.names("artifacts/recording")) == count
    assert seen == {(0, 0), (3, 0), (3, 1), (3, 2), (3, 3)}


def test_what_a_killed_ingest_committed_is_neither_stored_twice_nor_missed_by_rm(
    tmp_path, store_of, monkeypatch, cli
):
    states = states_after_a_kill(tmp_path, store_of, monkeypatch)
    again, removed, *_ = (each for each in states if find(each) and not each.documents("index"))
    store_of(again.url, trials(3))
    assert len(again.documents("index")) == len(again.names("artifacts/recording")) == 3
    assert cli("store", "rm", "--store", removed.url, "--dataset", "small", "--yes").status == 0
    assert find(removed) == [] and removed.below("artifacts") == []


def test_a_reader_sees_no_part_of_an_ingest_that_commits_while_it_looks(
    tmp_path, store_of, monkeypatch
):
    states = states_after_a_kill(tmp_path, store_of, monkeypatch)
    half_way = next(each for each in states if len(each.documents("index")) == 1)
    stale = {"documents": [[]], "names": [[]]}  # the index and the notes before the commit
    for name, answers in stale.items():
        real = getattr(half_way, name)
        monkeypatch.setattr(half_way, name, lambda p, a=answers, r=real: a.pop() if a else r(p))
    assert len(find_published(half_way)) == 3


def test_gc_frees_the_groups_and_the_unpacked_archive_of_a_killed_ingest(tmp_path, cli):
    temporary, store = tmp_path / "tmp", tmp_path / "store"
    temporary.mkdir()
    with zipfile.ZipFile(tmp_path / "lab.zip", "w") as archive:
        for name, each in zip(("a.csv", "b.csv"), trials(2), strict=True):
            archive.writestr(name, "".join(f"{a},{b}\n" for a, b in each.samples))
    program = [sys.executable, "-c", KILLED_WHILE_READING, tmp_path / "lab.zip", store]
    assert subprocess.run(program, env={**os.environ, "TMPDIR": str(temporary)}).returncode == 9
    assert list(temporary.rglob("a.csv")) and Files(store).below("artifacts")
    assert "2 removed" in cli("store", "gc", "--store", store).out
    assert not os.listdir(temporary) and Files(store).below("") == []


def test_gc_spares_a_running_ingest_and_one_that_it_took_for_dead_stores_nothing(
    tmp_path, monkeypatch
):
    store = Store(tmp_path, create=True)
    first, second = trials(2)
    with pytest.raises(OSError, match="Nothing was stored"), store.ingesting("lab") as batch:
        batch.add(first)
        assert list(collect(store.files, dry_run=False)) == []
        monkeypatch.setattr(leases, "EXPIRES_S", 0)
        assert len(list(collect(store.files, dry_run=False))) == 1
        batch.add(second)
    assert store.files.below("") == ["myoguard.json"]


def test_verify_rebuilds_an_ingested_recordings_missing_manifest(tmp_path, store_of, cli):
    store = store_of(tmp_path, trials(2))
    lost = next(tmp_path.glob("index/**/*.json"))
    before = store.files.read_json(lost.relative_to(tmp_path).as_posix())
    lost.unlink()
    assert "0 removed" in cli("store", "gc", "--store", tmp_path).out
    assert "is rebuilt" in cli("store", "verify", "--store", tmp_path).out
    assert before in [entry.artifact.manifest for entry in store.entries()]


def test_a_group_of_the_first_release_without_a_manifest_is_reported_until_it_is_ingested_again(
    tmp_path, store_of, cli
):
    group = Path(store_of(tmp_path, trials(1)).entries()[0].artifact.location)
    group.rename(str(group).replace(".i", "."))
    next(tmp_path.glob("index/**/*.json")).unlink()
    assert "0 removed" in cli("store", "gc", "--store", tmp_path).out
    outcome = cli("store", "verify", "--store", tmp_path)
    assert outcome.status == 1 and "name 0.csv): ingest" in outcome.out
    store_of(tmp_path, trials(1))
    assert "1 removed" in cli("store", "gc", "--store", tmp_path).out
    assert cli("store", "verify", "--store", tmp_path).out == "1 checked, 0 damaged\n"


@pytest.mark.parametrize("text", ['{"format": "myog', "[]", "{}"])
def test_verify_mends_a_damaged_marker_but_not_another_programs_file(tmp_path, store_of, cli, text):
    store, other = Path(store_of(tmp_path / "store", trials(1)).url), tmp_path / "other"
    other.mkdir()
    for folder in (store, other):
        (folder / "myoguard.json").write_text(text)
    assert "written again" in cli("store", "verify", "--store", store).out and open_store(store)
    outcome = cli("store", "verify", "--store", other)
    assert outcome.status == 2 and "not a myoguard store" in outcome.err
    assert (other / "myoguard.json").read_text() == text


def test_small_recordings_share_their_equal_files_but_never_those_of_their_samples(
    tmp_path, store_of
):
    store = store_of(tmp_path, trials(12))
    paths = [path for path in (tmp_path / "artifacts").rglob("*") if path.is_file()]
    assert len({path.stat().st_ino for path in paths}) < len(paths) / 3
    assert {path.stat().st_nlink for path in paths if path.parent.name == "emg"} == {1}
    for entry in store.entries():
        plain = xr.open_zarr(entry.artifact.location, consolidated=False).load()
        assert (plain.gesture.item(), plain.repetition.item()) == entry.trials[0][2:]
