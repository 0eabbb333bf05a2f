import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from myoguard import DamagedStoreError, InputError, open_store
from myoguard.core.recording import Recording, Trial
from myoguard.storage.artifacts.artifact import load, published, publishing
from myoguard.storage.artifacts.keys import Identity
from myoguard.storage.store import Store

pytestmark = pytest.mark.filterwarnings("error")


def recording(samples=None, **changes):
    samples = np.arange(60, dtype=np.int16).reshape(20, 3) if samples is None else samples
    trials = (Trial(0, 8, "fist", 1), Trial(10, 20, "open", 1))
    names = tuple("abcdef"[: samples.shape[1]])
    return replace(Recording(samples, 1000.0, names, "mV", trials=trials), **changes)


@pytest.mark.parametrize(
    "value", [np.int16(-32768), np.int64(2**62 + 1), np.float64(0.1) ** 7, np.float32(np.nan), 0]
)
def test_sample_values_survive_exactly(tmp_path, store_of, value):
    samples = np.full((20, 3), value)
    store = store_of(tmp_path, [recording(samples)])
    plain = xr.open_zarr(store.entries()[0].artifact.location).emg.values
    for read in (plain, store.recordings("small").emg.values):
        assert read.dtype == samples.dtype
        np.testing.assert_array_equal(read, samples)


def test_samples_are_found_by_the_users_own_labels(tmp_path, store_of):
    found = store_of(tmp_path, [recording()]).recordings("small", subject="1", gesture="open")
    np.testing.assert_array_equal(found.emg, recording().samples[10:])
    assert set(found.gesture.values) == {"open"}
    assert (found.rate_hz, found.unit, found.time_s.values[0]) == (1000, "mV", 0.01)


def test_recordings_of_other_shapes_are_kept_apart_and_never_padded(tmp_path, store_of):
    store = store_of(tmp_path, [recording(), recording(np.ones((31, 5)), subject="2")])
    assert store.recordings("small", subject="2").emg.shape == (31, 5)
    with pytest.raises(InputError, match="subject="):
        store.recordings("small")


def test_adding_twice_changes_no_file(tmp_path, store_of, snapshot):
    store_of(tmp_path, [recording()])
    before = snapshot(tmp_path)
    store_of(tmp_path, [recording()])
    assert snapshot(tmp_path) == before


def test_a_recording_is_never_overwritten(tmp_path, store_of, snapshot):
    store_of(tmp_path, [recording()])
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="never overwritten"):
        store_of(tmp_path, [recording(name="new", subject="2"), recording(np.ones((20, 3)))])
    assert snapshot(tmp_path) == before


def test_a_failed_first_batch_leaves_no_folder(tmp_path, store_of):
    with pytest.raises(InputError, match="overlap"):
        store_of(tmp_path / "s", [recording(), recording(trials=(Trial(0, 99, 1, 1),))])
    assert not (tmp_path / "s").exists()


def test_names_cannot_leave_the_store_or_collide_by_case(tmp_path, store_of):
    names = ["../../x", "/etc/x", "A", "a", "CON", "x" * 999]
    store = store_of(tmp_path / "s", [recording(subject=name) for name in names], "../up")
    assert [path.name for path in tmp_path.iterdir()] == ["s"]
    assert sorted(entry.subject for entry in store.entries("../up")) == sorted(names)
    folders = [path.name.lower() for path in (tmp_path / "s/index/recording").glob("*/*")]
    assert len(set(folders)) == len(names)


@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-1] + b"?")]
)
def test_a_missing_or_damaged_chunk_is_an_error_and_ingesting_repairs_it(tmp_path, store_of, harm):
    store = store_of(tmp_path, [recording()])
    harm(Path(store.entries()[0].artifact.location, "emg", "0.0"))
    with pytest.raises(DamagedStoreError, match="store verify"):
        store.recordings("small").emg.load()
    store_of(tmp_path, [recording()])
    np.testing.assert_array_equal(store.recordings("small").emg, recording().samples)


def test_an_artifact_is_invisible_until_whole_and_the_first_writer_wins(tmp_path):
    files, identity = Store(tmp_path, create=True).files, Identity("features", 1, {})
    with publishing(files, identity) as slow:
        slow.put("features", np.zeros((2, 2, 2)))
        assert not published(files, "features", identity.key)
        assert not list(tmp_path.rglob(".z*"))
        with publishing(files, identity) as quick:
            quick.put("features", np.ones((2, 2, 2)))
    assert load(files, "features", identity.key).read("features").all()
    assert len(files.names("artifacts/features")) == 1


def test_keys_follow_content_not_spelling():
    key = Identity("classify", 1, {"c": 10, "gamma": (1, 2)}, ("a",)).key
    assert Identity("classify", 1, {"gamma": [1.0, 2], "c": 10.0}, ("a",)).key == key
    assert Identity("classify", 2, {"c": 10, "gamma": (1, 2)}, ("a",)).key != key
    assert Identity("classify", 1, {"c": 10, "gamma": (1, 2)}, ("b",)).key != key


def test_a_folder_with_other_files_or_a_newer_format_is_refused(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(InputError, match="not a myoguard store"):
        Store(tmp_path, create=True)
    (tmp_path / "myoguard.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        open_store(tmp_path)
