import csv
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myoguard.cli import main
from myoguard.storage.store import open_store

ARM = "sim:?channels=6&rate=1000"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """From the first two of the three commands."""
    folder = tmp_path_factory.mktemp("trained")
    into = ["--store", f"{folder}/store", "--dataset", "lab", "--subject", "ann"]
    for command in (
        ["capture", f"{ARM}&speed=max&seed=1", *into, "--gestures", "fist,[red]open"],
        ["train", *into, "-o", f"{folder}/model"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(command)
    return folder / "model"


def messages(outcome):
    assert outcome.status == 0, outcome.err
    *said, last = map(json.loads, outcome.out.splitlines())
    assert (last["event"], last["accepted"], last["speed"]) == ("stopped", False, 0)
    return said


def test_a_model_from_a_guided_capture_recognises_the_arm_live(cli, model):
    decided = messages(cli("live", model, f"{ARM}&speed=max&seed=2", "--seconds", 20))
    at = {each["end"]: each["gesture"] for each in decided}
    made = ["rest", "[red]open", "rest", "fist"] * 2
    assert [at[start + late] for start in range(0, 20000, 5000) for late in (1500, 4000)] == made


@pytest.mark.parametrize("speed", ["max", "8"])
def test_a_replayed_file_gives_the_decisions_of_predict(cli, model, tmp_path, speed):
    samples = open_store(model.with_name("store")).recordings("lab").emg[4000:10000].values
    samples[2000:3000, 1] += 1e-3
    samples[4000:4100] = np.nan
    file = tmp_path / "take.csv"
    np.savetxt(file, samples, delimiter=",")
    _, *predicted = csv.reader(io.StringIO(cli("predict", model, file).out))
    names = ("end", "time_s", "gesture", "confidence", "accepted")
    later = ("intensity", "unfamiliar", "speed", "reason", "trigger", "awake")
    live = [
        list(map(str, (*map(each.get, names), *each["fault"], *map(each.get, later))))
        for each in messages(cli("live", model, f"replay:{file}?speed={speed}"))
    ]
    assert len(live) > 100 and live == predicted


def test_a_lasting_fault_is_told_once_and_so_is_its_end(cli, model):
    said = cli("live", model, f"{ARM}&speed=max&faults=white:2:1-10:-10", "--seconds", 22).err
    assert said.count("needs attention") == said.count("channel 2 is well again") == 1


def test_when_the_signal_stops_it_says_so_and_accepts_nothing_until_it_is_back(cli, model):
    said = messages(cli("live", model, f"{ARM}&speed=2&seed=2&outage=1-4", "--seconds", 5))
    lost, back = (index for index, each in enumerate(said) if "event" in each)
    assert (said[lost]["event"], said[back]["event"]) == ("signal_lost", "signal_back")
    assert said[lost - 1]["end"] == 1000 and said[lost - 1]["accepted"]
    assert not any(each["accepted"] for each in said[lost:] if each.get("end", 0) <= 4000)


def test_record_keeps_the_signal_and_the_printed_decisions(cli, model, tmp_path):
    into = ("--store", tmp_path, "--dataset", "runs", "--subject", "ann")
    source = f"replay:{model.with_name('store')}?speed=max"
    printed = messages(cli("live", model, source, "--record", *into, "--seconds", 9))
    store = open_store(tmp_path)
    sent = open_store(model.with_name("store")).recordings("lab").emg[:9000]
    assert_array_equal(store.recordings("runs").emg, sent)
    kept = store.decisions("runs", subject="ann")
    for name in ("end", "gesture", "accepted"):
        assert kept[name].values.tolist() == [each[name] for each in printed]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim:"], "12 channels at 2000 Hz, but the model was trained on 6 channels at 1000 Hz"),
        ([ARM, "--record"], "Give --store"),
        ([ARM, "--dataset", "runs"], "belong to --record"),
        ([ARM, "--rate", "500"], "Drop one"),
    ],
)
def test_wrong_options_exit_2(cli, model, arguments, message):
    done = cli("live", model, *arguments)
    assert done.status == 2 and message in done.err and not done.out
