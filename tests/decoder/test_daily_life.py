"""Ignored activity, short gestures, waking and teaching, on the simulated arm."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myoguard import Decoder, InputError
from myoguard.datasets.simulator.arm import ACTIVITY, SimulatedArm

RATE, SNAP, GESTURES = 500, 7, (1, 2, 3)


class Wearer:
    def __init__(self, session):
        self.arm = SimulatedArm(channels=8, rate_hz=RATE, session=session)

    def do(self, *steps):
        """Each step is a gesture and its seconds."""
        return np.concatenate([self.arm.read(g, round(s * RATE)) for g, s in steps])

    def short(self, gesture):
        return self.do((0, 0.6), (gesture, 0.35), (0, 1.05))

    def held(self, gesture):
        return self.do((0, 0.5), (gesture, 2))[RATE:]

    def trials(self, make, gestures=(0, *GESTURES), rounds=6):
        labels = list(gestures) * rounds
        return [make(gesture) for gesture in labels], labels


@pytest.fixture(scope="module")
def held():
    wearer = Wearer("calibration")
    return wearer.trials(wearer.held)


@pytest.fixture(scope="module")
def activity():
    return Wearer("activity").do((ACTIVITY, 40))


@pytest.fixture(scope="module")
def plain(held):
    return Decoder(rate=RATE).fit(*held)


@pytest.fixture(scope="module")
def waking(held, activity):
    wearer = Wearer("snaps")
    snaps = [wearer.short(SNAP) for _ in range(8)]
    return Decoder(rate=RATE).fit(*held, ignore=[activity], wake=snaps)


@pytest.fixture(scope="module")
def brief(activity):
    wearer = Wearer("taps")
    trials = wearer.trials(wearer.short, rounds=8)
    return Decoder(rate=RATE, brief=True).fit(*trials, ignore=[activity])


def triggers(decoder, signal):
    out = decoder.stream().push(signal)
    assert out["accepted"][out["trigger"]].all()
    return out["gesture"][out["trigger"]].tolist()


def moving(decoder, signal):
    return (decoder.stream().push(signal)["speed"] > 0).mean()


def holds(wearer, gestures):
    return wearer.do(*(step for g in gestures for step in ((0, 1), (g, 1.5))), (0, 1))


def session(wearer):
    parts = [holds(wearer, [1]), wearer.short(SNAP), holds(wearer, [2, 3]), wearer.short(SNAP)]
    return np.concatenate([*parts, holds(wearer, [1])])


@pytest.mark.parametrize("way", ["fit", "teach"])
def test_ignored_activity_keeps_the_hand_still_and_the_gestures_work(held, activity, plain, way):
    if way == "fit":
        decoder = Decoder(rate=RATE).fit(*held, ignore=[activity])
    else:
        decoder = plain.teach(ignore=[activity])
    wearer = Wearer("use")
    later = wearer.do((ACTIVITY, 40))
    assert moving(plain, later) > 0.05 and moving(decoder, later) < 0.2 * moving(plain, later)
    assert set(decoder.predict(later)["gesture"].values) <= {0, *GESTURES}
    assert triggers(decoder, holds(wearer, GESTURES)) == list(GESTURES)


def test_a_hold_that_drops_out_has_one_trigger_and_a_repeated_gesture_two(plain):
    signal = Wearer("use").do((0, 1), (1, 4), (0, 1), (1, 1))
    signal[2 * RATE : 2 * RATE + 20] = np.nan
    out = plain.stream().push(signal)
    assert "faults" in out["reason"] and out["awake"].all()
    assert out["gesture"][out["trigger"]].tolist() == [1, 1]


@pytest.mark.parametrize("fault", [None, "lifted", "noise"])
def test_each_short_gesture_triggers_once(brief, fault):
    wearer, meant = Wearer("use"), [1, 2, 3, 3, 1, 2] * 4
    signal = np.concatenate([wearer.do((0, 1)), *map(wearer.short, meant)])
    if fault == "lifted":
        signal[:, 2] = 0
    elif fault == "noise":
        signal[:, 2] += 5 * signal.std() * np.random.default_rng(0).standard_normal(len(signal))
    out = brief.stream().push(signal)
    trials = (out["end"][out["trigger"]] - RATE) // (2 * RATE)
    assert brief.rest == 0 and len(set(trials)) == len(trials) >= 0.85 * len(meant)
    assert out["gesture"][out["trigger"]].tolist() == [meant[each] for each in trials]
    assert ((out["speed"] > 0) == out["trigger"]).all()


def test_short_gestures_need_no_trials_of_rest():
    wearer = Wearer("taps")
    decoder = Decoder(rate=RATE, brief=True).fit(*wearer.trials(wearer.short, GESTURES))
    out = decoder.stream().push(np.concatenate([wearer.short(g) for g in GESTURES]))
    assert decoder.rest is None and (out["accepted"] == out["trigger"]).all()
    assert out["gesture"][out["trigger"]].tolist() == list(GESTURES)


def test_a_snap_switches_control_on_and_off_and_is_no_command(waking):
    out = waking.stream().push(session(Wearer("use")))
    assert waking.wakes and np.count_nonzero(np.diff(out["awake"])) == 2 and not out["awake"][0]
    assert out["gesture"][out["trigger"]].tolist() == [2, 3]
    assert set(out["reason"][~out["awake"]]) == {"asleep"}
    assert not out["accepted"][~out["awake"]].any()


def test_it_goes_to_sleep_after_a_while_without_a_command_if_asked(held, waking, tmp_path):
    wearer = Wearer("snaps")
    snaps = [wearer.short(SNAP) for _ in range(8)]
    Decoder(rate=RATE, sleep_s=3).fit(*held, wake=snaps).save(tmp_path / "model")
    signal = np.concatenate([wearer.short(SNAP), wearer.do((1, 5), (0, 5))])
    out = Decoder.load(tmp_path / "model").stream().push(signal)
    last_move, last_awake = (out["end"][each][-1] for each in (out["speed"] > 0, out["awake"]))
    assert last_move > 6.9 * RATE and (last_awake - last_move) / RATE == pytest.approx(3, abs=0.05)
    assert waking.stream().push(signal)["awake"][-1]


@settings(max_examples=6, deadline=None, derandomize=True)
@given(cuts=st.lists(st.integers(0, 7000), max_size=30), name=st.sampled_from(["brief", "waking"]))
def test_streams_in_any_blocks_and_a_saved_model_equal_predict(
    brief, waking, tmp_path_factory, cuts, name
):
    decoder, path = {"brief": brief, "waking": waking}[name], tmp_path_factory.mktemp("m") / "m"
    wearer = Wearer("use")
    signal = np.concatenate([wearer.short(g) for g in (SNAP, 1, 2, 3, SNAP, 2, 1)])
    signal[2000:2600, 4] = np.nan
    decoder.save(path)
    stream, whole = Decoder.load(path).stream(), decoder.predict(signal)
    parts = [stream.push(block) for block in np.split(signal, sorted(cuts))]
    assert whole["trigger"].any()
    for field in ("gesture", "accepted", "trigger", "awake", "reason"):
        assert np.concatenate([each[field] for each in parts]).tolist() == list(whole[field].values)


def test_all_of_it_survives_adapting_to_a_turned_band(waking, brief):
    wearer = Wearer("turned")
    wearer.arm.turn(90)
    adapted = waking.adapt(*wearer.trials(wearer.held, rounds=1))
    sessions = [session(wearer) for _ in range(10)]  # each has two snaps, and one may be missed
    before, after = (sum(triggers(d, s) == [2, 3] for s in sessions) for d in (waking, adapted))
    assert before == 0 and after >= 6
    busy = np.concatenate([wearer.short(SNAP), wearer.do((ACTIVITY, 20))])
    assert adapted.predict(busy)["awake"][-1] and moving(adapted, busy) < 0.03
    adapted = brief.adapt(*wearer.trials(wearer.short, rounds=2))
    assert triggers(adapted, np.concatenate([wearer.short(g) for g in GESTURES])) == [1, 2, 3]


def test_the_wake_gesture_survives_a_turn_by_half_an_electrode(waking):
    wearer = Wearer("half")
    wearer.arm.turn(-22)
    adapted = waking.adapt(*wearer.trials(wearer.held, rounds=1))
    assert sum(adapted.stream().push(wearer.short(SNAP))["awake"][-1] for _ in range(20)) >= 17


@pytest.mark.parametrize("method", ["guard", "htd-lda"])
def test_a_saved_model_learns_a_gesture_that_sorts_between_its_own(tmp_path, method):
    wearer = Wearer("calibration")
    Decoder(method, RATE).fit(*wearer.trials(wearer.held, (0, 1, 3))).save(tmp_path / "model")
    old = Decoder.load(tmp_path / "model")
    old.teach(*wearer.trials(wearer.held, [2])).save(tmp_path / "model")
    new = Decoder.load(tmp_path / "model")
    assert (old.gestures, new.gestures, new.rest) == ((0, 1, 3), (0, 1, 2, 3), 0)
    for gesture in GESTURES:
        out = new.stream().push(wearer.held(gesture))
        assert np.mean(out["accepted"] & (out["gesture"] == gesture)) > 0.8
        assert 0.4 < np.median(out["intensity"]) < 2


def test_a_taught_gesture_joins_short_ones_and_a_wake_gesture(brief, waking):
    wearer = Wearer("more")
    taught = brief.teach(*wearer.trials(wearer.short, [5], 8))
    assert triggers(taught, np.concatenate([wearer.short(g) for g in (5, 1, 3)])) == [5, 1, 3]
    taught = waking.teach(*wearer.trials(wearer.held, [5]))
    assert triggers(taught, np.concatenate([wearer.short(SNAP), holds(wearer, [5, 2])])) == [5, 2]


def test_what_resembles_a_gesture_is_named(held):
    wearer = Wearer("alike")
    with pytest.warns(UserWarning, match="Ignored signal 2 resembles the gesture 3"):
        Decoder(rate=RATE).fit(*held, ignore=[wearer.do((0, 5)), holds(wearer, [3] * 4)])
    with pytest.warns(UserWarning, match="The wake gesture resembles the gesture 2"):
        Decoder(rate=RATE).fit(*held, wake=[wearer.short(2) for _ in range(6)])
    taps = np.concatenate([wearer.short(1) for _ in range(6)])
    with pytest.warns(UserWarning, match="Ignored signal 1 resembles the gesture 1"):
        Decoder(rate=RATE, brief=True).fit(*wearer.trials(wearer.short), ignore=[taps])


def test_a_brief_trial_without_a_gesture_is_named():
    wearer = Wearer("taps")
    trials, labels = wearer.trials(wearer.short, rounds=4)
    trials[6] = wearer.do((0, 3))[RATE:]
    with pytest.warns(UserWarning, match="Trial 2 of gesture 2 holds no short gesture"):
        Decoder(rate=RATE, brief=True).fit(trials, labels)


def test_another_method_takes_activity_for_rest(held, activity):
    usual, ignoring = (Decoder("htd-lda", RATE).fit(*held, ignore=i) for i in ([], [activity]))
    later = Wearer("use").do((ACTIVITY, 20))
    assert moving(ignoring, later) < 0.5 * moving(usual, later)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, x: d.teach(), "nothing to teach"),
        (lambda d, x: d.teach(x[0][:1]), "one gesture a trial"),
        (lambda d, x: d.teach(x[0][:1], [1]), "knows the gesture 1 already"),
        (lambda d, x: d.teach(ignore=x[0][0]), "ignore is one array"),
        (lambda d, x: d.teach(ignore=[x[0][0][:9]]), r"ignore\[0\] is shorter than one window"),
        (lambda d, x: d.teach(ignore=[x[0][0] * np.nan]), "Lost samples"),
        (lambda d, x: Decoder(rate=RATE, sleep_s=5).fit(*x), "needs a wake gesture"),
        (lambda d, x: Decoder(rate=RATE, sleep_s=0), "sleep_s is 0"),
        (lambda d, x: Decoder(rate=RATE, brief=True).fit(*x), "drop brief"),
        (lambda d, x: Decoder(rate=RATE).fit(*x, wake=x[0][:1]), "No trial of the wake gesture"),
        (
            lambda d, x: Decoder("htd-lda", RATE).fit(*x, wake=[Wearer("a").short(SNAP)]),
            "cannot have a wake gesture",
        ),
    ],
)
def test_what_cannot_be_learned_is_refused(plain, held, call, message):
    with pytest.raises(InputError, match=message):
        call(plain, held)
