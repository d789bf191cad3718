from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from moea import InputError, State, directions
from moea.decomposition.reference_directions import _repulsion, directions_for


def lattice(n_obj, divisions):
    picks = combinations_with_replacement(range(n_obj), divisions)
    return np.array([np.bincount(pick, minlength=n_obj) for pick in picks]) / divisions


def as_set(rows):
    return set(map(tuple, rows.round(10)))


@pytest.mark.parametrize(("n_obj", "divisions"), [(2, 99), (3, 13), (5, 6), (15, 2), (15, 4)])
def test_a_lattice_size_gives_that_lattice(n_obj, divisions):
    expected = lattice(n_obj, divisions)
    assert as_set(directions(n_obj, len(expected))) == as_set(expected)


@pytest.mark.parametrize(
    ("n_obj", "outer", "inner", "count"),
    [(15, 2, 1, 135), (8, 3, 2, 156), (10, 3, 2, 275), (15, 3, 3, 1360)],
)
def test_published_sizes_give_two_layers(n_obj, outer, inner, count):
    expected = np.vstack([lattice(n_obj, outer), lattice(n_obj, inner) / 2 + 0.5 / n_obj])
    assert as_set(directions(n_obj, count)) == as_set(expected)


@pytest.mark.parametrize("n_obj", [2, 3, 4, 7, 15])
def test_any_count_gives_distinct_points_of_the_simplex_and_the_axes(n_obj):
    for count in [*range(n_obj, n_obj + 20), 100, 333, 1001, 5000]:
        rows = directions(n_obj, count)
        assert len(as_set(rows)) == len(rows) == count
        assert rows.min() >= 0
        np.testing.assert_allclose(rows.sum(axis=1), 1)
        assert as_set(np.eye(n_obj)) <= as_set(rows)


def test_a_million_directions_serve_all_objectives_alike():
    rows = directions(15, 1_000_000)
    assert len(np.unique(rows @ np.random.default_rng(0).random(15))) == 1_000_000
    np.testing.assert_allclose(rows.mean(axis=0), 1 / 15, rtol=0.01)


@pytest.mark.parametrize(("n_obj", "smaller", "larger"), [(3, 91, 105), (15, 30, 135)])
def test_a_hundred_directions_are_spread_like_the_lattices_around_them(n_obj, smaller, larger):
    sample = np.random.default_rng(0).dirichlet(np.ones(n_obj), 5000)
    rows = directions(n_obj, 100)
    gaps = [cdist(sample, each).min(axis=1).mean() for each in (rows, directions(n_obj, smaller))]
    assert gaps[0] < gaps[1]
    assert pdist(rows).min() > 0.9 * pdist(directions(n_obj, larger)).min()
    np.testing.assert_allclose(rows.mean(axis=0), 1 / n_obj, rtol=0.1)


def test_changing_a_result_does_not_change_the_next():
    before = directions(3, 100).copy()
    directions(3, 100)[:] = 0
    np.testing.assert_array_equal(directions(3, 100), before)


@pytest.mark.parametrize(
    ("n_obj", "count", "named"),
    [(1, 5, "n_obj"), (16, 99, "n_obj"), (3, 2, "count"), (3, 9.5, "count"), (3, 10**7, "count")],
)
def test_impossible_requests_are_refused(n_obj, count, named):
    with pytest.raises(InputError, match=named):
        directions(n_obj, count)


def test_fewer_directions_than_objectives_still_cover_every_objective():
    rows = directions_for(State(), 15, 4)
    assert rows.shape == (4, 15)
    assert rows.sum(axis=0).all()
    np.testing.assert_allclose(rows.sum(axis=1), 1)


def test_a_region_stands_in_for_the_whole_set():
    region = directions(3, 91)[:10]
    assert directions_for(State(assigned_directions=region), 3, 10) is region


@pytest.mark.parametrize("rows", [[0], [0, 0], [0, 1, 1, 2, 3, 4, 5]])
def test_repulsion_is_the_slope_of_the_energy(rows):
    points = np.random.default_rng(1).random((6, 3))[rows]
    apart = points[:, None] - points
    weights = ((apart**2).sum(axis=2, keepdims=True) + 1e-12) ** -8
    assert np.allclose(_repulsion(points.T.copy()), (weights * apart).sum(axis=1))
