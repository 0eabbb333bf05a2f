import errno
import json
import pickle
import struct
import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from myoguard.core.recording import Recording, Trial
from myoguard.datasets.sources.base import Mark, Signal
from myoguard.storage.journal_publishing import publish_journal, recover_journals
from myoguard.storage.journals.live_decisions import find_decisions
from myoguard.storage.journals.writer import Journal, decision_dtype
from myoguard.storage.store import Store

SIGNAL = Signal(100, ("a", "b"), "V", "float32")
LABELS = {"dataset": "lab", "subject": "ann", "session": "1", "name": "take"}
SENT = np.random.default_rng(0).standard_normal((300, 2), np.float32)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "store", create=True)
    store.establish()
    return store


def test_a_running_journal_is_read_like_any_recording_and_is_left_alone(store):
    with Journal(store.files, SIGNAL, LABELS) as journal:
        journal.append(SENT[:200], [Mark(50, "fist"), Mark(250, None)])
        journal.flush()
        (entry,) = store.entries("lab")
        assert entry.notes["in_progress"] and not entry.notes["interrupted"]
        assert_array_equal(store.recordings("lab", gesture="fist").emg, SENT[50:200])
        assert recover_journals(store) == []
        journal.append(SENT[200:])
        journal.flush()
        assert store.entries("lab")[0].key != entry.key


def test_a_reader_keeps_its_samples_when_the_capture_finishes_under_it(store):
    with Journal(store.files, SIGNAL, LABELS) as journal:
        journal.append(SENT[:200])
        journal.flush()
        lazy = store.recordings("lab").emg
        sent_to_a_worker = pickle.loads(pickle.dumps(store.entries("lab")[0]))
        journal.append(SENT[200:])
        journal.close()
        publish_journal(store, journal.folder)
    assert_array_equal(lazy, SENT[:200])
    assert_array_equal(sent_to_a_worker.read().samples[:], SENT[:200])
    assert [entry.samples for entry in store.entries("lab")] == [300]


def test_a_finished_journal_has_the_key_of_the_same_recording_ingested(store):
    samples = SENT.copy()
    samples[95:110] = np.nan
    with Journal(store.files, SIGNAL, LABELS) as journal:
        journal.append(samples[:100], [Mark(10, 3), Mark(40, None)])
        journal.append(samples[100:])
        journal.close()
        entry, _ = publish_journal(store, journal.folder)
    assert not journal.folder.exists()
    assert (entry.notes["gaps"], entry.notes["interrupted"]) == ([[95, 110]], False)

    same = Recording(samples, 100, ("a", "b"), "V", "ann", trials=(Trial(10, 40, 3, 1),))
    with store.ingesting("other") as batch:
        batch.add(same)
    assert batch.added[0].key == entry.key


def test_a_version_1_journal_cut_in_mid_write_opens_as_interrupted_and_is_recovered(store):
    header = {
        **LABELS,
        "version": 1,
        "rate_hz": 100,
        "channels": ["a", "b"],
        "unit": "V",
        "dtype": "float32",
        "modalities": [],
        "envelope": False,
        "simulated": False,
        "decoder": {"method": "guard", "gestures": ["open", "fist"]},
    }
    decision = struct.pack("<qif?fff", 2, 1, 0.75, True, 1.5, 0, 1)
    for name, data in {
        "header.json": json.dumps(header).encode(),
        "samples.bin": struct.pack("<7f", 1, 2, 3, 4, 5, 6, 7)[:-1],
        "events.jsonl": b'{"mark": [1, "fist", 2]}\n{"mark": [2, nu',
        "decisions.bin": decision + decision[:9],
        "lock": b"",
    }.items():
        store.files.write(f"journals/0/{name}", data)

    for recovered in (1, 0):
        opened = store.recordings("lab")
        assert opened.emg.values.tolist() == [[1, 2], [3, 4], [5, 6]]
        assert opened.attrs["interrupted"] == ["take"]
        assert store.entries("lab")[0].trials == (Trial(1, 3, "fist", 2),)
        assert len(recover_journals(store)) == recovered
    decisions = find_decisions(store.files, "lab")
    assert (decisions.gesture.values.tolist(), decisions.end.values.tolist()) == (["fist"], [2])


def test_a_journal_that_finds_no_room_stays_readable(store, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Journal(store.files, SIGNAL, LABELS) as journal:
        journal.append(SENT)
    monkeypatch.setattr(store.files, "write", full)
    assert recover_journals(store) == []
    assert_array_equal(store.recordings("lab").emg, SENT)


def test_decisions_open_with_plain_xarray(store):
    records = np.zeros(3, decision_dtype(2))
    records["end"], records["gesture"], records["fault"][1] = [100, 200, 300], [1, 0, 1], [0, 1]
    records["intensity"] = [0.5, 0, 1.25]
    with Journal(store.files, SIGNAL, LABELS, {"gestures": [0, 7]}) as journal:
        journal.append(SENT)
        journal.decide(records)
        journal.close()
        entry, decisions = publish_journal(store, journal.folder)
    with warnings.catch_warnings(action="error"):
        opened = xr.open_zarr(decisions.location)
    assert opened.gesture.values.tolist() == [7, 0, 7]
    assert opened.fault.sel(channel="b").values.tolist() == [0, 1, 0]
    assert opened.intensity.values.tolist() == [0.5, 0, 1.25]
    assert opened.attrs["inputs"] == [entry.key]
