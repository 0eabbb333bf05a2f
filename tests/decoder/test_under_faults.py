"""What guard promises, on a simulated arm and on one real participant."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from myoguard import Decoder

FAULTS = {
    "noise": lambda x, t, r: x + 3 * x.std() * r.standard_normal(len(x)),
    "hum": lambda x, t, r: x + 4.5 * x.std() * np.sin(2 * np.pi * 50 * t + r.random() * 6),
    "flat": lambda x, t, r: 0 * x,
    "nan": lambda x, t, r: np.where(r.random(len(x)) < 0.02, np.nan, x),
    "inf": lambda x, t, r: np.where(r.random(len(x)) < 0.02, -np.inf, x),
    "huge": lambda x, t, r: 1e300 * r.standard_normal(len(x)),
}


def spoiled(signal, name, channels, span=slice(None)):
    x, random = signal.astype(float), np.random.default_rng(0)
    for channel in channels:
        x[span, channel] = FAULTS[name](x[:, channel], np.arange(len(x)) / 1000, random)[span]
    return x


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_flagged_within_300_ms_and_forgiven_within_a_second(guard, arm, name):
    out = guard.stream().push(spoiled(arm.signal, name, [2], slice(3000, 7000)))
    end, alarm = out["end"], out["fault"] > 0.5
    assert alarm[(end >= 3300) & (end <= 7000), 2].all()
    assert not alarm[(end <= 3000) | (end >= 8000), 2].any()
    assert np.delete(alarm, 2, axis=1).mean() < 0.02
    assert np.isfinite(out["confidence"]).all()


@pytest.mark.parametrize("name", ["noise", "hum", "flat"])
def test_gestures_survive_three_faulty_channels_that_defeat_lda(guard, arm, name):
    x = spoiled(arm.signal, name, [0, 3, 4])
    plain = Decoder("htd-lda", 1000).fit(arm.trials, arm.gestures)
    told = arm.accuracy(guard.predict(np.where(np.isin(range(8), [0, 3, 4]), np.nan, x)))
    assert arm.accuracy(guard.predict(x)) > max(told - 0.01, 0.85)
    assert arm.accuracy(plain.predict(x)) < 0.8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FAULTS)
def test_nothing_is_acted_on_when_every_channel_is_faulty(guard, arm, name):
    assert guard.predict(spoiled(arm.signal, name, range(8)))["accepted"].mean() < 0.05


@pytest.fixture(scope="module")
def band(arm):
    """The arm at 200 Hz, where noise has the spectrum of EMG."""
    return Decoder(rate=200).fit([x[::5] for x in arm.trials], arm.gestures)


def test_noise_that_shows_at_rest_stays_distrusted_under_a_contraction_that_hides_it(band, arm):
    x = arm.signal[::5].copy()
    x[:, [1, 4]] += x[:, [1, 4]].std(axis=0) * np.random.default_rng(0).normal(size=(len(x), 2))
    out = band.stream().push(x)
    alarm = out["fault"][out["end"] > 800] > 0.5  # from the end of the first rest
    assert alarm[:, 1].all() and np.delete(alarm, [1, 4], axis=1).mean() < 0.02


@pytest.mark.parametrize("gesture", [1, 2, 3])
def test_noise_at_the_levels_of_a_gesture_does_not_move_the_hand(band, arm, gesture):
    levels = arm.trials[arm.gestures.index(gesture)].std(axis=0)
    out = band.stream().push(levels * np.random.default_rng(0).normal(size=(2000, 8)))
    assert (out["speed"] > 0).mean() < 0.03


@pytest.mark.parametrize("effort", [1, 2])
def test_changes_of_gesture_and_effort_are_no_faults(guard, arm, effort):
    """The trials are the calibration's own, so their joins and the effort are all that is new."""
    pairs = zip(arm.trials, arm.gestures, strict=True)
    out = guard.predict(np.concatenate([x[-700:] * (effort if g else 1) for x, g in pairs]))
    assert (out["fault"] > 0.5).mean() < 0.005


def test_a_minute_of_rest_raises_no_alarm(guard, arm):
    rest = np.concatenate([x[-700:] for x in np.split(arm.signal, 3)])
    out = guard.predict(np.resize(rest, (60_000, 8)))
    assert not (out["fault"] > 0.5).any()
    assert (out["gesture"] == 0).all()


def test_a_decision_does_not_depend_on_what_came_before_the_last_gesture(guard, arm):
    later = guard.predict(arm.signal[3000:6000])[{"window": slice(-40, None)}]
    whole = guard.predict(arm.signal[:6000])[{"window": slice(-40, None)}]
    assert np.allclose(later["confidence"], whole["confidence"], atol=1e-3)


@pytest.mark.parametrize("name", ["flat", "nan", "loud"])
def test_a_channel_that_is_bad_in_calibration_is_reported_and_survived(arm, name):
    random, size = np.random.default_rng(0), 3 * arm.signal.std()

    def bad(x):
        if name == "loud":
            return x + np.outer(random.normal(0, size, len(x)), np.arange(8) == 5)
        return spoiled(x, name, [5])

    with pytest.warns(UserWarning, match="Channel 6 "):
        decoder = Decoder(rate=1000).fit(map(bad, arm.trials), arm.gestures)
    assert list(decoder.bad_channels) == ["6"]
    for signal in (bad(arm.signal), arm.signal):
        out = decoder.predict(signal)
        assert arm.accuracy(out) > 0.93
        assert (out["fault"].drop_sel(channel="6") > 0.5).mean() < 0.02


def test_lost_packets_in_calibration_blunt_neither_detector_nor_classifier(arm):
    trials = [np.where(np.arange(len(x))[:, None] % 900 == 600, np.nan, x) for x in arm.trials]
    with pytest.warns(UserWarning, match="has gaps"):
        decoder = Decoder(rate=1000).fit(trials, arm.gestures)
    out = decoder.predict(spoiled(arm.signal, "noise", [2]))
    assert (out["fault"][out["end"] >= 200, 2] > 0.5).all()
    assert arm.accuracy(out) > 0.93


def test_sound_channels_are_not_reported(guard):
    assert guard.bad_channels == {}


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e4, 32768)])
def test_unit_and_offset_do_not_matter(guard, arm, gain, offset):
    scale = gain / arm.signal.std()
    decoder = Decoder(rate=1000).fit([x * scale + offset for x in arm.trials], arm.gestures)
    out = decoder.predict(arm.signal * scale + offset)
    assert not decoder.envelope
    assert np.allclose(out["confidence"], guard.predict(arm.signal)["confidence"], atol=0.02)


def test_envelopes_are_recognised_and_decoded(arm):
    def envelope(x):
        smooth = pd.DataFrame(np.abs(x)).rolling(50, min_periods=1).mean()
        return smooth.to_numpy()[::10].clip(0.1 * arm.signal.std())

    with pytest.warns(UserWarning, match="looks like an envelope.*envelope=False"):
        decoder = Decoder(rate=100).fit(map(envelope, arm.trials), arm.gestures)
    out = decoder.stream().push(envelope(arm.signal))
    assert decoder.envelope
    assert arm.accuracy({**out, "end": (out["end"] - 1) * 10}) > 0.9
    assert (out["fault"] > 0.5).mean() < 0.05


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 16])
def test_any_channel_count_works_even_with_one_short_trial_a_gesture(arm, channels):
    def chosen(x):
        return np.hstack([x, np.roll(x, 77, axis=0)])[:, :channels]

    trials = [chosen(x[-1000:]) for x in arm.trials[:2]]
    out = Decoder(rate=1000).fit(trials, ["on", "off"]).predict(chosen(arm.trials[0]))
    assert (out["gesture"][10:] == "on").all()


@pytest.mark.parametrize("fault", ["gain", "clipping"])
def test_real_gestures_survive_half_the_channels_being_too_quiet(data, fault):
    sides = {"train": [], "test": []}
    with zipfile.ZipFile(data / "3dc" / "Participant4.zip") as archive:
        for name in sorted(archive.namelist()):
            if found := re.search(r"(train/.*_\d|test/.*_0)_(\d+)\.txt", name):
                samples = pd.read_csv(archive.open(name), header=None).to_numpy(float)
                sides[found[1].split("/")[0]].append((samples, int(found[2])))
    decoder = Decoder(rate=1000).fit(*zip(*sides["train"], strict=True))
    signal = np.concatenate([x for x, _ in sides["test"]])
    truth = np.concatenate([np.full(len(x), gesture) for x, gesture in sides["test"]])
    faulty = np.isin(range(10), [0, 1, 4, 6, 7])
    limit = 0.3 * signal.std(axis=0)
    quiet = 0.25 * signal if fault == "gain" else signal.clip(-limit, limit)
    out = decoder.stream().push(np.where(faulty, quiet, signal))
    steady, alarm = truth[out["end"] - 1] == truth[out["end"] - 450], out["fault"] > 0.5
    assert (out["gesture"] == truth[out["end"] - 1])[steady].mean() > 0.85
    assert alarm[:, faulty].mean() > 0.85
    assert alarm[:, ~faulty].mean() < 0.05
