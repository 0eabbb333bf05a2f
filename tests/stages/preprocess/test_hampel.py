import numpy as np
import pytest

from myoguard.stages.preprocess.hampel import HampelFilter

RATE = 1000
NOISE = np.random.default_rng(0).standard_normal((2, 5 * RATE))
TIME = np.arange(5 * RATE) / RATE


@pytest.mark.parametrize("mains_hz", [50.0, 59.7])
def test_mains_and_its_harmonic_fall_by_twenty_decibels_without_being_named(mains_hz):
    hum = 5 * np.sin(2 * np.pi * mains_hz * TIME) + 2 * np.sin(6 * np.pi * mains_hz * TIME)
    left = (HampelFilter(RATE)(NOISE + hum) - NOISE)[:, RATE:]
    assert left.var() < hum.var() / 100


def test_a_signal_without_lines_is_hardly_changed():
    assert np.var(HampelFilter(RATE)(NOISE) - NOISE) < 0.01


def test_blocks_of_any_size_give_the_same_samples_and_gaps_stay():
    signal = NOISE + 5 * np.sin(2 * np.pi * 50 * TIME)
    signal[0, 2100:2130] = np.nan
    whole, stream = HampelFilter(RATE)(signal), HampelFilter(RATE)
    blocks = np.split(signal, [0, 1, 999, 1000, 1251, 2110, 4000], axis=1)
    np.testing.assert_array_equal(np.hstack([stream(block) for block in blocks]), whole)
    assert np.array_equal(np.isnan(whole), np.isnan(signal))
