"""The C run-time decides as Python does. The arm is simulated, except where a test says so."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d

from myoguard import Decoder
from myoguard.core.decisions import REASON_WORDS
from myoguard.datasets.simulator.arm import ACTIVITY, SimulatedArm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SNAP = 7


def lived(
    rate, channels, *, short=False, waking=False, envelope=False, gestures=range(4), **options
):
    """A decoder, and a signal with gestures, activity, faults, gaps, and then a turned band."""
    arm = SimulatedArm(channels=channels, rate_hz=rate)

    def do(*steps):
        x = np.concatenate([arm.read(g, round(s * rate)) for g, s in steps])
        return uniform_filter1d(np.abs(x), rate // 20, axis=0) if envelope else x

    def tap(gesture):
        return do((0, 0.6), (gesture, 0.35), (0, 1))

    def hold(gesture):
        return do((0, 0.5), (gesture, 1.5))

    labels = list(gestures) * 4
    trials = [tap(g) if short else hold(g)[rate:] for g in labels]
    extras = (
        {"ignore": [do((ACTIVITY, 10))], "wake": [tap(SNAP) for _ in range(6)]} if waking else {}
    )
    method = options.pop("method", "guard-small")
    decoder = Decoder(method, rate, brief=short, envelope=envelope, **options)
    decoder.fit(trials, labels, **extras)
    make = tap if short else hold
    parts = [tap(SNAP), *map(make, (1, 2, 3) * 3), do((ACTIVITY, 3), (0, 3)), tap(SNAP)]
    arm.turn(90)
    signal = np.concatenate([*parts, *map(hold, (1, 2, 3) * 2)])
    random = np.random.default_rng(0)
    for second in range(6, 18, 2):
        for channel in random.choice(channels, 1 + second % 3, replace=False):
            own = signal[second * rate : (second + 1) * rate, channel]
            own[:] = (own + 3 * own.max() * random.standard_normal(rate), 0, np.nan)[channel % 3]
    signal[9 * rate] = np.inf
    return decoder, signal


WEARERS = {
    "waking": lambda: lived(500, 8, waking=True, sleep_s=2.5),
    "short gestures": lambda: lived(200, 8, short=True, waking=True),
    "envelopes": lambda: lived(200, 4, envelope=True, layout="none"),
    "odd and thinned, with no rest": lambda: lived(2100, 6, gestures=(1, 2, 3), method="guard"),
}


@pytest.fixture(scope="module", params=WEARERS)
def wearer(request, harness, tmp_path_factory):
    decoder, signal = WEARERS[request.param]()
    return harness.Exported(decoder, tmp_path_factory.mktemp("exported")), signal


def test_every_field_is_pythons(wearer):
    exported, signal = wearer
    ours, python = exported.replay(signal), exported.decoder.stream().push(signal)
    assert python["trigger"].sum() >= 3 and len(set(python["reason"])) >= 3
    assert min(exported.agreement(signal, ours).values()) >= 0.995
    assert (REASON_WORDS[ours["reason"].astype(int)] == python["reason"]).mean() >= 0.995
    assert (ours["awake"] == python["awake"]).all()
    for name in ("confidence", "fault", "intensity", "speed"):
        assert np.isclose(ours[name], python[name], atol=0.005, rtol=0.005).mean() >= 0.995


def test_the_self_test_passes(harness, wearer):
    assert "passed" in harness.run(wearer[0].folder, "make", "test", "CFLAGS=-O0")


@pytest.fixture(scope="module")
def myo(data, harness, tmp_path_factory):
    """A real person's short gestures, with one channel lifted and a gap in the test."""
    with zipfile.ZipFile(data / "everyday" / "disco.zip") as archive:
        found = (re.search(r".*S1/day1/R_(\d+)_C_(\d).*", name) for name in archive.namelist())
        trials = [
            (
                int(each[1]),
                pd.read_csv(io.BytesIO(archive.read(each[0])), header=None),
                int(each[2]),
            )
            for each in found
            if each
        ]
    train = [(x.to_numpy(np.float32), g) for turn, x, g in trials if turn < 8]
    signal = np.concatenate([x for turn, x, _ in trials if 8 <= turn < 11], dtype=np.float32)
    signal[4000:8000, 3], signal[9000:9010] = 0, np.nan
    decoder = Decoder("guard-small", 200, brief=True).fit(*zip(*train, strict=True))
    return harness.Exported(decoder, tmp_path_factory.mktemp("myo")), signal


@pytest.mark.parametrize("emulated", [False, True], ids=["host", "Cortex-M4F"])
def test_a_real_recording_is_decided_alike(harness, myo, emulated):
    if absent := harness.missing(emulated):
        pytest.skip(f"no {absent} on PATH")
    exported, signal = myo
    decided = exported.replay(signal, emulated)
    assert decided["trigger"].sum() >= 20
    assert min(exported.agreement(signal, decided).values()) >= 0.995


def test_the_largest_promised_model_fits_a_cortex_m4f(harness, tmp_path):
    """Instructions are counted by the emulator, so they do not depend on this machine's speed."""
    if absent := harness.missing(emulated=True):
        pytest.skip(f"no {absent} on PATH")
    decoder, signal = lived(1000, 10, gestures=range(11))
    exported = harness.Exported(decoder, tmp_path)
    decided, (flash, _) = exported.replay(signal[:20000], emulated=True), exported.sizes()
    floats = int(re.search(r"FLOATS (\d+)", (tmp_path / "src/myoguard_model.h").read_text())[1])
    assert exported.agreement(signal[:20000], decided)["decisions"] >= 0.995
    assert flash <= 384 * 1024 and 4 * floats + decided["stack"].max() <= 64 * 1024
    assert np.median(decided["cost"]) <= 600_000 and decided["cost"].max() <= 1_200_000


def test_after_nonsense_under_the_sanitizers_a_gesture_is_decided_rightly(harness, tmp_path):
    decoder, signal = lived(200, 8, waking=True)
    exported = harness.Exported(decoder, tmp_path)
    arm = SimulatedArm(channels=8, rate_hz=200, session="after")
    clean = np.concatenate([arm.read(0, 1000), signal[:1100]])  # a snap, and gestures 1 and 2
    assert exported.after_nonsense(120, clean) == (2, True)
