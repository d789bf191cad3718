import numpy as np
import pytest

from moea.core.population import FAILED_VIOLATION, Population
from moea.ranking.front import front_of, repeats, spread_subset


def ids_of_front(F, cv, X=None):
    ids = np.arange(len(F))
    X = np.array(ids if X is None else X, float).reshape(len(F), 1)
    F, cv = np.array(F, float).reshape(-1, 2), np.array(cv, float)
    return front_of(Population(X, F, cv[:, None], cv, ids, ids, ids)).id.tolist()


def test_front_is_feasible_non_dominated_and_in_order():
    assert ids_of_front([[3, 1], [0, 0], [3, 3], [1, 3]], [0, 1, 0, 0]) == [0, 3]


def test_only_rows_equal_in_variables_and_objectives_are_repeats():
    assert ids_of_front([[1, 2], [1, 2], [1, 2], [2, 1]], [0] * 4, X=[5, 6, 5, 5]) == [0, 1, 3]


def test_without_a_feasible_row_the_least_infeasible_stand_in():
    assert ids_of_front([[0, 0], [1, 2], [2, 1], [3, 3]], [2, 1, 1, 1]) == [1, 2]


def test_failed_rows_never_make_a_front():
    assert ids_of_front([[0, 0]], [FAILED_VIOLATION]) == ids_of_front([], []) == []


def plain_subset(F, count):
    points = (F - F.min(axis=0)) / np.maximum(np.ptp(F, axis=0), 1e-300)
    taken = list(dict.fromkeys(F.argmin(axis=0).tolist()))
    while len(taken) < min(count, len(F)):
        gaps = ((points[:, None] - points[taken]) ** 2).sum(axis=2).min(axis=1)
        gaps[taken] = -1
        taken.append(gaps.argmax())
    return taken[:count]


@pytest.mark.parametrize("count", [0, 1, 10, 99])
@pytest.mark.parametrize("values", [1, 3, 10**6])
def test_spread_subset_takes_extremes_then_the_farthest(values, count):
    F = np.random.default_rng(1).integers(values, size=(40, 3)) * [1.0, 2.0**20, 0.0]
    assert spread_subset(F, count).tolist() == plain_subset(F, count)


@pytest.mark.parametrize("rows", [0, 1, 2, 500])
@pytest.mark.parametrize("values", [[0.0], [0.0, -0.0, 1.0], np.arange(9) / 7])
def test_repeats_are_the_rows_seen_before(rows, values):
    X = np.random.default_rng(1).choice(values, size=(rows, 3))
    listed = X.tolist()
    assert repeats(X).tolist() == [row in listed[:i] for i, row in enumerate(listed)]
