import numpy as np
import pytest

from moea.groups import selection
from moea.groups.partition import regions_of
from moea.groups.regions import followed, next_frame
from moea.groups.selection import by_merit
from moea.ranking.thinning import tilted


def simplex(count, n_obj=4):
    return np.random.default_rng(1).dirichlet(np.full(n_obj, 0.5), count)


def test_the_order_of_merit_is_that_of_plain_weighted_thinning():
    F, scale = simplex(60), np.ones(4)
    T, U = tilted(F, scale), F - F.min(axis=1, keepdims=True)
    weight = ((U**2).sum(axis=1) / U.sum(axis=1) ** 2) ** 1.5
    squares = (np.maximum(T[None] - T[:, None], 0) ** 2).sum(axis=2) + np.diag(np.full(60, np.inf))
    left, dropped = list(range(60)), []
    while len(left) > 4:
        room = weight[left] * squares[np.ix_(left, left)].min(axis=1)
        dropped.append(left.pop(room.argmin()))
    assert by_merit(F, np.zeros(60), np.zeros(4), scale, 4)[4:].tolist() == dropped[::-1]


@pytest.mark.parametrize("at_once", [1000, 10])
def test_copies_and_then_the_infeasible_come_last(at_once, monkeypatch):
    monkeypatch.setattr(selection, "_AT_ONCE", at_once)
    F = np.vstack((simplex(19), np.full((21, 4), 0.25), np.zeros((2, 4))))
    order = by_merit(F, np.array([0.0] * 40 + [2, 1]), np.zeros(4), np.ones(4), 4)
    assert sorted(order) == list(range(42))
    assert set(range(19)) < set(order[:20])
    assert order[40:].tolist() == [41, 40]


@pytest.mark.parametrize("regions", [2, 5, 16])
def test_planes_cut_a_sample_evenly_in_any_units_and_then_rest(regions):
    scale = np.array([1, 1e3, 1e-3, 5])
    F = simplex(400) * scale
    planes = np.zeros((regions, 5))
    for _ in range(10):
        before, planes = planes, followed(planes, F, scale)
    assert (np.bincount(regions_of(F, planes)) == 400 // regions).all()
    assert (regions_of(F, planes) == regions_of(F, before)).mean() > 0.9


def test_a_scale_shrinks_against_the_others_only_in_time():
    rows = np.column_stack((np.zeros(100), simplex(100)))
    first = next_frame(None, rows, 2, 50, 1, True)
    early, late = (next_frame(first, rows * [1, 1e-3, 1, 1, 1], 2, 50, x, True) for x in (2, 20))
    assert early.scale[0] > 0.5
    assert late.scale[0] < 2e-3


def test_with_no_rows_there_are_no_regions_until_some_come():
    none = next_frame(None, np.empty((0, 5)), 2, 50, 1, True)
    assert not len(none.planes)
    assert next_frame(none, np.column_stack((np.ones(9), simplex(9))), 2, 50, 2, True).planes.any()
