import io
import json
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from myoguard import Decoder, InputError
from myoguard.cli import main
from myoguard.datasets.simulator import simulate_subject
from myoguard.storage.store import Store

NAMES = ("rest", "fist, tight", "=open")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A store, a model trained from it, and the simulated recording as a CSV without a rate."""
    folder = tmp_path_factory.mktemp("lab")
    recording = simulate_subject(
        "1", channels=4, rate_hz=500, movements=2, repetitions=2, hold_s=2, rest_s=1
    )
    named = tuple(trial._replace(gesture=NAMES[trial.gesture]) for trial in recording.trials)
    with Store(folder / "store", create=True).ingesting("sim") as batch:
        batch.add(replace(recording, trials=named))
    np.savetxt(folder / "signal.csv", recording.samples[:], delimiter=",")
    with pytest.raises(SystemExit, match="0"):
        main([*training(folder), "-o", str(folder / "model")])
    return folder, recording


def training(folder, subject="1"):
    return ["train", "--store", str(folder / "store"), "--dataset", "sim", "--subject", subject]


def test_predict_prints_what_a_decoder_fitted_in_python_decides(cli, lab):
    folder, recording = lab
    status, out, err = cli("predict", folder / "model", folder / "signal.csv")
    table, samples = pd.read_csv(io.StringIO(out)), recording.samples[:]
    trials = [samples[trial.start : trial.end] for trial in recording.trials]
    expected = (
        Decoder(rate=500)
        .fit(
            trials,
            [NAMES[trial.gesture] for trial in recording.trials],
            repetitions=[trial.repetition for trial in recording.trials],
        )
        .predict(samples)
    )
    assert status == 0
    assert "500 Hz is assumed" in err
    assert set(table.gesture) == {"rest", "fist, tight", "'=open"}
    assert table.gesture.str.lstrip("'").tolist() == expected["gesture"].values.tolist()
    assert table.end.tolist() == expected["end"].values.tolist()
    assert table.accepted.tolist() == expected["accepted"].values.tolist()
    assert np.allclose(table.confidence, expected["confidence"], atol=1e-5)
    assert np.allclose(table.filter(like="fault_"), expected["fault"], atol=1e-4)
    assert np.allclose(table.intensity, expected["intensity"], atol=1e-4)
    last = ["accepted", *table.filter(like="fault_"), "intensity", "unfamiliar", "speed", "reason"]
    assert list(table.columns[4:]) == [*last, "trigger", "awake"]


def test_train_takes_a_layout_and_refuses_one_of_another_size(cli, lab, tmp_path):
    model = tmp_path / "model"
    status, _, err = cli(*training(lab[0]), "--layout", "grid:2x4", "-o", model)
    assert (status, "8 electrodes" in err) == (2, True)
    assert cli(*training(lab[0]), "--layout", "grid:2x2", "-o", model)[0] == 0
    with np.load(model) as arrays:
        assert b'"layout": "grid:2x2"' in arrays["header"].tobytes()


@pytest.mark.parametrize(
    ("options", "theirs"),
    [(["--rate", 2000], "4 channels at 2000 Hz"), (["--channels", "1-3"], "3 channels at 500 Hz")],
)
def test_another_rate_or_channel_count_is_refused_naming_both(cli, lab, options, theirs):
    status, out, err = cli("predict", lab[0] / "model", lab[0] / "signal.csv", *options)
    assert (status, out) == (2, "")
    assert f"signal.csv has {theirs}" in err
    assert "trained on 4 channels at 500 Hz" in err


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        ("9", [], "Unknown subject"),
        ("1", ["--method", "oracle"], "only in a study"),
        ("1", ["--sessions", "x"], "Unknown session"),
        ("1", ["--method", "htd-lda", "-o", "no/such/folder"], "cannot be written"),
    ],
)
def test_train_explains_wrong_options_and_writes_nothing(
    cli, lab, tmp_path, monkeypatch, subject, options, message
):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli(*training(lab[0], subject), "-o", "model", *options)
    assert status == 2
    assert message in err
    assert not list(tmp_path.iterdir())


def test_train_takes_a_method_as_a_study_defines_it(cli, lab, tmp_path):
    (tmp_path / "own.toml").write_text(
        'methods = ["mine"]\n[method.mine]\nbase = "htd-lda"\npreprocess.step_ms = 120\n'
        'classifier = "sklearn.naive_bayes.GaussianNB"'
    )
    chosen = ("--study", tmp_path / "own.toml", "--method", "mine")
    assert cli(*training(lab[0]), *chosen, "-o", tmp_path / "model").status == 0
    decided = Decoder.load(tmp_path / "model").predict(lab[1].samples[:])
    assert decided.method == "mine" and set(np.diff(decided.end)) == {60}


def test_train_does_not_overwrite_a_file_that_is_no_model(cli, lab, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    outcome = cli(*training(lab[0]), "-o", tmp_path / "notes.txt")
    assert outcome.status == 2 and (tmp_path / "notes.txt").read_text() == "mine"


def saved_as(path, samples, names):
    np.savetxt(path, samples, delimiter=",", header=",".join(names), comments="")
    return path


def test_a_signal_in_another_unit_is_converted_and_one_without_a_unit_gets_a_warning(
    cli, lab, tmp_path
):
    folder, recording = lab
    model, samples = folder / "model", 1000 * recording.samples[:].astype(float)
    stated = saved_as(tmp_path / "mV.csv", samples, [f"EMG {n} (mV)" for n in "abcd"])
    expected = pd.read_csv(io.StringIO(cli("predict", model, folder / "signal.csv").out))
    outcome = cli("predict", model, stated)
    assert pd.read_csv(io.StringIO(outcome.out))["gesture"].equals(expected["gesture"])
    assert "is in mV and the model in V, so it is converted" in outcome.err
    assert "times louder" not in outcome.err
    *live, _ = map(json.loads, cli("live", model, f"replay:{stated}?speed=max").out.splitlines())
    assert [each["accepted"] for each in live] == expected["accepted"].tolist()
    assert "recognises this signal already" in cli("adapt", model, stated, "-o", tmp_path / "m").out
    bare = saved_as(tmp_path / "bare.csv", samples, [f"EMG {n}" for n in "abcd"])
    for command in (("predict", model, bare), ("live", model, f"replay:{bare}?speed=max")):
        assert "times louder than the loudest gesture" in cli(*command).err


@pytest.mark.parametrize(
    ("names", "refused"),
    [("B,A,C,D", True), ("b,a,c,other", True), ("A,B,C,D", False), ("b,c,d,e", False)],
)
def test_channels_in_another_order_are_refused_whatever_their_case(lab, names, refused):
    decoder = Decoder.load(lab[0] / "model")
    decoder.channels = tuple("abcd")
    with pytest.raises(InputError, match="in the order") if refused else nullcontext():
        decoder.require(500, names.split(","))
