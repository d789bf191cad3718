import numpy as np
import pytest

from moea.niches import best_of_each, feasible_first
from moea.population import FAILED, Population


@pytest.mark.parametrize("size", [0, 25, 99])
@pytest.mark.parametrize("values", [1, 3, 10**6])
def test_each_direction_keeps_its_fittest_and_the_next_fittest_fill_up(size, values):
    rng = np.random.default_rng(1)
    owner, fitness = 2 * rng.integers(12, size=40), rng.integers(values, size=40) * 1.0
    winners = {min(np.flatnonzero(owner == k), key=fitness.__getitem__) for k in set(owner)}
    kept = set(best_of_each(owner, fitness, size))
    others = sorted(fitness[list(set(range(40)) - winners)])
    assert winners <= kept
    assert sorted(fitness[list(kept - winners)]) == others[: max(size - len(winners), 0)]


@pytest.mark.parametrize(("size", "expected"), [(1, {1}), (3, {1, 3, 4}), (4, {1, 2, 3, 4})])
def test_infeasible_rows_only_get_places_that_are_left(size, expected):
    cv, ids, F = np.array([FAILED, 0, 2, 0, 1]), np.arange(5), np.zeros((5, 2))
    pool = Population(F, F, cv[:, None], cv, ids, ids, ids)
    assert set(feasible_first(pool, size, lambda feasible: feasible[:size]).id) == expected
