import numpy as np
import pytest

from moea.core.population import FAILED_VIOLATION, Population
from moea.operators.survival import best_of_each, feasible_first, refill


@pytest.mark.parametrize("values", [1, 3, 10**6])
def test_each_direction_keeps_its_first_fittest(values):
    rng = np.random.default_rng(1)
    owner, fitness = 2 * rng.integers(12, size=40), rng.integers(values, size=40) * 1.0
    winners = {min(np.flatnonzero(owner == k), key=fitness.__getitem__) for k in set(owner)}
    assert set(np.flatnonzero(best_of_each(owner, fitness))) == winners


@pytest.mark.parametrize(
    ("size", "expected"), [(1, [0, 4]), (3, [0, 1, 4]), (5, [0, 1, 2, 4, 5]), (9, [*range(6)])]
)
def test_refill_takes_from_the_queues_in_turn(size, expected):
    kept = np.isin(range(6), [0, 4])
    refill(kept, size, np.array([[0, 1, 2, 3, 4, 5], [1, 4, 5, 3, 2, 0]]))
    assert np.flatnonzero(kept).tolist() == expected


@pytest.mark.parametrize(("size", "expected"), [(1, {1}), (3, {1, 3, 4}), (4, {1, 2, 3, 4})])
def test_infeasible_rows_only_get_places_that_are_left(size, expected):
    cv, ids, F = np.array([FAILED_VIOLATION, 0, 2, 0, 1]), np.arange(5), np.zeros((5, 2))
    pool = Population(F, F, cv[:, None], cv, ids, ids, ids)
    assert set(feasible_first(pool, cv, size, lambda feasible: feasible[:size]).id) == expected
