"""A classifier that is not ours is checked, and known by its code even in a notebook."""

import sys
from types import ModuleType

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from myoguard import Decoder, InputError
from myoguard.core.settings import Method
from myoguard.methods.catalog import definition, merged
from myoguard.methods.descriptions import Describer
from myoguard.stages.classify.fitted import fit_estimator


class Labels:
    def __init__(self, answer):
        self.answer = answer

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.array([self.answer] * len(X))


class Undecided(DummyClassifier):
    def predict_proba(self, X):
        return np.full((len(X), 2), np.nan)


def decided(estimator):
    features, codes = np.arange(8.0).reshape(4, 2, 1), np.array([0, 1, 0, 1])
    run = fit_estimator(estimator, features, codes, codes, 1).start()
    return run(features, np.ones((4, 2)), codes == 0, None).gesture


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Labels(-1), "the label -1"),
        (Labels(np.nan), "the label nan"),
        (Labels("fist"), "the label 'fist'"),
        (Labels([0, 1]), r"the shape \(4, 2\)"),
        (Undecided(), "NaN as a probability"),
    ],
)
def test_an_answer_that_is_no_gesture_is_an_error(estimator, message):
    with pytest.raises(InputError, match=f"{type(estimator).__name__} returned .*{message}"):
        decided(estimator)


def test_a_label_may_come_as_a_float():
    assert decided(Labels(1.0)).dtype == np.int64


def test_a_regressor_is_refused_before_any_work():
    with pytest.raises(InputError, match="Ridge is not a classifier"):
        Decoder("htd-lda", 1000, settings={"classifier": "sklearn.linear_model.Ridge"})


CELL = """
LIMIT = {limit}
def helper(X):
    return X > LIMIT {more}
class Mine:
    def fit(self, X, y):
        return super().__init__()
    def predict(self, X):
        return [helper(x) for x in X]
{other}
"""


def test_a_class_that_is_typed_again_gets_another_key_only_if_it_differs(monkeypatch):
    def key(limit=1, more="", other=""):
        notebook = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", notebook)
        exec(CELL.format(limit=limit, more=more, other=other), vars(notebook))
        settings = merged(definition("htd-lda"), {"classifier": "__main__.Mine"})
        return str(Describer().classifier(Method.model_validate(settings), 1, 0).description)

    assert key() == key(other="def plot(): pass")
    assert len({key(), key(limit=2), key(more="+ 1")}) == 3
