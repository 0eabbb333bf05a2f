import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import OneClassSVM

from myoguard.core.calibration import Calibration
from myoguard.core.errors import InputError
from myoguard.core.settings import Features, Preprocess
from myoguard.stages.detect.one_class import OneClassDetector
from myoguard.stages.preprocess.preprocessor import Preprocessor


def windows(count, seed):
    """Two channels in very different units."""
    return np.random.default_rng(seed).standard_normal((count, 2, 4)) * [[1], [1000]]


def fitted(evidence=None, **settings):
    evidence = windows(180, 0) if evidence is None else evidence
    trials = np.arange(len(evidence)) // 10
    calibration = Calibration(
        raw=[],
        filtered=[],
        features=evidence,
        evidence=evidence,
        amplitudes=evidence[:, :, 0],
        rest=None,
        gestures=trials % 2,
        trials=trials,
        repetitions=trials // 2,
        preprocessor=Preprocessor(Preprocess(step_ms=50), 1000),
        feature_settings=Features(),
        seed=0,
    )
    return OneClassDetector(**settings).fit(calibration)


def verdicts(detector, evidence):
    return detector.start()(evidence, np.arange(len(evidence)) == 0)


def test_crisp_verdicts_are_those_of_a_one_class_svm_on_each_channel():
    test = 1.3 * windows(300, 1)
    fault = verdicts(fitted(nu=0.3), test).fault
    for channel in range(2):
        svm = make_pipeline(StandardScaler(), OneClassSVM(nu=0.3)).fit(windows(180, 0)[:, channel])
        assert np.array_equal(fault[:, channel], svm.predict(test[:, channel]) < 0)


def test_validation_prefers_a_boundary_that_keeps_most_clean_windows():
    detector = fitted()
    assert all(model.nu <= 0.3 for model in detector.channels_)
    test = windows(300, 1)
    test[:, 1] += 4000
    clean, shifted = verdicts(detector, test).flagged.mean(axis=0)
    assert clean < 0.35
    assert shifted == 1


def test_soft_faults_rise_with_the_distance_from_the_clean_data():
    test = np.linspace(1, 4, 7)[:, None, None] * np.ones((2, 4)) * [[1], [1000]]
    fault = verdicts(fitted(soft=True), test).fault
    assert (np.diff(fault, axis=0) > 0).all()
    assert (fault[0] < 0.5).all()
    assert (fault[-1] > 0.9).all()


def test_a_gap_is_a_fault_of_its_channel_alone():
    test = np.zeros((1, 2, 4))
    test[0, 1, 2] = np.nan
    assert verdicts(fitted(nu=0.1), test).fault.tolist() == [[0, 1]]


def test_a_channel_that_was_flat_in_training_is_flagged_when_it_moves():
    flat = windows(60, 0) * [[1], [0]]
    assert verdicts(fitted(flat), windows(20, 1)).flagged[:, 1].all()
    assert not verdicts(fitted(flat), flat).flagged[:, 1].any()


def test_memory_averages_faults_within_a_run_however_the_windows_are_cut():
    test, first = 2 * windows(40, 1), np.isin(np.arange(40), [0, 25])
    expected = verdicts(fitted(nu=0.1, soft=True), test).fault
    for row in np.flatnonzero(~first):
        expected[row] += np.exp(-50 / 200) * (expected[row - 1] - expected[row])
    track = fitted(nu=0.1, soft=True, memory_ms=200).start()
    pieces = [track(test[rows], first[rows]) for rows in np.split(np.arange(40), [1, 1, 9, 25, 26])]
    assert np.concatenate([piece.fault for piece in pieces]) == pytest.approx(expected)


def test_impossible_settings_and_empty_channels_are_refused():
    with pytest.raises(InputError, match="nu = 2"):
        OneClassDetector(nu=2)
    with pytest.raises(InputError, match="Channel 2 has 0 training windows"):
        fitted(windows(60, 0) * [[1], [np.nan]])
