import numpy as np
import pytest

import moea
from moea.core.population import Population
from moea.ranking.extent import _last_before_gap, extent, penalties
from moea.ranking.front import spread_subset
from moea.ranking.improvement import front_improvement
from moea.ranking.subset import best_subset

LINE = np.column_stack([np.linspace(0, 1, 201), np.linspace(1, 0, 201)])


def sphere(size, n_obj):
    points = abs(np.random.default_rng(1).normal(size=(size, n_obj)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e300])
@pytest.mark.parametrize("share", [0.005, 0.5, 0.9])
@pytest.mark.parametrize("n_obj", [2, 5, 15])
def test_penalty_values_do_not_set_the_range(n_obj, share, penalty):
    F, bad = sphere(200, n_obj) - 7, int(200 * share)
    F[:bad, ::2] = penalty + np.random.default_rng(2).random((bad, 1))
    assert np.array_equal(penalties(F), F > 0)
    assert np.allclose(np.add(*extent(F)), F.max(axis=0, where=F < 0, initial=-7))


def test_several_penalty_values_and_far_stragglers_do_not_set_the_range():
    for far in [1e300, 1e9, 1e5], [4, 9, 30], [1e9, 5]:
        outliers = [[value, -1e-6 * (len(far) - k)] for k, value in enumerate(far)]
        assert np.allclose(extent(np.array([*LINE, *outliers]))[1], 1, atol=1e-5)


def honest_fronts():
    rng = np.random.default_rng(3)
    for size in 10, 30, 300:
        x = np.logspace(-6, 6, size)
        yield np.column_stack([x, 1 / x])
    for n_obj, size in (3, 6), (3, 91), (10, 55), (15, 15), (15, 120):
        lattice = moea.problem("dtlz2", n_obj=n_obj).pareto_front(size)
        for noise in 0, 1e-17, 1e-5, 1e-3:
            yield lattice + noise * rng.random(lattice.shape)
    yield np.vstack([LINE * 1e-4 + [0, 1], [[1, 0]]])  # One distant solution that gains as much.
    yield np.array([[0, 1], [0.01, 0.98], [1, 0]])
    yield np.vstack([LINE * [1e-17, 1], [[1, -0.1]]])  # Zeros but for rounding.


def test_an_honest_front_keeps_its_whole_range():
    for F in honest_fronts():
        assert not penalties(F).any()
        assert np.allclose(extent(F)[1], np.ptp(F, axis=0))


@pytest.mark.parametrize("size", [1, 2, 4, 7, 40])
def test_gaps_match_the_definition(size):
    def last(values):
        far = np.unique(values) - values[0]
        for k in range(len(far) - 2, 1, -1):
            gap = far[k + 1] * far[max(k - 2 - k // 4, 1)] / far[k] ** 2 / 10 ** max(5 - k, 0)
            beyond, few = far[-1] / far[k + 1], len(far) - 1 - k <= max((len(far) - 1) // 10, 3)
            if (gap > 10 and beyond < 1.1) or (gap > 1e3 and (few or beyond < 10)):
                far = far[: k + 1]
        return far[-1] + values[0]

    rng = np.random.default_rng(size)
    ordered = np.sort(rng.integers(9, size=(200, size)) + rng.choice([0, 0, 77, 3e5], (200, size)))
    found = _last_before_gap(ordered, 10.0, 1e3, ordered[:, 0].copy())
    assert np.allclose(found, [last(values) for values in ordered])


def test_subsets_and_progress_see_past_a_penalty_value():
    F = np.array([*LINE, [-0.1, 1e300]])
    for rows in best_subset(F, 20), spread_subset(F, 20):
        assert np.diff(np.sort(F[rows, 0])).max() < 0.15
    ids = np.arange(len(F))
    before, after = (
        Population(x, x, x[:, :0], ids * 0.0, ids, ids, ids) for x in (F, F * [1, 0.8])
    )
    assert 0.03 < front_improvement(before, after) < 0.2


@pytest.mark.parametrize(("penalty", "least"), [(1e3, 1.5), (1e300, 4)])
def test_the_default_covers_a_front_beside_penalised_designs(penalty, least):
    def design(X):
        cost = 1 + 5 * X[:, 0]
        gain = -(1 + ((X[:, 1:] - 0.4) ** 2).sum(axis=1)) / cost
        return np.column_stack([cost, np.where(cost < least, -penalty, gain)])

    problem = moea.Problem(design, 2, 0, 1, n_var=5, maximize=[1], vectorized=True)
    cost = np.sort(moea.minimize(problem, evaluations=4000, seed=1).F[:, 0])
    assert np.diff([least, *cost[cost >= least], 6]).max() < 0.3
