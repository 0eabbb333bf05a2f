import errno
import multiprocessing
import time

import numpy as np
import pandas as pd
import pytest

from myoguard.storage.backend.files import Files
from myoguard.storage.cleanup.maintenance import verify

STUDY = ("methods=tvk,tvarma-retrain", "contamination.contaminants=mains,motion")
STUDY += ("detector.examples=100",)

forks = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, store_of, small_subject, compute):
    twin = store_of(tmp_path_factory.mktemp("twin"), [small_subject("1"), small_subject("2")])
    compute(twin, *STUDY)
    return twin.scores()


def published(store):
    return {path: store.files.read(path) for path in store.files.documents("index")}


def started(compute, store):
    process = multiprocessing.get_context("fork").Process(target=compute, args=(store, *STUDY))
    process.start()
    return process


@forks
@pytest.mark.filterwarnings("ignore:.*fork")
def test_killing_at_ten_random_moments_loses_and_repeats_no_finished_work(
    small_store, compute, undisturbed
):
    finished = published(small_store)
    for delay in np.random.default_rng(0).uniform(0, 0.05, 10):
        process = started(compute, small_store)
        while process.is_alive() and len(small_store.files.documents("index")) == len(finished):
            time.sleep(0.005)
        time.sleep(delay)
        process.kill()
        process.join()
        assert finished.items() <= published(small_store).items()
        finished = published(small_store)
    assert compute(small_store, *STUDY)
    assert finished.items() <= published(small_store).items()
    assert verify(small_store.files)[1] == []
    pd.testing.assert_frame_equal(small_store.scores(), undisturbed)


@forks
@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_same_study_twice_at_once_leaves_one_copy_of_each_artifact(
    small_store, compute, undisturbed
):
    processes = [started(compute, small_store) for _ in range(2)]
    for process in processes:
        process.join()
        assert process.exitcode == 0
    pd.testing.assert_frame_equal(small_store.scores(), undisturbed)
    assert len(small_store.files.names("artifacts/preprocess")) == len(
        small_store.files.names("index/preprocess")
    )


def test_a_full_disk_publishes_nothing_half_written(small_store, compute, undisturbed, monkeypatch):
    write, room = Files.write, 0

    def write_until_full(self, path, data):
        nonlocal room
        write(self, path, data[: max(0, room)])
        room -= len(data)
        if room < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Files, "write", write_until_full)
        for room in (100, 500_000, 1_500_000):  # noqa: B007
            with pytest.raises(OSError, match="No space"):
                compute(small_store, *STUDY)
    assert verify(small_store.files)[1] == []
    compute(small_store, *STUDY)
    pd.testing.assert_frame_equal(small_store.scores(), undisturbed)
