import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from myoguard import Decoder, open_store
from myoguard.core.envelope import looks_like_envelope


@pytest.fixture
def files(tmp_path, small_subject):
    """A file for each trial of a simulated envelope, so some hold nothing but rest."""
    arm = small_subject("1")
    envelope = uniform_filter1d(np.abs(arm.samples), 100, axis=0)[::10]
    for number, trial in enumerate(arm.trials):
        file = tmp_path / f"files/{trial.gesture}_{trial.repetition}_{number}.npy"
        file.parent.mkdir(exist_ok=True)
        np.save(file, envelope[trial.start // 10 : trial.end // 10])
    return [tmp_path / "files", "--pattern", "{gesture}_{repetition}_*.npy", "--rate", 100]


def test_a_study_and_train_treat_an_unannounced_envelope_as_one(files, tmp_path, cli, compute):
    scores = {}
    for dataset, flags in {"silent": [], "told": ["--envelope"], "raw": ["--raw"]}.items():
        where = ["--store", tmp_path / "store", "--dataset", dataset]
        ingested = cli("ingest", *files, *where, *flags)
        trained = cli("train", *where, "--subject", 1, "--method", "htd-lda", "-o", tmp_path / "m")
        planned = cli("run", "leaderboard", *where, "--set", "methods=htd-lda", "--dry-run")
        for outcome in (ingested, trained, planned):
            assert ("looks like an envelope" in outcome.err) == (dataset == "silent")
        assert Decoder.load(tmp_path / "m").envelope == (dataset != "raw")
        store = open_store(tmp_path / "store")
        compute(store, "methods=htd-lda", "contamination.contaminants=[]", dataset=dataset)
        scores[dataset] = store.scores(dataset=dataset).value.tolist()
    assert scores["silent"] == scores["told"] != scores["raw"]


@pytest.mark.parametrize("offset", [0, 2000, -2000])
def test_raw_signal_is_no_envelope_whatever_its_offset_and_drift(offset):
    noise = np.random.default_rng(0).normal(0, 20, (4, 5000))
    settling = 300 * np.exp(-np.arange(5000) / 500) * np.sign(offset)
    assert not looks_like_envelope([noise + offset + settling])


def test_an_envelope_is_found_though_it_is_at_work_most_of_the_time():
    random = np.random.default_rng(0)
    levels = np.repeat([0.01, 1, 1.1, 0.9, 1.2, 1, 0.8], 1000)
    assert looks_like_envelope([levels * (1 + 0.05 * random.normal(size=(4, 7000)))])
