import numpy as np
import pytest

import moea
from moea.algorithms.moead_mg import _isolation, _models
from moea.decomposition.association import neighbourhoods
from moea.operators.gaussian import gaussian_children
from moea.randomness import new_rng

NEIGHBOURS = neighbourhoods(moea.directions(2, 40), 6)
ORDER = np.random.default_rng(0).permutation(40)


def test_isolation_is_the_distance_from_the_neighbourhood_mean():
    X = np.random.default_rng(0).integers(2, size=(40, 5)).astype(float)
    expected = ((X - X[NEIGHBOURS].mean(axis=1)) ** 2).sum(axis=1)
    np.testing.assert_allclose(_isolation(X, NEIGHBOURS), expected, atol=1e-14)


@pytest.mark.parametrize("shared", [1, 3])
def test_a_local_model_serves_the_first_pending_neighbours(shared):
    builder = {}
    for i in ORDER:
        if i not in builder:
            builder |= dict.fromkeys([j for j in NEIGHBOURS[i] if j not in builder][:shared], i)
    served, samples, local = _models(new_rng(1), ORDER, NEIGHBOURS, 1.0, 6, shared)
    assert served.tolist() == list(builder)
    np.testing.assert_array_equal(samples[served], NEIGHBOURS[list(builder.values())])
    assert local.all()


@pytest.mark.parametrize("far", [4, 40])
def test_a_global_model_holds_distinct_solutions_and_those_it_serves(far):
    served, samples, local = _models(new_rng(1), ORDER, NEIGHBOURS, 0.0, far, 3)
    assert sorted(served) == list(range(40))
    assert not local.any()
    for j, sample in enumerate(samples):
        assert j in sample
        assert len(set(sample) - {-1}) == far


def children_of(X, reach, rate=1.0):
    samples = np.tile([0, 1, 2, -1], (3, 1))
    box = np.full(X.shape[1], -reach), np.full(X.shape[1], reach)
    return gaussian_children(new_rng(1), X, np.ones(50_000, int), samples, *box, rate, 0.0)


def test_children_centre_on_their_parent_with_a_singular_sample_covariance():
    X = np.random.default_rng(0).uniform(-1, 1, (3, 5))
    children = children_of(X, 100.0)
    np.testing.assert_allclose(children.mean(axis=0), X[1], atol=0.02)
    np.testing.assert_allclose(np.cov(children.T), np.cov(X.T), atol=0.02)


def test_the_rate_is_the_share_of_variables_moved():
    X = np.random.default_rng(0).uniform(-1, 1, (3, 5))
    assert (children_of(X, 100.0, 0.3) != X[1]).mean() == pytest.approx(0.3, abs=0.01)


def test_a_step_past_a_bound_ends_halfway_to_it():
    X = np.array([[-1.0], [0.5], [1.0]])
    free = children_of(X, 100.0)
    expected = np.select([free > 1, free < -1], [0.75, -0.25], free)
    np.testing.assert_array_equal(children_of(X, 1.0), expected)


@pytest.mark.parametrize("variant", ["mg1", "mg2"])
def test_both_variants_follow_a_curved_pareto_set(variant):
    problem = moea.problem("lz09-f1")
    algorithm = moea.algorithm("moead-mg", preset="paper", variant=variant, population=299)
    F = moea.minimize(problem, algorithm, generations=501, seed=1).F
    assert moea.indicators.igd(F, problem.pareto_front(500)) < 1.15 * 0.0014  # The paper's MG2.


@pytest.mark.parametrize(("variant", "own"), [("mg1", "classic"), ("mg2", "greedy")])
def test_either_model_runs_with_either_replacement_rule(variant, own):
    def final(rule):
        algorithm = moea.algorithm("moead-mg", variant=variant, replacement_rule=rule)
        return moea.minimize(moea.problem("zdt1"), algorithm, generations=5, seed=1).F.tolist()

    assert final("greedy") != final("classic")
    assert final("auto") == final(own)
