"""The shortcuts of the run-time against the textbook formulas."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.model import Columns
from myoguard.guard.run.classify import new_projection, project
from myoguard.guard.run.detect import _evidence

CHANNELS, OWN = 5, 9
OWNERS = np.hstack([np.tile(np.repeat(range(CHANNELS), OWN), (2, 1)), np.triu_indices(CHANNELS, 1)])
COUNT = OWNERS.shape[1]
COLUMNS = Columns(np.arange(COUNT), OWNERS, *[None] * 4)
random = np.random.default_rng(0)
LOADINGS = random.normal(size=(COUNT, 4))
EXAMPLES = random.normal(size=(400, 4)) @ LOADINGS.T + random.normal(size=(400, COUNT))
VALUES = random.normal(size=(4, COUNT))
masks = st.lists(st.booleans(), min_size=CHANNELS, max_size=CHANNELS).map(np.array)


@given(masks.filter(lambda trusted: not trusted.all()))
def test_missing_columns_take_the_conditional_mean(trusted):
    subspace = fit_subspace(EXAMPLES, 6, seed=0)
    directions, kept = subspace.directions.astype(float), COLUMNS.usable(trusted)
    covariance = directions / (subspace.inflation - 1) @ directions.T + np.eye(COUNT)
    gain = covariance[:, kept] @ np.linalg.inv(covariance[np.ix_(kept, kept)])
    spoiled = np.where(kept, VALUES[0], 1e9)
    found = project(COLUMNS, subspace, new_projection(subspace), spoiled, trusted)
    assert found == pytest.approx(gain @ VALUES[0, kept] @ directions, abs=1e-3)


@given(st.lists(masks, min_size=2, max_size=8))
def test_a_projection_does_not_depend_on_the_trusted_sets_before_it(history):
    subspace = fit_subspace(EXAMPLES, 6, seed=0)
    state = new_projection(subspace)
    for trusted in history:
        afresh = project(COLUMNS, subspace, new_projection(subspace), VALUES[0], trusted)
        found = project(COLUMNS, subspace, state, VALUES[0], trusted)
        assert found == pytest.approx(afresh, abs=1e-9)


def test_a_channels_evidence_sums_over_every_pattern_and_all_conditions_of_the_others():
    likelihoods = np.random.default_rng(1).exponential(size=(4, 3, 5)).astype(np.float32)
    prior, expected = np.random.default_rng(2).random((4, 3)), np.zeros((4, 3))
    for held in product(range(3), repeat=4):
        joint = likelihoods[range(4), held].prod(axis=0).sum() * prior[range(4), held].prod()
        expected[range(4), held] += joint / prior[range(4), held]
    found = _evidence(likelihoods, prior)
    assert found / found[:, :1] == pytest.approx(expected / expected[:, :1], rel=1e-4)
