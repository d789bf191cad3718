import numpy as np
import pytest

from moea import directions
from moea.decomposition.scalarizing import PBI, TCH, WS, scalarized, weights_of


def plain(function, g, w):
    if function == PBI:
        along = g @ w / np.linalg.norm(w)
        return abs(along) + 5 * np.linalg.norm(g - along * w / np.linalg.norm(w))
    return g @ w if function == WS else (np.maximum(w, 1e-6) * abs(g)).max()


@pytest.mark.parametrize("function", [WS, TCH, PBI])
def test_values_follow_the_formulas(function):
    lattice = directions(3, 10)
    F_norm = np.vstack([np.random.default_rng(0).normal(size=(9, 3)), np.zeros(3), lattice])
    weights = weights_of(lattice, function, "printed", 1e-6)
    for i, j in np.ndindex(len(F_norm), len(lattice)):
        value = scalarized(function, F_norm, i, weights, j, 5.0)
        assert value == pytest.approx(plain(function, F_norm[i], lattice[j]), abs=1e-7)


@pytest.mark.parametrize("function", [TCH, PBI])
def test_the_even_layout_puts_each_optimum_on_its_direction(function):
    lattice = directions(3, 28)
    weights = weights_of(lattice, function, "even", 1e-6)
    for j in range(28):
        assert (
            np.argmin([scalarized(function, lattice, i, weights, j, 5.0) for i in range(28)]) == j
        )
