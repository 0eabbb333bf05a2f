import os
from pathlib import Path

import pandas as pd
import pytest

from myoguard import DamagedStoreError
from myoguard.storage.artifacts.artifact import Draft
from myoguard.storage.artifacts.keys import Identity
from myoguard.storage.backend.leases import lease

QUICK = ("methods=contaminated", "contamination.contaminants=mains", "classifier=lda")


def test_a_deleted_chunk_is_an_error_until_verify_lets_a_run_rebuild_it(small_store, compute, cli):
    compute(small_store, *QUICK)
    scores = small_store.scores()
    assert cli("store", "verify", "--store", small_store.url).status == 0
    for stage, variable in (("features", "features"), ("score", "value")):
        next(Path(small_store.artifact(stage, subject="1").path, variable).glob("0*")).unlink()
    assert cli("scores", "--store", small_store.url).status == 1
    with pytest.raises(DamagedStoreError):
        compute(small_store, *QUICK, "vote=5")
    outcome = cli("store", "verify", "--store", small_store.url)
    assert outcome.status == 1 and "2 damaged" in outcome.out
    assert sorted(step.stage for step in compute(small_store, *QUICK)) == ["features", "score"]
    pd.testing.assert_frame_equal(small_store.scores(), scores)


def test_verify_reports_a_damaged_recording_and_keeps_it(small_store, cli):
    Path(small_store.entries()[0].artifact.location, "emg", "0.0").write_bytes(b"")
    outcome = cli("store", "verify", "--store", small_store.url)
    assert outcome.status == 1 and "ingest" in outcome.out and "subject 1" in outcome.out
    assert len(small_store.entries()) == 2


def test_gc_takes_superseded_artifacts_only(small_store, compute, cli, snapshot):
    compute(small_store, *QUICK)
    compute(small_store, *QUICK, "vote=5")
    before = snapshot(small_store.url)
    assert "4 would be removed" in cli("store", "gc", "--store", small_store.url, "--dry-run").out
    assert snapshot(small_store.url) == before
    assert "4 removed" in cli("store", "gc", "--store", small_store.url).out
    assert cli("store", "verify", "--store", small_store.url).status == 0
    assert compute(small_store, *QUICK, "vote=5") == []
    assert {step.stage for step in compute(small_store, *QUICK)} == {"classify", "score"}


def test_gc_spares_a_running_studys_work_but_not_a_killed_writers(small_store, compute, cli):
    running = [step.key for step in compute(small_store, *QUICK)]
    compute(small_store, *QUICK, "vote=5")
    draft = Draft(small_store.files, Identity("features", 1, {}))
    draft.put("features", [[[1.0]]])
    with lease(small_store.files, running):
        assert "0 removed" in cli("store", "gc", "--store", small_store.url).out
        for path in Path(small_store.url, draft.path).rglob("*"):
            os.utime(path, (0, 0))
        assert "1 removed" in cli("store", "gc", "--store", small_store.url).out
    assert compute(small_store, *QUICK) == []
