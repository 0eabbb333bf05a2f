"""The example plugin and its sweep, from the study to `predict`."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from myoguard import Decoder, InputError
from myoguard.flows.study_files import load_study
from myoguard.report import accuracy, style
from myoguard.report.results import Results
from myoguard.storage.studies.records import find_studies

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = str(EXAMPLES / "my_study.toml")
SMALL = "contamination.channels=random", "contamination.counts=1"


@pytest.fixture(scope="module")
def studied(tmp_path_factory, store_of, small_subject, compute):
    store = store_of(tmp_path_factory.mktemp("own"), [small_subject(name) for name in "12"])
    return store, compute(store, *SMALL, study=STUDY)


def test_the_example_beats_plain_lda_under_faults_at_every_window(studied):
    scores = studied[0].scores().query("metric == 'balanced_accuracy' and contaminant == 'mains'")
    means = scores.groupby("method").value.mean()
    assert all(means[f"mine@{ms}"] > means[f"htd-lda@{ms}"] + 0.1 for ms in (100, 200, 300))
    assert len(set(means)) == 6


def test_a_sweep_shares_the_signal_and_has_a_curve(studied):
    store, steps = studied
    assert sum(step.stage == "contaminate" for step in steps) == 2
    results = Results(store.files, find_studies(store.files)[0])
    (block,) = accuracy.by_sweep(results, style.looks(results.methods))
    row = block.table.query("condition == 'no fault' and method == 'mine' and value == 200")
    assert row["mean"].item() == pytest.approx(
        results.clean.query("method == 'mine@200'").value.mean()
    )


def test_an_artifacts_labels_group_and_select(studied):
    decided = studied[0].artifact("classify", subject="1", method="mine@200", contaminant="none")
    means, own = decided.confidence.groupby("gesture").mean(), decided.gesture.values == 2
    assert means.sel(gesture=2).values == pytest.approx(decided.confidence.values[..., own].mean())
    assert set(decided.where(decided.gesture == 2, drop=True).gesture.values) == {2}


def test_a_sweep_leaves_out_methods_that_lack_the_part_and_names_its_slips(tmp_path):
    shutil.copy(EXAMPLES / "my_parts.py", tmp_path)
    study = tmp_path / "study.toml"
    study.write_text(Path(STUDY).read_text().replace("sweep =", "# sweep ="))
    swept = load_study(str(study), ["sweep.detector.factor=1.1,2"]).methods
    assert list(swept) == ["htd-lda", "mine@1.1", "mine@2"]
    assert swept["mine@2"].detector.options == {"factor": 2}
    for override, words in [
        ("sweep.detector.factr=1,2", "No method"),
        ("sweep.preprocess.window=1,2", "window"),
        ("sweep.seed=1,2", "Unknown setting of a method"),
        ("sweep.vote=3,3", "twice"),
        ("sweep.vote=3", "with a list"),
        ("method.mine.detector=my_parts.SureEnough", "has fit and start"),
    ]:
        with pytest.raises(InputError, match=words):
            load_study(str(study), [override])


def test_a_model_with_own_parts_loads_only_with_its_plugin(studied, cli, small_subject, tmp_path):
    model, signal = tmp_path / "mine.model", small_subject("1").samples[:6000]
    where = "--store", studied[0].url, "--dataset", "small", "--subject", "1"
    assert cli("train", *where, "--study", STUDY, "--method", "mine@200", "-o", model).status == 0
    signal[:, 2] *= 1000
    np.save(tmp_path / "signal.npy", signal)
    command = [sys.executable, "-m", "myoguard", "predict", model, tmp_path / "signal.npy"]
    refused = subprocess.run(command, capture_output=True, text=True, cwd=EXAMPLES)
    assert refused.returncode == 2 and "--plugin" in refused.stderr
    command += ["--plugin", EXAMPLES / "my_parts.py"]
    table = pd.read_csv(io.BytesIO(subprocess.run(command, capture_output=True).stdout))
    assert table.fault_3.all() and table.confidence.max() <= 0.75 + 0.25 / 4 + 1e-6
    assert table.accepted.tolist() == (table.confidence >= 0.6).tolist()
    assert table.gesture.tolist() == Decoder.load(model).predict(signal).gesture.values.tolist()


class Confused:
    """Answers with one array too few, as a detector and as a controller."""

    def fit(self, calibration):
        return self

    def start(self, *settings):
        return lambda *given: np.zeros(1)


@pytest.mark.parametrize("kind", ["detector", "control"])
def test_a_wrong_answer_of_an_own_part_is_named(small_subject, kind):
    arm = small_subject("1")
    trials = [arm.samples[trial.start : trial.end] for trial in arm.trials]
    decoder = Decoder("htd-lda", 1000, settings={kind: f"{__name__}.Confused"})
    with pytest.raises(InputError, match="Confused must return"):
        decoder.fit(trials, [trial.gesture for trial in arm.trials])
