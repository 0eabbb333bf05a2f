import threading
from pathlib import Path

import numpy as np
import pytest

from myoguard import Decoder, InputError
from myoguard.datasets.simulator.arm import SimulatedArm


def turned(signal, electrodes=2):
    return np.roll(signal, -electrodes, axis=1)


def trials_of(arm, *gestures):
    """The last calibration trial of each."""
    return [dict(zip(arm.gestures, arm.trials, strict=True))[each] for each in gestures]


def noise_like(signal):
    """Each channel as it is, but from another moment than its neighbours."""
    return np.transpose([np.roll(x, 97 * c) for c, x in enumerate(signal.T)])


def with_noise(signal, channel):
    noise = np.random.default_rng(0).standard_normal(len(signal))
    return signal + np.outer(noise, np.arange(8) == channel) * 3 * signal.std()


@pytest.fixture(scope="module")
def use(arm):
    """One unlabelled signal that holds every gesture twice."""
    return np.concatenate(arm.trials[-12:])


@pytest.fixture(scope="module")
def adapted(guard, use):
    return guard.adapt([turned(use)])


def test_a_turned_band_is_unfamiliar_and_moves_nothing(guard, arm):
    assert not guard.predict(arm.signal)["unfamiliar"].any()
    out = guard.predict(turned(arm.signal))
    assert arm.accuracy(out) < 0.8
    assert out["unfamiliar"][out["end"] > 5000].mean() > 0.9
    assert not (out["unfamiliar"] & out["accepted"]).any()


def test_unfamiliar_ends_when_the_band_is_put_back(guard, arm):
    out = guard.predict(np.concatenate([turned(arm.signal), arm.signal]))
    assert out["unfamiliar"][out["end"] == len(arm.signal)].all()
    assert not out["unfamiliar"][out["end"] > len(arm.signal) + 3000].any()


def test_unfamiliar_does_not_outlast_a_long_rest_nor_a_short_gesture_that_fits(guard, arm):
    rest, fitting = np.concatenate(trials_of(arm, 0) * 6), trials_of(arm, 2)[0][:450]
    for after in (rest, fitting):
        out = guard.stream().push(np.concatenate([turned(arm.signal[:6000]), after]))
        assert out["unfamiliar"][out["end"] == 6000].all() and not out["unfamiliar"][-1]


def test_faulty_channels_are_not_unfamiliar(guard, arm):
    out = guard.predict(with_noise(with_noise(with_noise(arm.signal, 0), 3), 4))
    assert (out["fault"][20:, [0, 3, 4]] > 0.5).mean() > 0.9
    assert not out["unfamiliar"].any()


@pytest.mark.parametrize("size", [7, 333])
def test_unfamiliar_does_not_depend_on_the_blocks(guard, arm, size):
    signal, stream = turned(arm.signal[:5000]), guard.stream()
    found = [stream.push(signal[at : at + size])["unfamiliar"] for at in range(0, 5000, size)]
    whole = guard.predict(signal)["unfamiliar"].values
    assert whole.any() and np.concatenate(found).tolist() == whole.tolist()


def test_without_labels_it_finds_the_turn_and_leaves_the_old_decoder_alone(guard, adapted, arm):
    out = adapted.predict(turned(arm.signal))
    assert arm.accuracy(out) > 0.97 and not out["unfamiliar"].any()
    assert adapted.finding.gestures == (0, 1, 2, 3) and adapted.finding.turn_degrees == 90
    assert "turned by about 90°" in str(adapted.finding)
    assert guard.finding is None and arm.accuracy(guard.predict(arm.signal)) > 0.97


@pytest.mark.parametrize("gestures", [(2,), (0, 1, 2, 3)])
def test_labelled_trials_of_one_or_all_gestures_mend_the_others_too(guard, arm, gestures):
    new = guard.adapt([turned(each, -3) for each in trials_of(arm, *gestures)], gestures)
    assert (new.finding.gestures, new.finding.turn_degrees) == (gestures, -135)
    assert arm.accuracy(new.predict(turned(arm.signal, -3))) > 0.97


def test_the_turn_that_is_found_is_the_one_that_was_simulated(guard):
    arm = SimulatedArm("1", channels=8, rate_hz=1000)
    arm.turn(-70)
    found = guard.adapt([arm.read(gesture, 2500)[500:] for gesture in range(4)], range(4)).finding
    assert found.turn_degrees == pytest.approx(-70, abs=20)
    assert "each muscle under later channels" in str(found)


def test_a_signal_that_is_recognised_changes_nothing_unless_it_is_a_labelled_round(guard, arm, use):
    for given in ([use],), (trials_of(arm, 2), [2]):
        with pytest.warns(UserWarning, match="recognises this signal already"):
            assert not guard.adapt(*given).finding.changed
    new = guard.adapt(trials_of(arm, 1, 2, 3), [1, 2, 3])
    assert new.finding.changed and new.finding.turn_degrees == 0
    assert arm.accuracy(new.predict(arm.signal)) > 0.97


def test_a_band_that_is_upside_down_is_found(guard, arm, use):
    new = guard.adapt([-use[:, ::-1]])
    assert new.finding.mirrored and "upside down" in str(new.finding)
    assert arm.accuracy(new.predict(-arm.signal[:, ::-1])) > 0.97


def test_a_change_of_gain_is_learned_where_there_is_no_ring(arm):
    gains = np.array([3, 1, 0.3, 1, 3, 0.3, 1, 1])
    decoder = Decoder(rate=1000, layout="none").fit(arm.trials[:12], arm.gestures[:12])
    new = decoder.adapt([each * gains for each in trials_of(arm, 0, 1, 2, 3)], [0, 1, 2, 3])
    before, after = (each.predict(arm.signal * gains)["accepted"].mean() for each in (decoder, new))
    assert new.finding.turn_degrees is None and after > before + 0.1


def test_a_faulty_channel_is_left_out_and_not_learned(guard, arm, use):
    new = guard.adapt([with_noise(turned(use), 5)])
    assert new.finding.faulty == ("6",) and new.finding.turn_degrees == pytest.approx(90, abs=12)
    assert arm.accuracy(new.predict(turned(arm.signal))) > 0.97
    assert (new.predict(with_noise(turned(arm.signal), 5))["fault"][20:, 5] > 0.5).mean() > 0.95


def test_an_electrode_that_was_dead_stays_the_dead_one(arm, use):
    alive = np.arange(8) != 1
    with pytest.warns(UserWarning, match="Channel 2"):
        decoder = Decoder(rate=1000).fit([x * alive for x in arm.trials[:12]], arm.gestures[:12])
    out = decoder.adapt([turned(use) * alive]).predict(turned(arm.signal) * alive)
    assert arm.accuracy(out) > 0.95
    assert ((out["fault"] > 0.5).mean("window") > 0.3).values.tolist() == (~alive).tolist()


def test_an_adapted_decoder_saves_loads_and_adapts_again(adapted, arm, use, tmp_path):
    adapted.save(tmp_path / "model")
    loaded, signal = Decoder.load(tmp_path / "model"), turned(arm.signal)
    assert loaded.predict(signal).identical(adapted.predict(signal))
    assert (tmp_path / "model").stat().st_size < 1e6
    back = loaded.adapt([use])
    assert back.finding.turn_degrees == -90 and arm.accuracy(back.predict(arm.signal)) > 0.97


def test_gentle_use_does_not_rescale_the_intensity(guard, arm, use):
    (held,) = trials_of(arm, 1)
    gentle = guard.adapt([0.6 * turned(use)])
    before, after = guard.predict(held)["intensity"], gentle.predict(turned(held))["intensity"]
    assert np.median(after) == pytest.approx(np.median(before), abs=0.15)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (lambda arm: ([turned(np.concatenate(trials_of(arm, 0) * 9))],), "holds rest"),
        (lambda arm: (trials_of(arm, 0), [0]), "only the quietest gesture"),
        (lambda arm: ([trials_of(arm, 1)[0][:300]], [1]), "under a second"),
        (lambda arm: ([np.concatenate(trials_of(arm, 0, 1, 0, 1))],), "two different gestures"),
        (lambda arm: (trials_of(arm, 0, 1, 2, 3), [0, 2, 3, 1]), "order of the labels"),
        (lambda arm: ([noise_like(x) for x in trials_of(arm, 1, 2)], [1, 2]), "unrelated|faulty"),
        (lambda arm: ([arm.signal[:50]],), "shorter than one window"),
        (lambda arm: ([arm.signal * np.nan],), "channels are faulty"),
        (lambda arm: ([arm.signal * 0],), "channels are faulty"),
        (lambda arm: ([arm.signal * 1e6],), "another unit"),
    ],
)
def test_too_little_evidence_changes_nothing_and_says_why(guard, arm, given, reason):
    with pytest.warns(UserWarning, match=f"Nothing was changed: .*({reason})"):
        same = guard.adapt(*given(arm))
    assert same is not guard and not same.finding.changed
    assert same.predict(arm.signal[:3000]).identical(guard.predict(arm.signal[:3000]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (([],), "no signals"),
        ((np.ones((900, 8)),), "one array. Give a list"),
        (([np.ones((900, 7))],), r"signals\[0\] has 7 channels"),
        (([np.ones((900, 8))], [1, 2]), "1 trials but 2 gestures"),
        (([np.ones((900, 8))], ["1"]), "no gesture '1'.* 0, 1, 2, 3"),
        (([np.ones((900, 8))], 1), "Give a list"),
    ],
)
def test_wrong_arguments_are_named(guard, given, message):
    with pytest.raises(InputError, match=message):
        guard.adapt(*given)


def test_other_methods_and_older_models_refuse_and_are_never_unfamiliar(arm):
    lda = Decoder("htd-lda", 1000).fit(arm.trials, arm.gestures)
    old = Decoder.load(Path(__file__).parents[1] / "fixtures" / "model-v1" / "guard.model")
    for decoder, message in ((lda, "Only the method 'guard'"), (old, "format 1")):
        signal = turned(arm.signal[:, : len(decoder.channels)])
        assert not decoder.predict(signal)["unfamiliar"].any()
        with pytest.raises(InputError, match=message):
            decoder.adapt([signal])
        with pytest.raises(InputError, match=message):
            decoder.stream(adapt=True)


def test_a_stream_follows_a_turn_and_the_turn_back(guard, arm):
    stream = guard.stream(adapt=True)
    stream.push(arm.signal)
    assert not stream.findings
    for electrodes, degrees in ((2, 90), (0, 0)):
        signal = turned(arm.signal, electrodes)
        for _ in range(3):
            out = stream.push(signal)
        out["end"] = (out["end"] - 1) % len(signal) + 1
        assert stream.findings[-1].turn_degrees == pytest.approx(degrees, abs=12)
        assert arm.accuracy(out) > 0.97 and not out["unfamiliar"].any()
    assert guard.predict(turned(arm.signal))["unfamiliar"].any()


def test_a_stream_goes_on_deciding_while_an_adaptation_hangs(guard, arm, monkeypatch):
    begun, release = threading.Event(), threading.Event()

    def hang(*_):
        begun.set()
        assert release.wait(60)

    monkeypatch.setattr("myoguard.decoder.recovery.follow_turn", hang)
    stream, signal = guard.stream(adapt=True), turned(arm.signal[:9000])
    decided = stream.push(signal)
    assert begun.wait(60)
    release.set()
    assert len(decided["end"]) == guard.predict(signal).sizes["window"]
