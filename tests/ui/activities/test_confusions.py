import numpy as np
import pytest

from myoguard.ui.activities.confusions import confusions

LABELS = ["fist", "pinch", "rest"]


def found(*trials):
    """Each trial is its gesture's place, its repetition, and its windows by decided gesture."""
    gesture, repetition, counts = map(np.array, zip(*trials, strict=True))
    return confusions(LABELS, gesture, repetition, counts)


def test_accuracy_is_balanced_and_a_gesture_that_is_recognised_gets_no_advice():
    result = found((0, 1, [9, 1, 0]), (1, 1, [0, 10, 0]), (2, 1, [0, 0, 500]), (2, 2, [0, 0, 0]))
    assert result["accuracy"] == pytest.approx(2.9 / 3) and result["advice"] == []


def test_the_advice_names_the_odd_repetition_or_else_the_remedy_for_that_pair():
    odd = [(0, 1, [10, 0, 0]), (0, 2, [1, 9, 0]), (0, 3, [10, 0, 0])]
    weak = [(1, repetition, [0, 5, 5]) for repetition in (1, 2, 3)]
    worse, better = found(*odd, *weak)["advice"]
    assert worse["problem"] == "“pinch” is taken for “rest” 50% of the time."
    assert "more firmly" in worse["remedy"] and worse["redo"] is None
    assert better["redo"] == {"gesture": "fist", "repetition": 2}
