"""A simulated disk that keeps only what was synced, cut off at every step of a capture's end."""

import json
import os
import stat
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard import DamagedStoreError, InputError, open_store
from myoguard.core.errors import DamageWarning
from myoguard.datasets.sources.base import Mark, Signal
from myoguard.storage.journal_publishing import publish_journal, recover_journals
from myoguard.storage.journals.writer import Journal, decision_dtype
from myoguard.storage.store import Store

SIGNAL = Signal(100, ("a", "b"), "V", "float32")
SENT = np.random.default_rng(0).standard_normal((300, 2), np.float32)
CHANGES = ("fsync", "link", "replace", "unlink", "remove", "rmdir", "mkdir")


class Disk:
    """Notes what a power cut would leave below `root` after each change.

    A file keeps the bytes it had when it was last synced. Of a folder's changes since its last
    sync, the disk may keep none, all, or (worst for a copy that replaces its original) only the
    deletions.
    """

    def __init__(self, root, monkeypatch):
        self.root, self.synced, self.cuts, self.watching = root, {}, [], False
        self.held = []  # open files, so that no inode's number is used twice
        monkeypatch.setattr(os, "fsync", self.sync)
        for name in CHANGES:
            monkeypatch.setattr(os, name, self.watched(getattr(os, name)))

    def watched(self, change):
        def call(*arguments, **options):
            change(*arguments, **options)
            if self.watching:
                self.cut()

        return call

    def sync(self, descriptor):
        self.held.append(os.dup(descriptor))
        path, status = Path(f"/proc/self/fd/{descriptor}"), os.fstat(descriptor)
        is_folder = stat.S_ISDIR(status.st_mode)
        self.synced[status.st_ino] = self.listing(path) if is_folder else path.read_bytes()

    @staticmethod
    def listing(folder):
        if not folder.is_dir():
            return {}
        with os.scandir(folder) as found:
            return {each.name: (each.inode(), each.is_dir()) for each in found}

    def cut(self):
        for kept in ("none", "all", "deletions"):
            left = dict(self.left(self.root, self.root.stat().st_ino, kept))
            if left not in self.cuts:
                self.cuts.append(left)

    def left(self, folder, inode, kept):
        now, before = self.listing(folder), self.synced.get(inode, {})
        names = {"none": before, "all": now, "deletions": dict(before.items() & now.items())}[kept]
        for name, (inner, is_folder) in names.items():
            if is_folder:
                yield from self.left(folder / name, inner, kept)
            else:
                yield (folder / name).relative_to(self.root), self.synced.get(inner, b"")


def captured(store, subject="ann", samples=SENT, name="take"):
    """An open journal with all its samples and two decisions on the disk."""
    store.establish()
    labels = {"dataset": "lab", "subject": subject, "session": "1", "name": name}
    journal = Journal(store.files, SIGNAL, labels, {"gestures": [0, 7]})
    journal.append(samples, [Mark(10, "fist"), Mark(200, None)])
    journal.decide(np.ones(2, decision_dtype(2)))
    journal.close()
    return journal


def published(store, *arguments, **options):
    with captured(store, *arguments, **options) as journal:
        return publish_journal(store, journal.folder)


@pytest.mark.skipif(sys.platform != "linux", reason="reads a descriptor's file through /proc")
def test_a_capture_survives_a_power_cut_at_every_step_of_its_publication(tmp_path, monkeypatch):
    (tmp_path / "disk").mkdir()
    with monkeypatch.context() as patch:
        disk = Disk(tmp_path / "disk", patch)
        store = Store(tmp_path / "disk/new/store", create=True)
        with captured(store) as journal:
            disk.watching = True
            disk.cut()
            publish_journal(store, journal.folder)
    for descriptor in disk.held:
        os.close(descriptor)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    with_journal = [any(path.name == "header.json" for path in cut) for cut in disk.cuts]
    assert len(disk.cuts) > 30 and with_journal[0] and not with_journal[-1]
    for number, cut in enumerate(disk.cuts):
        for path, data in cut.items():
            (tmp_path / str(number) / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / str(number) / path).write_bytes(data)
        after = open_store(tmp_path / str(number) / "new/store")
        for recovered in (False, True):
            (entry,) = after.entries("lab")
            assert_array_equal(entry.read().samples[:], SENT)
            assert entry.trials[0][:3] == (10, 200, "fist")
            if not recovered:
                recover_journals(after)
        assert after.decisions("lab").gesture.values.tolist() == [7, 7]


def test_a_disk_that_fails_to_sync_keeps_the_journal(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(5, "Input/output error")

    store = Store(tmp_path / "store", create=True)
    with captured(store) as journal:
        monkeypatch.setattr(os, "fsync", fail)
        with pytest.raises(OSError, match="Input/output"):
            publish_journal(store, journal.folder)
    assert store.entries("lab")[0].notes["interrupted"]
    assert_array_equal(store.recordings("lab").emg, SENT)


def manifest_of(store, artifact):
    return next(Path(store.url, "index").rglob(f"{artifact.key}.json"))


def test_a_damaged_manifest_hides_nothing_else_and_is_never_passed_over_in_silence(tmp_path, cli):
    store = Store(tmp_path / "store", create=True)
    entry, decisions = published(store)
    published(store, samples=2 * SENT, name="second")
    published(store, "bob")
    for artifact in (entry.artifact, decisions):
        manifest_of(store, artifact).write_bytes(b"")

    listing = cli("store", "ls", "--store", store.url)
    assert listing.status == 0 and "store verify" in listing.err
    assert listing.out.splitlines()[1].split()[:3] == ["lab", "2", "2"]
    with pytest.warns(DamageWarning, match=entry.key):
        assert [each.name for each in store.entries("lab", "ann")] == ["second"]
    with pytest.warns(DamageWarning):
        assert store.decisions("lab", subject="bob").sizes["window"] == 2
    with pytest.raises(DamagedStoreError, match="store verify"):
        store.require_whole("lab", "ann")
    with pytest.warns(DamageWarning):
        study = cli("run", "demo", "--store", store.url, "--dataset", "lab", "--subjects", "ann")
    assert study.status == 1 and "subject ann: A damaged manifest" in study.err


@pytest.mark.parametrize("harm", [lambda path: path.write_bytes(b""), Path.unlink])
def test_verify_rebuilds_a_captures_manifests_and_the_marker_as_they_were(tmp_path, cli, harm):
    store = Store(tmp_path / "store", create=True)
    published(store)
    before = {path: json.loads(path.read_bytes()) for path in tmp_path.rglob("*.json")}
    for path in before:
        harm(path)
    with pytest.raises((InputError, DamagedStoreError), match="store verify"):
        open_store(store.url)
    outcome = cli("store", "verify", "--store", store.url)
    assert outcome.status == 0 and outcome.out.count("is rebuilt") == 2
    assert {path: json.loads(path.read_bytes()) for path in before} == before


@pytest.mark.parametrize(
    "harm",
    [
        Path.unlink,
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9] + bytes(9)),
    ],
)
def test_verify_rebuilds_no_manifest_for_samples_that_are_not_whole(tmp_path, cli, harm):
    store = Store(tmp_path / "store", create=True)
    entry, _ = published(store)
    manifest_of(store, entry.artifact).write_bytes(b"")
    harm(Path(entry.artifact.location, "emg", "0.0"))
    outcome = cli("store", "verify", "--store", store.url)
    assert outcome.status == 1 and "1 damaged" in outcome.out and "rebuilt" not in outcome.out
    published(store)
    assert_array_equal(store.recordings("lab").emg, SENT)
