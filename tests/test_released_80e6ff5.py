"""A program written against what release 80e6ff5 added. It must pass unchanged in every later one.

It uses what docs/architecture.md lists under "What stays stable", and nothing internal.
"""

import io
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import myoguard
from myoguard.classifiers import GuardClassifier

PARAMETERS = json.loads((Path(__file__).parent / "fixtures/parameters-80e6ff5.json").read_text())
SIZE = {"channels": 8, "rate_hz": 200, "movements": 3, "repetitions": 4, "hold_s": 2, "rest_s": 1}
STUDY = """
base = "everyday"
name = "second"
sessions = ["1", "2"]
methods = ["htd-lda-refitted", "guard-one-round"]
features = { layout = "ring" }
split = { name = "later-sessions", train = 1, adapt_share = 0.5 }
contamination = { contaminants = [] }

[score]
metrics = ["start_ms", "stop_ms", "wrong_moves", "stray_moves", "taught_moves"]
every_ms = 150
settle_ms = 450
rest = 0
wearer = { piece_ms = 1400, fade_ms = 100, untaught_share = 0.4 }
"""


def trials_of(recording):
    return (
        [recording.samples[each.start : each.end] for each in recording.trials],
        [each.gesture for each in recording.trials],
    )


@pytest.fixture
def command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        outcome = cli(*line.split())
        assert outcome.status == status, outcome.err
        return outcome.err if status else outcome.out

    return run


def test_the_decoder_adapts(tmp_path):
    decoder = myoguard.Decoder(rate=200, layout="ring", settings={"classifier": {"caution": 1.1}})
    decoder.fit(*trials_of(myoguard.simulate_subject("1", **SIZE)))
    later = myoguard.simulate_subject("1", **SIZE, session="2", turn_degrees=90, turn_at_s=0)
    trials, gestures = trials_of(later)
    for adapted in (decoder.adapt([later.samples[:]]), decoder.adapt(trials, gestures=gestures)):
        found = adapted.finding
        assert found.changed and found.seconds > 10 and 60 < found.turn_degrees < 120
        assert not found.mirrored and not found.reason and found.faulty == ()
        assert set(found.gestures) <= {0, 1, 2, 3} and "turned" in str(found)
    adapted.save(tmp_path / "model")
    decided = myoguard.Decoder.load(tmp_path / "model").predict(trials[0])
    assert decided.gesture[-1] == gestures[0] and not decided.unfamiliar[-1]
    assert decided.intensity.max() > 0
    stream = decoder.stream(adapt=True)
    assert {"intensity", "unfamiliar"} <= set(stream.push(trials[0])) and stream.findings == []


def test_every_parameter_is_accepted_by_the_parts_that_took_it():
    settings = {"classifier": PARAMETERS, "detector": {"parameters": PARAMETERS["parameters"]}}
    trials, gestures = trials_of(myoguard.simulate_subject("1", **SIZE))
    with warnings.catch_warnings(action="ignore"):
        decoder = myoguard.Decoder(rate=200, settings=settings).fit(trials, gestures)
    assert decoder.predict(trials[0]).gesture[-1] == gestures[0]


def test_the_classifier_follows_windows():
    y = np.repeat([0, 1], 60)
    X = np.random.default_rng(0).normal(size=(120, 6)) + 4 * y[:, None]
    options = {"caution": 1.0, "step_ms": 25.0, "electrodes": "none"}
    fitted = GuardClassifier(3, **options, parameters=None, adaptation=None).fit(X, y)
    decided = fitted.start()(X, np.ones((120, 3)), np.arange(120) == 0, None)
    assert decided.gesture[-1] == 1 and decided.accepted[-1] and decided.confidence[-1] > 0.8


def test_the_commands(command, tmp_path):
    where = "--store s --dataset sim"
    size = "--intact 1 --channels 8 --rate 200 --movements 3 --repetitions 4 --hold 2 --rest 1"
    command(f"simulate {where} {size} --session 1")
    command(f"simulate {where} {size} --session 2 --turn 45 --turn-at 0")
    command(f"train {where} --subject 1 --sessions 1 --layout ring -o a.model")

    turned = myoguard.simulate_subject("1", **SIZE, turn_degrees=90).samples[:]
    np.savez(tmp_path / "use.npz", emg=turned.T)
    turned.astype("<f4").tofile(tmp_path / "use.bin")
    np.savetxt(tmp_path / "use.csv", turned, delimiter=",")
    binary = "use.bin --rate 200 --sample-type float32 --channel-count 8 --raw"
    assert "Adapted" in command(f"adapt a.model {binary} -o b.model")
    assert "absent" in command("adapt absent sim: --gesture 1 --seconds 2 --output c", status=2)
    array = "use.npz --rate 200 --axes channel,sample"
    decided = pd.read_csv(io.StringIO(command(f"predict b.model {array}")))
    assert list(decided)[13:15] == ["intensity", "unfamiliar"]
    command("inspect use.csv --rate 200 --rest 0 --bad-lines-as-gaps --samples-per-row 1")
    lines = command(
        "live a.model sim:?speed=max --rate 200 --channels 1-8 --seconds 1 --adapt"
    ).splitlines()
    assert {"intensity", "unfamiliar"} <= set(json.loads(lines[-1]))

    (tmp_path / "study.toml").write_text(STUDY)
    line = f"run study.toml {where} --workers 1 --no-report --keep all".split()
    subprocess.run([sys.executable, "-m", "myoguard", *line], check=True, capture_output=True)
    scores = pd.read_csv(io.StringIO(command(f"scores {where}")))
    assert set(scores.method) == {"htd-lda-refitted", "guard-one-round"}
    assert {"start_ms", "stop_ms", "wrong_moves", "taught_moves"} <= set(scores.metric)
    command(f"report {where} -o page.html --metric balanced_accuracy")
    command(f"store rm {where} --study second --yes")
    command(f"store rm {where} --subject 1 --yes")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("ui", "--store --port --no-browser --pictures --rate --channels"),
        ("run", "--dashboard"),
        ("fetch", "--skip-bad"),
        ("demo", "--keep"),
        ("schedule", "--keep --rest --axes --raw --sample-type"),
    ],
)
def test_the_long_running_commands_keep_their_flags(command, monkeypatch, name, flags):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(flags.split()) <= set(command(f"{name} --help").split())
