"""Each operator against a plain form of its published formula, compared as distributions."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from moea.operators.gaussian import GaussianSampling
from moea.operators.real import Differential, differential, mutate, sbx
from moea.randomness import new_rng

COUNT = 20_000
LOWER, UPPER = np.array([-1.0]), np.array([3.0])
ZEROS, ONES = np.zeros(COUNT, np.int64), np.ones(COUNT, np.int64)


def plain_sbx(a, b, index, bounded):
    u, crossed, upward = np.random.default_rng(0).random((3, COUNT))
    upward = upward < 0.5
    beta = 1 + 2 * np.where(upward, UPPER - b, a - LOWER) / (b - a)
    alpha = 2 - beta ** -(index + 1) if bounded else 2
    spread = np.where(u <= 1 / alpha, u * alpha, 1 / (2 - u * alpha)) ** (1 / (index + 1))
    child = (a + b + np.where(upward, spread, -spread) * (b - a)) / 2
    return np.where(crossed < 0.5, child.clip(LOWER, UPPER), a)


def plain_mutation(x, index, rate, bounded):
    u, chosen = np.random.default_rng(0).random((2, COUNT))
    width, power = UPPER - LOWER, index + 1
    down = 2 * u + bounded * (1 - 2 * u) * (1 - (x - LOWER) / width) ** power
    up = 2 * (1 - u) + bounded * (2 * u - 1) * (1 - (UPPER - x) / width) ** power
    step = np.where(u < 0.5, abs(down) ** (1 / power) - 1, 1 - abs(up) ** (1 / power))
    return np.where(chosen < rate, (x + step * width).clip(LOWER, UPPER), x)


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("index", [1.5, 20.0])
@pytest.mark.parametrize(("a", "b"), [(-0.99, 2.0), (0.9, 1.0)])
def test_sbx_has_the_published_distribution(a, b, index, bounded):
    X = np.array([[a], [b]])
    children = sbx(new_rng(1), X, ZEROS, ONES, LOWER, UPPER, index, 1.0, bounded, False)
    assert ks_2samp(children[:, 0], plain_sbx(a, b, index, bounded)).pvalue > 1e-3


def test_sbx_crosses_pairs_at_its_rate_and_keeps_their_mean():
    X, wide = np.array([[0.0] * 30, [1.0] * 30]), np.full(30, 1e3)
    children = sbx(new_rng(1), X, ZEROS, ONES, -wide, wide, 20.0, 0.7, False, True)
    assert np.allclose(children[:COUNT] + children[COUNT:], 1)
    assert children[:COUNT].any(axis=1).mean() == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("rate", [0.0, 0.3, 1.0])
@pytest.mark.parametrize(("x", "index"), [(-0.9, 20.0), (2.0, 1.5)])
def test_mutation_has_the_published_distribution(x, index, rate, bounded):
    mutants = mutate(new_rng(1), np.full((COUNT, 1), x), LOWER, UPPER, index, rate, bounded)
    assert ks_2samp(mutants[:, 0], plain_mutation(x, index, rate, bounded)).pvalue > 1e-3


def test_mutation_reaches_every_variable_alike():
    rng, box = new_rng(1), np.ones(3)
    hits = [mutate(rng, np.zeros((2, 3)), -box, box, 20.0, 0.25, True) != 0 for _ in range(5000)]
    assert np.allclose(np.mean(hits, axis=0), 0.25, atol=0.02)


def test_differential_adds_the_weighted_difference():
    X, box = np.random.default_rng(1).uniform(-1, 1, (9, 4)), np.ones(4)
    rows = np.random.default_rng(2).integers(9, size=(4, 500))
    free = X[rows[1]] + 0.8 * (X[rows[2]] - X[rows[3]])
    clipped, redrawn, single = (
        differential(new_rng(1), X, *rows, -box, box, 0.8, rate, redraw, 0.0)
        for rate, redraw in [(1.0, False), (1.0, True), (0.0, False)]
    )
    assert np.allclose(clipped, free.clip(-1, 1))
    out = abs(free) > 1
    assert np.array_equal(redrawn[~out], clipped[~out])
    share = (redrawn - clipped)[out] / (X[rows[1]] - clipped)[out]
    assert 0 <= share.min() < 0.1 and 0.9 < share.max() <= 1
    assert (single != X[rows[0]]).sum(axis=1).max() == 1


@pytest.mark.parametrize("gaussian", [False, True])
def test_a_full_share_of_the_children_move_every_variable(gaussian):
    X, box, first = np.random.default_rng(1).random((3, 40)), np.full(40, 9.0), np.zeros(4000, int)
    crossover, parents = Differential(weight=0.5, rate=0.25, full_share=0.3), (first + 1, first + 2)
    if gaussian:
        crossover, parents = GaussianSampling(rate=0.25, full_share=0.3), ([[0, 1, 2]] * 3,)
    moved = crossover(new_rng(1), X, (first, *map(np.array, parents)), -box, box) != X[0]
    full = moved.all(axis=1)
    assert (full.mean(), moved[~full].mean()) == pytest.approx((0.3, 0.26), abs=0.025)


@pytest.mark.parametrize("bounded", [True, False])
def test_bounds_hold_and_equal_bounds_stay_fixed(bounded):
    lower, upper = np.array([0.1, 0.7, -1e9, 0.0]), np.array([0.3, 0.7, 1e9, 5e-324])
    X, rng = np.array([lower, upper, (lower + upper) / 2]), new_rng(1)
    a, b, c = np.random.default_rng(1).integers(3, size=(3, 2000))
    for children in (
        sbx(rng, X, a, b, lower, upper, 0.0, 1.0, bounded, True),
        differential(rng, X, a, a, b, c, lower, upper, 2.0, 0.9, bounded, 0.5),
        mutate(rng, X[a], lower, upper, 0.0, 1.0, bounded),
    ):
        assert ((lower <= children) & (children <= upper)).all()
