"""Stores that a release wrote open whole. The fixtures are never regenerated."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from myoguard import open_store
from myoguard.storage.cleanup.maintenance import DERIVED, verify


def test_format_one_opens_whole(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "fixtures/store-v1.zip") as archive:
        archive.extractall(tmp_path)
    store = open_store(tmp_path / "store")
    assert verify(store.files) == (14, [])

    recorded = store.recordings("tiny", subject="ann")
    pattern = np.arange(1600).reshape(800, 2) * 37 % 101 - 50
    np.testing.assert_array_equal(recorded.emg, pattern * np.repeat([9, 1, 9, 1], 200)[:, None])
    assert recorded.gesture.values[::200].tolist() == ["fist", "rest", "fist", "rest"]

    for stage in DERIVED:
        found = store.artifact(stage, contaminant="displacement", case=2).load()
        assert set(found.data_vars) == set(xr.open_zarr(found.path).data_vars) != set()
    expected = pd.read_csv(tmp_path / "scores.csv")
    columns = ["subject", "method", "contaminant", "case", "fold", "metric", "value"]
    pd.testing.assert_frame_equal(store.scores()[columns], expected[columns], check_dtype=False)

    assert store.decisions("runs").gesture.values.tolist() == ["fist", "rest"]
    killed = store.recordings("runs", name="killed")
    assert killed.interrupted == ["killed"]
    np.testing.assert_array_equal(killed.emg, np.arange(40).reshape(20, 2))
