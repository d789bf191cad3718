from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moea
from moea.algorithms.families.decomposition import _holders, _mates
from moea.core.population import FAILED_VIOLATION
from moea.decomposition.scalarizing import TCH
from moea.randomness import new_rng

FAMILY = ["moead", "moead-de", "moead-mg", "moea-osd", "sda-moea"]


def plain_holders(F_norm, cv, nearest, weights, _function, _theta, neighbours, homes, local, most):
    def at_home(row, j):
        return len(nearest) == 0 or nearest[row] == j

    def score(row, j):
        return (weights[j] * F_norm[row]).max() * (1 if at_home(row, j) else 3)

    holder = list(range(len(weights)))
    for rival, (home, near) in enumerate(zip(homes, local, strict=True), len(weights)):
        offers = []
        for j in neighbours[home] if near else range(len(weights)):
            gain = cv[holder[j]] - cv[rival], score(holder[j], j) - score(rival, j)
            if gain > (0, 0):
                offers.append((at_home(rival, j), gain, j))
        for *_, j in sorted(offers, reverse=True)[:most]:
            holder[j] = rival
    return holder


def contest(draw, F_norm, cv, anchored):
    neighbours = (np.arange(8)[:, None] + np.arange(3)) % 8
    scoring = draw.integers(8, size=20 * anchored), draw.random((8, 3)), TCH, np.zeros(8)
    return F_norm, cv, *scoring, neighbours, draw.integers(8, size=12), draw.random(12) < 0.6


@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_without_a_limit_a_rival_takes_all_that_it_strictly_improves(seed, greedy, anchored):
    draw = np.random.default_rng(seed)
    F_norm, cv = draw.integers(3, size=(20, 3)) / 2, draw.choice([0, 0, 0, 1, FAILED_VIOLATION], 20)
    case = contest(draw, F_norm, cv, anchored)
    assert _holders(new_rng(0), *case, 8, greedy).tolist() == plain_holders(*case, 8)


@given(st.integers(0, 10**6), st.booleans())
def test_a_greedy_rival_takes_what_it_improves_most(seed, anchored):
    draw = np.random.default_rng(seed)
    case = contest(draw, draw.random((20, 3)), np.zeros(20), anchored)
    assert _holders(new_rng(0), *case, 2, True).tolist() == plain_holders(*case, 2)


def test_another_rival_takes_any_two_that_it_improves():
    F_norm, rng = np.vstack([np.ones((4, 2)), np.zeros(2)]), new_rng(0)
    scoring = np.empty(0, int), moea.directions(2, 4), TCH, np.zeros(4)
    case = F_norm, np.zeros(5), *scoring, np.zeros((4, 1), int), np.zeros(1, int), np.zeros(1, bool)
    taken = [_holders(rng, *case, 2, False) == 4 for _ in range(2000)]
    assert (np.sum(taken, axis=1) == 2).all()
    np.testing.assert_allclose(np.mean(taken, axis=0), 0.5, atol=0.05)


@pytest.mark.parametrize("name", FAMILY)
def test_normalising_loses_no_objective_of_fifteen(name):
    problem, algorithm = moea.problem("dtlz2", n_obj=15), moea.algorithm(name, population=135)
    F = moea.minimize(problem, algorithm, generations=500, seed=1).F
    assert (F / np.linalg.norm(F, axis=1, keepdims=True)).max(axis=0).min() > 0.5


@pytest.mark.parametrize("name", FAMILY)
def test_a_longer_budget_does_not_change_the_first_generations(name):
    def after_ten(horizon):
        algorithm = moea.algorithm(name, population=30)
        search = moea.Search(moea.problem("zdt1"), algorithm, seed=1, horizon=horizon)
        search.start()
        for _ in range(9):
            search.step()
        return search.population.X

    np.testing.assert_array_equal(after_ten(10), after_ten(100))


@pytest.mark.parametrize(("locality", "pool"), [(1.0, [1, 3]), (0.0, range(4))])
def test_every_pair_of_mates_is_equally_likely(locality, pool):
    neighbours = np.array([[0, 1], [1, 3], [2, 1], [3, 0]])
    first, second, local = _mates(new_rng(1), np.full(20_000, 1), neighbours, locality)
    seen = Counter(zip(first, second, strict=True))
    assert set(seen) == set(permutations(pool, 2))
    assert max(seen.values()) < 1.2 * min(seen.values())
    assert (local == bool(locality)).all()


def test_the_scale_finds_a_front_that_random_solutions_misjudge():
    # Their extents differ a hundredfold between DTLZ1's objectives; its front spans 0.5 in each.
    algorithm = moea.algorithm("moead", population=680)
    search = moea.Search(moea.problem("dtlz1", n_obj=15), algorithm, seed=1, horizon=300)
    search.start()
    for _ in range(299):
        search.step()
    assert np.allclose(search.state.scale, 0.5, rtol=0.3)
