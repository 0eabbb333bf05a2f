import numpy as np
import pytest

from myoguard.classifiers import GuardClassifier
from myoguard.guard.model import Following
from myoguard.guard.run.classify import State, _follow, classify, new_state

FOLLOWING = Following(weight=5.0, switch=0.001, pace=0.08)


def followed(scores):
    state = State(
        None, np.full(scores.shape[1], 1 / scores.shape[1]), np.array([-1, 0]), None, None
    )
    return np.array([_follow(FOLLOWING, state, each) for each in scores])


def test_it_is_the_forward_filter_of_a_hidden_markov_model():
    scores = np.random.default_rng(0).random((300, 4))
    transitions, belief = (1 - FOLLOWING.switch) * np.eye(4) + FOLLOWING.switch / 4, np.ones(4)
    expected = []
    for likelihood in np.exp(scores * FOLLOWING.weight):
        belief = belief @ transitions * likelihood
        belief /= belief.sum()
        expected.append(belief.argmax())
    assert (followed(scores)[1:] == 0).tolist() == (np.diff(expected) != 0).tolist()


@pytest.mark.parametrize("held", [10, 10_000])
def test_a_clear_change_wins_in_two_steps_however_long_the_last_gesture_lasted(held):
    age = followed(np.eye(3)[[0] * held + [2] * 4])
    assert age[held:].tolist() == [held, 0, 1, 2]


def test_the_kth_window_of_a_gesture_weighs_k_in_its_mean():
    y = np.repeat([0, 1], 60)
    X = np.random.default_rng(0).normal(size=(120, 6)) + 4 * y[:, None]
    model = GuardClassifier(3).fit(X, y).model_
    state, trusted = new_state(model), np.ones((12, 3), bool)
    held = classify(model, state, X[:12], trusted, np.arange(12) == 4).held[-1]
    mean = np.average(X[4:12], axis=0, weights=range(1, 9))[None]
    alone = classify(model, state, mean, trusted[:1], np.ones(1, bool)).latest[0]
    assert held == pytest.approx(alone, abs=1e-6)
