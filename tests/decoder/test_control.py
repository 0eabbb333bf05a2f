"""What the hand does, on the simulated arm."""

import numpy as np
import pytest

from myoguard import Decoder, InputError


def held(arm, end):
    """(window,) bool: a movement has been held for 700 ms, and goes on for 300 more."""
    now, before, after = (arm.truth.take(end + lag, mode="clip") for lag in (-1, -700, 300))
    return (end > 700) & (now > 0) & (now == before) & (now == after)


def test_a_channel_that_fails_within_a_hold_does_not_end_it(arm, guard):
    signal = arm.signal.copy()
    for start in np.flatnonzero(np.diff(arm.truth) > 0):
        signal[start + 1200 : start + 2000, [1, 5]] = np.nan
    out = guard.stream().push(signal)
    kept = held(arm, out["end"])
    assert (out["fault"][kept] > 0.5).any() and out["accepted"][kept].all()
    assert (out["gesture"] == arm.truth[out["end"] - 1])[kept].all()


@pytest.mark.parametrize("method", ["guard", "htd-lda", "htd-lda-reject"])
def test_every_method_gives_a_speed_and_a_reason(arm, method):
    decoder = Decoder(method, 1000).fit(arm.trials, arm.gestures)
    out = decoder.stream().push(arm.signal)
    moving = out["accepted"] & (out["gesture"] != 0)
    assert ((out["reason"] == "") == out["accepted"]).all()
    assert not out["speed"][~moving].any() and out["speed"].max() <= 1
    assert 0.5 < np.median(out["speed"][held(arm, out["end"])]) < 0.9


def test_speed_is_steadier_than_intensity_and_follows_the_effort(arm, guard):
    signal = np.concatenate([arm.trials[arm.gestures.index(1)][:2000]] * 3)
    usual, gentle = (guard.stream().push(gain * signal) for gain in (1, 0.75))
    speed, intensity = usual["speed"][40:], usual["intensity"][40:]
    assert speed.std() / speed.mean() < 0.5 * intensity.std() / intensity.mean()
    assert usual["speed"][np.flatnonzero(usual["speed"])[0] + 4] > 0.5 * speed.mean()
    assert 0 < gentle["speed"][-1] < usual["speed"][-1] - 0.05


def test_a_published_method_can_have_the_latch(arm):
    gentle, reasons = 0.8 * arm.trials[arm.gestures.index(1)], []
    for settings in ({}, {"control": {"name": "latch", "effort": 0.7, "caution": 1.5}}):
        decoder = Decoder("htd-lda", 1000, settings=settings).fit(arm.trials, arm.gestures)
        reasons.append(decoder.stream().push(gentle)["reason"][0])
    assert reasons == ["", "weak"]


@pytest.mark.parametrize(
    ("names", "stated", "rest"),
    [
        (["Relax", "a", "b", "c"], None, "Relax"),
        (["open", "a", "b", "c"], None, "open"),
        ([3, 0, 1, 2], None, 3),
        (["rest", "a", "b", "c"], "a", "a"),
    ],
    ids=["by name", "the quietest", "a loud 0 is a movement", "stated"],
)
def test_rest_is_decided_at_the_fit_and_saved(arm, tmp_path, names, stated, rest):
    decoder = Decoder("htd-lda", 1000, rest=stated)
    decoder.fit(arm.trials, [names[g] for g in arm.gestures], unit="mV", subject="ann")
    decoder.save(tmp_path / "model")
    loaded = Decoder.load(tmp_path / "model")
    assert (loaded.rest, loaded.unit, loaded.subject) == (rest, "mV", "ann")
    out = loaded.stream().push(arm.signal)
    assert (out["gesture"] == rest).any() and not out["speed"][out["gesture"] == rest].any()


def test_without_rest_there_is_a_warning_and_the_quietest_movement_has_an_intensity(arm):
    trials = [(x, g) for x, g in zip(arm.trials, arm.gestures, strict=True) if g]
    with pytest.warns(UserWarning, match="No gesture is named as rest"):
        decoder = Decoder(rate=1000).fit(*zip(*trials, strict=True))
    assert decoder.rest is None
    for x, _ in trials[:3]:
        assert 0.6 < decoder.predict(x)["intensity"].median() < 1.6


def test_a_rest_that_is_no_gesture_is_an_error(arm):
    with pytest.raises(InputError, match="idle"):
        Decoder(rate=1000, rest="idle").fit(arm.trials, arm.gestures)


@pytest.mark.parametrize(
    ("part", "name", "why"),
    [("detector", "hold_ms", "another of its parts"), ("classifier", "held_bar", "no longer")],
)
def test_a_parameter_that_is_not_read_gets_a_warning(arm, part, name, why):
    with pytest.warns(UserWarning, match=f"{part} ignores the parameter {name}, .*{why}"):
        Decoder(rate=1000, settings={part: {"parameters": {name: 1}}}).fit(arm.trials, arm.gestures)
