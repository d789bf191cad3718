import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moea
from moea.algorithms.decomposition import _holders
from moea.population import FAILED
from moea.randomness import new_rng
from moea.scalarizing import TCH

FAMILY = ["moead", "moead-de", "moead-mg", "moea-osd", "sda-moea"]


def plain_holders(G, cv, weights, neighbours, homes, local, most):
    holder = list(range(len(weights)))
    for rival, (home, near) in enumerate(zip(homes, local, strict=True), len(weights)):
        gains = {}
        for j in neighbours[home] if near else range(len(weights)):
            gain = (weights[j] * G[holder[j]]).max() - (weights[j] * G[rival]).max()
            gains[j] = (cv[holder[j]] - cv[rival], gain)
        for j in sorted(gains, key=gains.get, reverse=True)[:most]:
            if gains[j] > (0, 0):
                holder[j] = rival
    return holder


def contest(draw, G, cv):
    neighbours = (np.arange(8)[:, None] + np.arange(3)) % 8
    return G, cv, draw.random((8, 3)), neighbours, draw.integers(8, size=12), draw.random(12) < 0.6


@given(st.integers(0, 10**6), st.booleans())
def test_without_a_limit_a_rival_takes_all_that_it_strictly_improves(seed, greedy):
    draw = np.random.default_rng(seed)
    case = contest(draw, draw.integers(3, size=(20, 3)) / 2, draw.choice([0, 0, 0, 1, FAILED], 20))
    assert _holders(new_rng(0), *case, TCH, 5.0, 8, greedy).tolist() == plain_holders(*case, 8)


@given(st.integers(0, 10**6))
def test_a_greedy_rival_takes_what_it_improves_most(seed):
    draw = np.random.default_rng(seed)
    case = contest(draw, draw.random((20, 3)), np.zeros(20))
    assert _holders(new_rng(0), *case, TCH, 5.0, 2, True).tolist() == plain_holders(*case, 2)


def test_another_rival_takes_any_two_that_it_improves():
    G, rng = np.vstack([np.ones((4, 2)), np.zeros(2)]), new_rng(0)
    case = G, np.zeros(5), moea.directions(2, 4), np.zeros((4, 1), int), np.zeros(1, int)
    taken = [_holders(rng, *case, np.zeros(1, bool), TCH, 5.0, 2, False) == 4 for _ in range(2000)]
    assert (np.sum(taken, axis=1) == 2).all()
    np.testing.assert_allclose(np.mean(taken, axis=0), 0.5, atol=0.05)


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
