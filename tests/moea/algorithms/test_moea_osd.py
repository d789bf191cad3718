import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import moea
from moea.algorithms.moea_osd import _survivors
from moea.core.population import FAILED_VIOLATION
from moea.decomposition.scalarizing import WS

WEIGHTS = moea.directions(2, 5)
AUXILIARY = WEIGHTS[:, ::-1].copy()


def plain_survivors(F_norm, cv, region):
    def badness(x):
        return cv[x], F_norm[x] @ WEIGHTS[region[x]], F_norm[x] @ AUXILIARY[region[x]], x

    members = list(range(5))
    for y in range(5, len(F_norm)):
        members.append(y)
        crowd = np.bincount(region[members], minlength=5)
        loser = region[y] if crowd[region[y]] > 1 else crowd.argmax()
        if cv[members].max() > max(cv[x] for x in members if region[x] == loser):
            loser = min(region[x] for x in members if cv[x] == cv[members].max())
        members.remove(max((x for x in members if region[x] == loser), key=badness))
    return sorted(members)


@given(st.integers(0, 10**6), st.booleans())
def test_survivors_are_those_of_one_child_at_a_time(seed, constrained):
    draw = np.random.default_rng(seed)
    F_norm, region = draw.integers(3, size=(14, 2)) / 2, draw.integers(5, size=14)
    cv = draw.choice([0, 0, 1, FAILED_VIOLATION], 14) * constrained
    rows, starts = _survivors(F_norm, cv, region, 5, WEIGHTS, AUXILIARY, WS, np.zeros(5))
    assert sorted(rows) == plain_survivors(F_norm, cv, region)
    np.testing.assert_array_equal(region[rows], np.repeat(range(5), np.diff(starts)))


def test_the_weighted_sum_covers_a_concave_front_on_which_moead_collapses():
    problem = moea.problem("zdt2")

    def igd(name):
        algorithm = moea.algorithm(name, preset="paper", scalarizing="ws", neighbours=10)
        F = moea.minimize(problem, algorithm, generations=1000, seed=1).F
        return moea.indicators.igd(F, problem.pareto_front(500))

    assert igd("moea-osd") < 0.005
    assert igd("moead") > 0.3


def test_only_a_shrinking_neighbourhood_uses_the_horizon():
    assert moea.algorithm("moea-osd", preset="paper").uses_horizon
    assert not moea.algorithm("moea-osd").uses_horizon


def test_the_papers_neighbourhood_ends_at_a_tenth_of_the_population():
    def final(**options):
        algorithm = moea.algorithm("moea-osd", preset="paper", population=40, **options)
        return moea.minimize(moea.problem("zdt1"), algorithm, generations=10, seed=1).F.tolist()

    assert final() == final(neighbours=4) != final(neighbours=10)
