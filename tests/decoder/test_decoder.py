from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myoguard import Decoder, InputError
from myoguard.core.verdicts import with_gaps
from myoguard.decoder.inputs import counted_repetitions
from myoguard.guard.run.features import amplitudes
from myoguard.methods.calibration import calibrate
from myoguard.methods.catalog import method_named
from myoguard.methods.fitting import fit_parts
from myoguard.stages.control.command import Commander
from myoguard.stages.control.latch import Latch
from myoguard.stages.features.base import method_features
from myoguard.stages.preprocess.preprocessor import Preprocessor

pytestmark = pytest.mark.filterwarnings("ignore:The filter's upper edge")

METHODS = {
    "guard": {},
    "htd-lda": {},
    "contaminated": {},
    "tvarma": {},
    "tvk": {},
    "nbg-nbs": {"preprocess": {"step_ms": 700}},  # a step longer than the window
    "dual-ensemble-live": {"classifier": {"max_members": 4, "n_trees": 2}},
    "pls-ecoc-live": {"classifier": {"n_codes": 2}},
    "adaptive-lda-label-free": {},
}


@pytest.fixture(scope="module")
def troubled(arm):
    x = arm.signal[:7000].copy()
    x[500:6000, [1, 4]] += np.random.default_rng(0).normal(0, 3 * x.std(), (5500, 2))
    x[2000:2100, 6], x[3500:3520] = np.nan, np.inf
    return x


@pytest.fixture(scope="module")
def fitted(arm, troubled):
    @cache
    def fit(method):
        decoder = Decoder(method, 1000, settings=METHODS[method]).fit(arm.trials, arm.gestures)
        return decoder, decoder.predict(troubled)

    return fit


def assert_same(found, expected):
    for name in ("end", "gesture", "accepted"):
        np.testing.assert_array_equal(found[name], expected[name])
    for name in ("confidence", "fault", "intensity"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=4)
@given(sizes=st.lists(st.integers(0, 60) | st.integers(0, 2500), min_size=3, max_size=40))
def test_a_stream_in_any_blocks_equals_predict(fitted, troubled, method, sizes):
    decoder, whole = fitted(method)
    stream = decoder.stream()
    parts = [stream.push(block) for block in np.split(troubled, np.cumsum(sizes))]
    assert_same({name: np.concatenate([part[name] for part in parts]) for name in whole}, whole)


def test_a_decision_comes_with_its_last_sample_even_from_a_reused_buffer(fitted, troubled):
    decoder, whole = fitted("guard")
    stream, buffer, parts = decoder.stream(), np.empty((1, 8), np.float32), []
    for count, sample in enumerate(troubled, 1):
        buffer[0] = sample
        parts.append(stream.push(buffer))
        assert parts[-1]["end"].tolist() in ([], [count])
    assert_same({name: np.concatenate([part[name] for part in parts]) for name in whole}, whole)


@pytest.mark.parametrize("method", ["guard", "tvk", "adaptive-lda-label-free"])
def test_a_saved_decoder_decides_as_before_and_predict_keeps_no_state(
    fitted, troubled, method, tmp_path
):
    decoder, whole = fitted(method)
    decoder.save(tmp_path / "model")
    assert Decoder.load(tmp_path / "model").predict(troubled).identical(whole)
    assert decoder.predict(troubled).identical(whole)


@pytest.fixture(scope="module")
def stages(arm):
    method, gestures = method_named("guard"), np.array(arm.gestures)
    raw, turns = [x.T for x in arm.trials], counted_repetitions(arm.gestures)
    windows = Preprocessor(method.preprocess, 1000)
    data = calibrate(raw, gestures, turns, 0, windows, method.features, None, 0)

    def features(signal):
        start = windows.window_starts(len(signal))
        return method_features(method.features, signal.T, start, start + windows.width, 1000)

    parts = fit_parts(method, data, ["detector", "reconstructor", "classifier", "efforts"])
    return features, parts.detector, parts.reconstructor, parts


def test_the_decoder_is_the_composition_that_a_study_runs(stages, fitted, troubled):
    extract, detector, sensor, parts = stages
    features = extract(troubled)
    first = np.arange(len(features)) == 0
    fault = with_gaps(detector.start()(features, first), features).fault
    virtual = sensor.replace(features, fault > 0.5, None, first)
    seen = parts.classifier.start()(virtual, 1 - fault, first, None)
    command = Commander(Latch(), parts.efforts, 25)
    decided = command(seen, amplitudes(features, False), fault <= 0.5, first)
    whole = fitted("guard")[1]
    assert_same({**decided._asdict(), "fault": fault, **whole[["end"]]}, whole)


def test_the_detector_forgets_at_the_start_of_a_recording(stages, troubled):
    extract, detector, *_ = stages
    features = extract(troubled)
    joined = detector.start()(features, np.isin(range(len(features)), [0, 50])).fault
    alone = detector.start()(features[50:], np.arange(len(features) - 50) == 0).fault
    np.testing.assert_allclose(joined[50:], alone, atol=1e-5)


def test_the_virtual_sensor_follows_the_real_channel_without_reading_it(stages, arm):
    extract, _, sensor, _ = stages
    real, level = extract(arm.signal), 6
    distrusted = np.tile(np.arange(8) == 3, (len(real), 1))
    spoiled = extract(np.where(distrusted[0], arm.signal[::-1] * 50, arm.signal))
    virtual = sensor.replace(spoiled, distrusted, None, np.empty(0))
    assert (virtual[:, 3] == sensor.replace(real, distrusted, None, np.empty(0))[:, 3]).all()
    assert (virtual[~distrusted] == spoiled[~distrusted]).all()
    assert np.std(virtual[:, 3, level] - real[:, 3, level]) < 0.3 * real[:, 3, level].std()


@pytest.mark.parametrize(
    "names", [("rest", "fist", "öffnen", "=1"), (70, -3, 5, 9), (0, "0", 2.5, "x")]
)
def test_labels_keep_the_users_values_through_a_file(fitted, arm, troubled, names, tmp_path):
    Decoder("htd-lda", 1000).fit(arm.trials, [names[g] for g in arm.gestures]).save(tmp_path / "m")
    found = Decoder.load(tmp_path / "m").predict(troubled)["gesture"].values.tolist()
    assert found == [names[code] for code in fitted("htd-lda")[1]["gesture"].values]


def test_a_signal_shorter_than_a_window_gives_no_decision(guard, arm):
    assert guard.predict(arm.signal[:99])["fault"].shape == (0, 8)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("tvk-retrain", "trained again"),
        ("drop-retrain", "trained again"),
        ("oracle", "which channels are faulty"),
        ("adaptive-lda-supervised", "true gestures"),
        ("de-do", "whole trials"),
        ("gaurd", "Did you mean 'guard'"),
    ],
)
def test_methods_that_cannot_run_live_are_refused_with_the_reason(method, reason):
    with pytest.raises(InputError, match=reason):
        Decoder(method, 1000)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d, a: d.predict(a.signal[:, :5]), "5 channels.* has 8"),
        (lambda d, a: d.predict(a.signal.T), "Transpose"),
        (lambda d, a: d.predict(a.signal, rate=2000), "2000 Hz.*1000 Hz"),
        (lambda d, a: d.predict(a.signal[0]), r"shape \(8,\)"),
        (lambda d, a: d.predict([["a"] * 8]), "real numbers"),
        (lambda d, a: d.require(1000, d.channels[::-1]), "in that order"),
        (lambda d, a: Decoder(), "rate is None"),
        (lambda d, a: Decoder(rate=1000).stream(), "not calibrated"),
        (lambda d, a: Decoder(rate=1000).fit([], []), "no trials"),
        (lambda d, a: Decoder(rate=1000).fit(a.trials, [1]), "18 trials but 1 gestures"),
        (lambda d, a: Decoder(rate=1000).fit(a.trials[:2], [1, 1]), "two gestures"),
        (lambda d, a: Decoder(rate=1000).fit(a.trials[:2], [1, None]), r"gestures\[1\]"),
        (lambda d, a: Decoder(rate=1000).fit([a.signal, a.signal[:99]], "ab"), "gesture 'b'"),
        (lambda d, a: Decoder(rate=1000).fit([0 * a.signal] * 2, "ab"), "Every channel"),
        (lambda d, a: Decoder(rate=1000, settings={"voet": 3}), "Did you mean 'vote'"),
    ],
)
def test_misuse_is_explained(guard, arm, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(guard, arm)
