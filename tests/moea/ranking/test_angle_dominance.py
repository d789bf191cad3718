import numpy as np
import pytest

from moea.decomposition.association import unit_rows
from moea.ranking.angle_dominance import Angles


def cloud(size, n_obj, kind):
    rng = np.random.default_rng(size)
    G = {
        "spread": rng.random((size, n_obj)),
        "tight": 1 + 1e-4 * rng.random((size, n_obj)),
        "tied": rng.integers(3, size=(size, n_obj)) * 1.0,
        "zero": np.zeros((size, n_obj)),
    }[kind]
    G = G[G.sum(axis=1).argsort()]
    unit = unit_rows(G)
    return unit, G.sum(axis=1), np.arccos((unit @ unit.T).clip(-1, 1))


clouds = pytest.mark.parametrize(
    ("size", "n_obj", "kind"),
    [
        (size, n_obj, kind)
        for size, n_obj in [(1, 2), (2, 3), (60, 2), (60, 4), (700, 15), (1100, 3)]
        for kind in ["spread", "tight", "tied", "zero"]
    ],
)


@clouds
def test_nearest_angles_match_the_full_matrix(size, n_obj, kind):
    unit, _, angles = cloud(size, n_obj, kind)
    np.fill_diagonal(angles, np.pi / 2)
    assert np.allclose(Angles(unit).nearest(), angles.min(axis=1), rtol=0, atol=2e-7)


def test_mutual_neighbours_get_the_same_bits():
    unit, _, angles = cloud(200, 15, "spread")
    np.fill_diagonal(angles, 9)
    pairs = {frozenset(pair) for pair in enumerate(angles.argmin(axis=1))}
    assert len(np.unique(Angles(unit).nearest())) == len(pairs) < 200


@clouds
@pytest.mark.parametrize("width", [3e-5, 0.05, 0.6])
def test_angle_fronts_match_the_definition(size, n_obj, kind, width):
    unit, sums, angles = cloud(size, n_obj, kind)
    dominates = sums[:, None] * np.maximum(1, angles / width) < sums
    expected = np.zeros(size, int)
    for j in range(size):
        expected[j] = expected[dominates[:, j]].max(initial=-1) + 1
    assert np.array_equal(Angles(unit).fronts(sums, width), expected)
