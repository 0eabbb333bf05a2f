"""`myoguard export`: the folder that it writes, and what it refuses."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from myoguard import Decoder, simulate_subject

NAMES = ["rest", 'a", "b\\', "=1+1 ??/ */ @name@\n\x00é", "x" * 5000]
CHANNELS = ["one,", "%s", "`<b>", "4"]


@pytest.fixture(scope="module")
def recording():
    return simulate_subject("1", channels=4, rate_hz=500, movements=3, repetitions=3, hold_s=1.5)


def saved(recording, path, *arguments, **options):
    trials = [recording.samples[each.start + 150 : each.end] for each in recording.trials]
    labels = [NAMES[each.gesture] for each in recording.trials]
    Decoder(*arguments, 500, **options).fit(trials, labels, channels=CHANNELS).save(path)
    return path


@pytest.fixture(scope="module")
def model(recording, tmp_path_factory):
    return saved(recording, tmp_path_factory.mktemp("model") / "model", "guard-small")


def test_decide_prints_the_csv_of_predict_whatever_the_names(
    cli, harness, recording, model, tmp_path
):
    signal, folder = recording.samples[:7000].copy(), tmp_path / "c"
    signal[3000:3400, 1] = np.nan
    np.save(tmp_path / "signal.npy", signal)
    assert cli("export", model, "-o", folder).status == 0
    harness.run(folder, "make", f"CFLAGS={' '.join(harness.STRICT)}")
    done = subprocess.run(
        folder / "decide", input=signal.tobytes(), capture_output=True, check=True
    )
    texts = done.stdout.decode(), cli("predict", model, tmp_path / "signal.npy").out
    ours, python = (pd.read_csv(io.StringIO(each)) for each in texts)
    assert ours["gesture"].nunique() == 4
    pd.testing.assert_frame_equal(ours, python, atol=0.002)
    cut = subprocess.run(folder / "decide", input=signal.tobytes()[:-1], capture_output=True)
    assert cut.returncode == 2 and b"within sample 7000" in cut.stderr
    assert cli("export", model, "-o", folder).status == 0 and not (folder / "decide").exists()


def test_two_models_link_into_the_arduino_example_as_cpp(cli, harness, model, tmp_path):
    if not shutil.which("c++"):
        pytest.skip("no c++ on PATH")
    cli("export", model, "-o", tmp_path / "right")
    cli("export", model, "-o", tmp_path / "left", "--name", "left")
    folder = tmp_path / "right"
    for name in ("left.c", "left.h"):
        shutil.copy(tmp_path / "left/src" / name, folder / "src")
    (folder / "board.cpp").write_text(
        """#include <cstdio>
        #include "left.h"
        enum { A0, OUTPUT };
        static int analogRead(int) { return 0; }
        static void pinMode(int, int) {}
        static void digitalWrite(int, int) {}
        static void analogWrite(int, int) {}
        static unsigned long millis() { return 0; }
        struct IntervalTimer { void begin(void (*)(), float) {} };
        static struct { void begin(int) {} void println(const char *) {} } Serial;
        #include "examples/Gripper/Gripper.ino"
        int main() {
            setup();
            for (int i = 0; i < 500; i++) takeSample(), loop();
            std::printf("%s|%s", left.gesture_names[0], myoguard_model.channel_names[1]);
        }"""
    )
    harness.run(folder, "cc", "-c", *harness.STRICT, *folder.glob("src/*.c"))
    harness.run(folder, "c++", *harness.STRICT[1:], "-Isrc", "board.cpp", *folder.glob("*.o"))
    assert harness.run(folder, folder / "a.out") == "=1+1 ??/ */ @name@\n|%s"
    symbols = harness.run(folder, "nm", *folder.glob("myoguard*.o"))
    assert not re.findall(r" [bBC] \w+| U (?:malloc|printf)", symbols)


def test_the_readmes_code_compiles(cli, harness, model, tmp_path):
    cli("export", model, "-o", tmp_path)
    readme = (tmp_path / "README.md").read_text("utf-8")
    (tmp_path / "mine.c").write_text(re.search(r"```c\n(.*?)```", readme, re.S)[1])
    harness.run(tmp_path, "cc", "-c", *harness.STRICT, "-Isrc", "mine.c")
    assert '    2  "`<b>"' in readme and "| Signal | 4 channels at 500 Hz" in readme


@pytest.mark.parametrize("path", ["notes.txt", "src/myoguard.c"], ids=["another file", "an edit"])
def test_the_users_files_are_not_overwritten(cli, model, tmp_path, path):
    cli("export", model, "-o", tmp_path)
    (tmp_path / path).write_text("mine")
    refused = cli("export", model, "-o", tmp_path)
    assert refused.status == 2 and path in refused.err and (tmp_path / path).read_text() == "mine"


@pytest.mark.parametrize(
    ("method", "settings", "why"),
    [
        ("htd-lda", {}, "method 'htd-lda'"),
        ("guard-small", {"preprocess": {"highpass_hz": 20}}, "filters its signal"),
        ("guard-small", {"control": "threshold"}, "other than the latch"),
        (None, {}, "format 1"),
    ],
)
def test_what_the_run_time_cannot_do_is_refused(cli, recording, tmp_path, method, settings, why):
    model = Path(__file__).parents[1] / "fixtures/model-v1/guard.model"
    if method:
        model = saved(recording, tmp_path / "model", method, settings=settings)
    refused = cli("export", model, "-o", tmp_path / "c")
    assert refused.status == 2 and why in refused.err and str(model) in refused.err
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("name", ["../up", "int", "myoguard_watch", "2nd"])
def test_a_name_that_c_cannot_have_is_refused(cli, model, tmp_path, name):
    assert "--name" in cli("export", model, "-o", tmp_path, "--name", name).err
