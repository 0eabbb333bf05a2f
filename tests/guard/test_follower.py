import numpy as np
import pytest

from myoguard.guard.parameters import DEFAULTS
from myoguard.guard.run.follower import Follower, held_mean


def followed(scores):
    follow = Follower(scores.shape[1], 25, DEFAULTS)
    return follow(scores, np.arange(len(scores)) == 0)


def test_it_is_the_forward_filter_of_a_hidden_markov_model():
    scores = np.random.default_rng(0).random((300, 4))
    switch = 25 / DEFAULTS.switch_ms
    transitions, belief = (1 - switch) * np.eye(4) + switch / 4, np.ones(4)
    expected = []
    for likelihood in np.exp(scores * 25 / DEFAULTS.evidence_ms):
        belief = belief @ transitions * likelihood
        belief /= belief.sum()
        expected.append(belief.argmax())
    assert (followed(scores)[1:] == 0).tolist() == (np.diff(expected) != 0).tolist()


@pytest.mark.parametrize("held", [10, 10_000])
def test_a_clear_change_wins_in_two_steps_however_long_the_last_gesture_lasted(held):
    age = followed(np.eye(3)[[0] * held + [2] * 4])
    assert age[held:].tolist() == [held, 0, 1, 2]


def test_the_kth_window_of_a_gesture_weighs_k_in_its_mean():
    values = np.random.default_rng(0).random((12, 3))
    means = held_mean(3, 25, DEFAULTS)(values, np.arange(12) == 4)
    assert means[-1] == pytest.approx(np.average(values[4:], axis=0, weights=range(1, 9)))
