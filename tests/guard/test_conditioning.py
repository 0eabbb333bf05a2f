"""The low-rank shortcuts against the textbook formulas, inverted from scratch."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoguard.guard.fit.factors import Factors, GivenOthers
from myoguard.guard.fit.subsets import Subsets, triples
from myoguard.guard.fit.subspace import fit_subspace
from myoguard.guard.model import Columns
from myoguard.guard.run.classify import new_projection, project

CHANNELS, OWN = 5, 9
OWNERS = np.hstack([np.tile(np.repeat(range(CHANNELS), OWN), (2, 1)), np.triu_indices(CHANNELS, 1)])
COUNT = OWNERS.shape[1]
COLUMNS = Columns(np.arange(COUNT), OWNERS, *[None] * 4)
random = np.random.default_rng(0)
LOADINGS = random.normal(size=(COUNT, 4))
EXAMPLES = random.normal(size=(400, 4)) @ LOADINGS.T + random.normal(size=(400, COUNT))
VALUES = random.normal(size=(4, COUNT))
masks = st.lists(st.booleans(), min_size=CHANNELS, max_size=CHANNELS).map(np.array)


def distance(residuals, covariance, kept):
    inverse = np.linalg.inv(covariance[np.ix_(kept, kept)])
    return np.einsum("...c,cd,...d->...", residuals[..., kept], inverse, residuals[..., kept])


@given(st.lists(masks, min_size=1, max_size=4))
def test_surprise_is_what_a_channel_adds_to_the_distance_after_any_changes_of_trust(history):
    own = np.arange(CHANNELS * OWN).reshape(CHANNELS, OWN)
    judge = GivenOthers(Factors(own, None, None, LOADINGS), COLUMNS)
    for trusted in history:
        judge.trust(trusted)
    covariance = LOADINGS @ LOADINGS.T + np.eye(COUNT)
    for channel, found in zip(np.eye(CHANNELS, dtype=bool), judge(VALUES).T, strict=True):
        within, without = COLUMNS.usable(trusted | channel), COLUMNS.usable(trusted & ~channel)
        added = distance(VALUES, covariance, within) - distance(VALUES, covariance, without)
        assert found == pytest.approx(added / (within & ~without).sum())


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


def test_subsets_give_the_marginal_distance_to_the_nearest_gesture():
    members = np.random.default_rng(1).random((6, COUNT)) < 0.3
    means, root = EXAMPLES[:3], EXAMPLES / 20
    subsets = Subsets.fit(members, means, root, shrinkage=0.1)
    surprise = subsets.surprise(VALUES)
    assert subsets.surprise(VALUES[:1]) == pytest.approx(surprise[:1])
    covariance = root.T @ root + 0.1 * np.eye(COUNT)
    for kept, found in zip(members, surprise.T, strict=True):
        nearest = distance(VALUES[:, None] - means, covariance, kept).min(axis=1)
        assert found * kept.sum() == pytest.approx(nearest)


def test_the_triples_grow_linearly_with_the_channels():
    assert len(triples("ring", 64, reach=4)) == 2 * len(triples("ring", 32, reach=4))
    assert len(triples("grid:16x16", 256, reach=4)) <= 6 * 256
