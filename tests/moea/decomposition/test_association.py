import numpy as np
import pytest
from scipy.spatial.distance import cdist

from moea import directions
from moea.decomposition.association import (
    lifted,
    nearest_direction,
    nearest_on_simplex,
    neighbourhoods,
    unit_rows,
)


def test_rows_of_any_size_get_length_one_and_zero_stays_zero():
    rows = np.array([[3.0, -4.0], [3e200, 4e200], [3e-200, 4e-200], [0.0, 0.0]])
    np.testing.assert_allclose(unit_rows(rows), [[0.6, -0.8], [0.6, 0.8], [0.6, 0.8], [0, 0]])


@pytest.mark.parametrize(("n_obj", "count"), [(2, 20_000), (3, 91), (15, 1360)])
@pytest.mark.parametrize("least", [0.0, -1.0])
def test_nearest_direction_is_that_of_the_full_matrix(n_obj, count, least):
    # Between 20,000 directions in a plane, float32 alone could not decide.
    unit = unit_rows(directions(n_obj, count))
    F_norm = np.random.default_rng(1).uniform(least, 1, (300, n_obj))
    cosines = 1 - cdist(F_norm, unit, "cosine")
    owner, cosine = nearest_direction(F_norm, unit)
    np.testing.assert_array_equal(owner, cosines.argmax(axis=1))
    np.testing.assert_allclose(cosine, cosines.max(axis=1), atol=1e-14)


def test_ties_go_to_the_first_direction():
    owner, cosine = nearest_direction(np.array([[0, 2.0, 2.0], [0, 0, 0]]), np.eye(3))
    assert owner.tolist() == [1, 0]
    np.testing.assert_allclose(cosine, [0.5**0.5, 0])


def test_no_rows_have_no_directions():
    assert len(nearest_direction(np.empty((0, 3)), np.eye(3))[0]) == 0


@pytest.mark.parametrize(("n_obj", "count"), [(2, 100), (3, 100), (15, 135)])
def test_nearest_on_simplex_goes_by_distance(n_obj, count):
    centres = directions(n_obj, count)
    F_norm = np.random.default_rng(2).random((500, n_obj)) ** 8
    expected = cdist(F_norm / F_norm.sum(axis=1, keepdims=True), centres).argmin(axis=1)
    np.testing.assert_array_equal(nearest_on_simplex(F_norm, lifted(centres)), expected)


@pytest.mark.parametrize("points", [directions(3, 91), directions(15, 135), np.ones((7, 2))])
def test_neighbourhoods_hold_the_row_itself_and_then_the_nearest(points):
    near, distances = neighbourhoods(points, 12), cdist(points, points)
    assert near[:, 0].tolist() == list(range(len(points)))
    assert all(len(set(row)) == len(row) for row in near)
    np.testing.assert_allclose(np.take_along_axis(distances, near, 1), np.sort(distances)[:, :12])
