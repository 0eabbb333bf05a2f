import gzip
import os
import zipfile

import numpy as np
import pytest

from myoguard.stages.ingest.inbox import ingest_new
from myoguard.storage.recordings.catalogue import RECORDINGS
from myoguard.storage.store import Store


def table(seed):
    rows = np.random.default_rng(seed).integers(-99, 99, (100, 3))
    return "".join(f"{a},{b},{c}\n" for a, b, c in rows).encode()


class Inbox:
    def __init__(self, folder):
        self.root, self.store = folder / "inbox", Store(folder / "store", create=True)
        self.root.mkdir()

    def put(self, name, content, settled=True):
        path = self.root / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        if settled:
            os.utime(path, (0, 0))

    def look(self, rate_hz=100):
        """The files that were opened, by whether they were good."""
        summary = ingest_new(str(self.root), self.store, "lab", None, {"rate_hz": rate_hz}, 30)
        if summary is None:
            return None
        places = {**dict.fromkeys(summary.stored, "good"), **dict.fromkeys(summary.bad, "bad")}
        return {place.removeprefix(f"{self.root}/"): how for place, how in places.items()}


@pytest.fixture
def inbox(tmp_path):
    inbox = Inbox(tmp_path)
    inbox.put("a.csv", table(0))
    assert inbox.look() == {"a.csv": "good"}
    return inbox


def test_only_new_files_and_archives_are_read(inbox, tmp_path):
    assert inbox.look() is None
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("x/b.csv", table(1))
    inbox.put("b.zip", (tmp_path / "b.zip").read_bytes())
    inbox.put("c.csv.gz", gzip.compress(table(2)))
    assert inbox.look() == {"b.zip/x/b.csv": "good", "c.csv.gz": "good"}
    inbox.put("day2/a.csv", table(3))
    assert inbox.look() == {"day2/a.csv": "good"}
    assert inbox.look() is None and len(inbox.store.entries("lab")) == 4


def test_a_note_that_a_power_cut_emptied_costs_one_more_reading(inbox):
    (note,) = inbox.store.files.documents("watched")
    inbox.store.files.write(note, b"")
    assert inbox.look() == {"a.csv": "good"}
    assert inbox.look() is None and len(inbox.store.entries("lab")) == 1


def test_a_file_that_is_being_copied_waits(inbox):
    inbox.put("b.zip", b"PK", settled=False)
    inbox.put("c.csv", table(1), settled=False)
    inbox.put("day2/c.csv", table(2))
    assert inbox.look() == {"day2/c.csv": "good"}
    inbox.put("c.csv", table(1))
    assert inbox.look() == {"c.csv": "good"}


def test_a_bad_file_alone_is_tried_again(inbox):
    inbox.put("b.csv", table(1) + b"1,2\n" + table(1))
    inbox.put("c.csv", table(2))
    assert inbox.look() == {"b.csv": "bad", "c.csv": "good"}
    assert inbox.look() == {"b.csv": "bad"}
    inbox.put("b.csv", table(1))
    assert inbox.look() == {"b.csv": "good"}


def test_a_changed_file_late_labels_and_other_options_are_not_ignored(inbox):
    inbox.put("b.csv", table(1))
    inbox.look()
    inbox.put("a_events.csv", b"onset,label\n0,fist\n")
    assert inbox.look() == inbox.look() == {"a.csv": "bad"}
    (inbox.root / "a_events.csv").unlink()
    inbox.put("b.csv", table(1) + table(2))
    assert inbox.look() == {"a.csv": "good", "b.csv": "bad"}
    assert inbox.look(rate_hz=200) == {"a.csv": "bad", "b.csv": "bad"}


def test_a_recording_that_left_the_store_is_read_again(inbox, tmp_path):
    (manifest,) = (tmp_path / "store" / RECORDINGS).glob("*/*/*.json")
    manifest.unlink()
    assert inbox.look() == {"a.csv": "good"}


def test_the_note_of_an_earlier_release_costs_one_more_reading(inbox, tmp_path):
    (note,) = (tmp_path / "store/watched").iterdir()
    note.write_text('"0123abcd"')
    assert inbox.look() == {"a.csv": "good"}
    assert inbox.look() is None
