import numpy as np
import pytest
from numpy.polynomial.legendre import legvander
from scipy.signal import lfilter

from myoguard.core.settings import Features, Preprocess
from myoguard.methods.calibration import calibrate
from myoguard.methods.parts import Stages
from myoguard.stages.preprocess.preprocessor import Preprocessor
from myoguard.stages.reconstruct.recursions import run_arma, run_kalman
from myoguard.stages.reconstruct.tvarma import ArmaSensor, fit_tvarma, largest_pole
from myoguard.stages.reconstruct.tvk import KalmanSensor
from myoguard.stages.reconstruct.virtual import contributions

START = np.arange(0, 1700, 100)


@pytest.fixture(scope="module")
def calibration():
    rng = np.random.default_rng(0)
    trials = [
        (rng.standard_normal((4, 2000)) * level * [[1], [2], [3], [4]]).astype("f4")
        for level in (1, 5, 2, 9)
    ]
    front = (
        Preprocessor(Preprocess(window_ms=300), 1000),
        Features(names=("MAV", "WL"), rectify=True),
    )
    return calibrate(trials, np.array([0, 1, 0, 1]), np.array([1, 1, 2, 2]), None, *front, None, 0)


def only(*channels):
    return np.tile(np.isin(range(4), channels), (len(START), 1))


@pytest.mark.parametrize("sensor", [ArmaSensor, KalmanSensor])
@pytest.mark.parametrize("distrusted", [only(1), only(0, 1, 3), only(0, 1, 2, 3)])
def test_virtual_channel_ignores_the_channels_it_replaces(calibration, sensor, distrusted):
    fitted, signal = sensor(Stages()).fit(calibration), calibration.filtered[1].copy()
    features = np.ones((len(START), 4, 2), np.float32)
    expected = fitted.replace(features, distrusted, signal, START)
    signal[distrusted[0]], features[distrusted] = np.nan, np.nan
    np.testing.assert_array_equal(fitted.replace(features, distrusted, signal, START), expected)
    assert np.isfinite(expected).all() and ((expected != 1).all(axis=2) == distrusted).all()


def test_tvarma_follows_the_level_of_the_real_channel(calibration):
    fitted = ArmaSensor(Stages()).fit(calibration)
    for signal in calibration.filtered:
        virtual = fitted.trace(signal, START, only(2), 2)
        assert virtual.mean() == pytest.approx(np.abs(signal[2]).mean(), rel=0.15)


def test_contributions_are_equation_one(calibration):
    signal = np.hstack(calibration.filtered)
    expected = np.corrcoef(np.abs(signal)) - np.eye(4)
    np.testing.assert_allclose(contributions(signal), expected / expected.sum(axis=0), atol=1e-6)


def test_tvk_is_the_kalman_filter_with_the_golden_gain(calibration):
    assert KalmanSensor(Stages()).fit(calibration).gain_ == pytest.approx((5**0.5 - 1) / 2)
    u = np.random.default_rng(0).random(200).astype("f4")
    state, covariance, expected = 0.0, 1.0, []
    for value in u:
        gain = covariance / (covariance + 1)
        expected.append(state + gain * (value - state))
        state, covariance = expected[-1] + value, (1 - gain) * covariance + 1
    np.testing.assert_allclose(
        run_kalman(u[None], 0.618034, u[:1])[0, 30:], expected[30:], rtol=1e-4
    )


def test_the_arma_recursion_equals_scipys_filter():
    u = np.random.default_rng(0).random((1, 100)).astype("f4")
    a, b = [0.5, -0.2, 0.1, 0.05], [0.7, 0.3]
    ours = run_arma(u, np.tile(np.float32(a + b), (100, 1)), np.zeros(1, "f4"), 0.0)
    np.testing.assert_allclose(ours, lfilter([0, *b], [1, *-np.array(a)], u), atol=1e-5)


def test_least_squares_recovers_time_varying_coefficients():
    rng = np.random.default_rng(0)
    true = legvander(np.linspace(-1, 1, 80), 2) @ rng.uniform(-0.12, 0.12, (3, 6))
    u, y = rng.standard_normal((2, 400, 80))
    for n in range(4, 80):
        y[:, n] = (
            np.hstack([y[:, n - 4 : n][:, ::-1], u[:, n - 2 : n][:, ::-1]]) @ true[n]
            + 0.01 * y[:, n]
        )
    np.testing.assert_allclose(fit_tvarma(y, u), true, atol=0.02)


def test_an_explosive_signal_still_gives_a_stable_model():
    rng = np.random.default_rng(0)
    y = 1.05 ** np.arange(60) * rng.uniform(1, 2, (50, 1))
    assert largest_pole(fit_tvarma(y, rng.random(y.shape))[:, :4]) < 0.99
