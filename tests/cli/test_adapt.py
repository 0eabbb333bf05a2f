import json
import re

import numpy as np
import pytest
import xarray as xr

from myoguard import Decoder
from myoguard.cli import main
from myoguard.storage.store import open_store

ARM = "sim:?channels=12&rate=500&speed=max"
TURNED = f"{ARM}&seed=2&turn=-90"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A model, and files with the band turned: with and without labels, and one fist."""
    folder = tmp_path_factory.mktemp("adapt")
    into = ["--store", f"{folder}/store", "--subject", "ann", "--dataset"]
    cues = ["--gestures", "fist,open,pinch", "--repetitions"]
    for command in (
        ["capture", f"{ARM}&seed=1", *into, "lab", *cues, "2"],
        ["train", *into, "lab", "-o", f"{folder}/model"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(command)
    recording = open_store(folder / "store").entries("lab")[0].read()
    samples, labels = np.roll(recording.samples[:10_000], 3, axis=1), np.full(10_000, "", object)
    for trial in recording.trials:
        labels[trial.start : trial.end] = trial.gesture.replace("pinch", "wave")
    head = ",".join(f"emg{n}" for n in range(12))
    for name, table, header in (
        ("use", samples, head),
        ("fist", samples[labels == "fist"], head),
        ("labelled", np.column_stack([samples, labels])[labels != ""], f"{head},label"),
    ):
        np.savetxt(folder / f"{name}.csv", table, "%s", ",", header=header, comments="")
    return folder


@pytest.mark.parametrize(
    ("given", "seen"),
    [
        (["use.csv"], "fist, open, pinch, rest"),
        (["fist.csv", "--gesture", "fist"], "fist"),
        (["labelled.csv"], "fist, open, rest"),
        (["labelled.csv", "--gesture", "open"], "open"),
        ([TURNED, "--gesture", "pinch", "--gesture", "fist"], "fist, pinch"),
        ([TURNED], "fist, open, pinch, rest"),
    ],
)
def test_it_adapts_from_files_or_a_source_and_says_what_it_found(
    cli, lab, tmp_path, monkeypatch, given, seen
):
    monkeypatch.chdir(lab)
    status, out, err = cli("adapt", "model", *given, "-o", tmp_path / "new")
    assert status == 0, err
    assert re.search(f"with gesture {seen}. The band is turned by about (75|80|90|100|105)°", out)
    assert ("Trials of wave are left out" in err) == (given == ["labelled.csv"])
    signal = np.loadtxt("use.csv", delimiter=",", skiprows=1)
    assert Decoder.load("model").predict(signal)["unfamiliar"].any()
    if given[0] != TURNED:
        assert not Decoder.load(tmp_path / "new").predict(signal)["unfamiliar"].any()


def test_rest_alone_leaves_the_model_as_it_was(cli, lab, tmp_path):
    status, out, _ = cli(
        "adapt", lab / "model", TURNED, "--gesture", "rest", "-o", tmp_path / "new"
    )
    assert status == 0 and out.startswith("Nothing was changed")
    with np.load(lab / "model") as old, np.load(tmp_path / "new") as new:
        assert all(np.array_equal(old[name], new[name]) for name in old)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["use.csv", "--gesture", "fits"], "fist"),
        (["use.csv", "labelled.csv"], "use.csv has no labels"),
        (["use.csv", "--gesture", "fist", "--gesture", "open"], "1 files but 2 of --gesture"),
        (["labelled.csv", "--gesture", "pinch"], "no trial is labelled pinch"),
        (["use.csv", "--seconds", "3"], "belongs to a source"),
        (["use.csv", ARM], "either files, or one source"),
        ([ARM, "--raw"], "only --rate and --channels"),
        ([ARM, "--gesture", "fist", "--seconds", "3"], "Drop --seconds or --gesture"),
        ([ARM, "--channels", "1-4"], "has 4 channels"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_wrong_input_is_named_and_nothing_is_written(
    cli, lab, tmp_path, monkeypatch, given, message
):
    monkeypatch.chdir(lab)
    status, _, err = cli("adapt", "model", *given, "-o", tmp_path / "new")
    assert status == 2 and message in err and not (tmp_path / "new").exists()


@pytest.mark.parametrize("adapt", [False, True])
def test_live_says_what_to_do_about_a_turn_and_with_adapt_recovers(cli, lab, tmp_path, adapt):
    record = ["--record", "--store", tmp_path, "--dataset", "runs", "--subject", "ann"]
    options = ["--seconds", 35, *(["--adapt"] if adapt else record)]
    status, out, err = cli("live", lab / "model", f"{TURNED}&turn_at=5", *options)
    unfamiliar = [json.loads(line)["unfamiliar"] for line in out.splitlines()]
    assert status == 0 and not any(unfamiliar[:200]) and any(unfamiliar)
    assert ("Make a few different gestures" if adapt else "Put the band back") in err
    assert ("The band is turned" in err) == adapt
    assert not any(unfamiliar[-200:]) if adapt else any(unfamiliar[-600:])
    if not adapt:
        stored = xr.open_zarr(err.rpartition("The decisions are in ")[2].strip())
        assert stored["unfamiliar"].values.tolist() == unfamiliar[:-1]  # the last is `stopped`
