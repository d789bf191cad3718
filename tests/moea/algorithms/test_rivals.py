"""The kernels of IBEA, KnEA and MOEA/D-M2M against plain twins, and each against a table."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import kstest

import moea
from moea.algorithms.ibea import _drop_worst
from moea.algorithms.knea import _heights, _mark_knees, _weighted_distances
from moea.algorithms.moead_m2m import _share_out
from moea.operators.annealed import AnnealedCrossover, AnnealedMutation
from moea.randomness import new_rng
from moea.ranking.crowding import crowded_fitness, crowded_fitness_within
from moea.ranking.pareto import ranks

DRAW = np.random.default_rng(0)
CLOUD = DRAW.random((40, 3))
POOLS = {
    "cloud": CLOUD,
    "front": CLOUD / np.linalg.norm(CLOUD, axis=1, keepdims=True),
    "repeats": CLOUD[DRAW.integers(15, size=40)],
    "ties": DRAW.integers(4, size=(40, 3)) / 4,
    "flat": CLOUD * [1, 1, 0],
    "one point": CLOUD * 0,
}
pools = pytest.mark.parametrize("F", POOLS.values(), ids=POOLS)


def hypervolume_gap(a, b):
    def volume(*points):
        return moea.indicators.hypervolume(points, [2, 2, 2])

    return volume(b) - volume(a) if (a <= b).all() else volume(a, b) - volume(a)


@pools
@pytest.mark.parametrize("by_volume", [False, True])
def test_ibea_drops_the_worst_one_at_a_time(F, by_volume):
    F = (F - F.min(axis=0)) / np.maximum(np.ptp(F, axis=0), 1e-300)
    gap = hypervolume_gap if by_volume else lambda a, b: (a - b).max()
    values = np.array([[gap(a, b) for b in F] for a in F])
    terms = np.exp(-values / max(abs(values).max(), 1e-300) / 0.05) * (1 - np.eye(len(F)))
    before = np.ones(len(F), bool)
    for size in range(len(F) - 1, 9, -1):
        kept, loss = _drop_worst(F.T.copy(), size, 0.05, by_volume)
        (dropped,) = np.flatnonzero(before != kept)
        expected = terms[before].sum(axis=0)
        assert expected[dropped] == pytest.approx(expected[before].max(), abs=1e-5)
        np.testing.assert_allclose(loss[kept], terms[kept].sum(axis=0)[kept], atol=1e-5)
        before = kept


@pools
def test_weighted_distances_follow_the_papers_formula(F):
    nearest = np.sort(cdist(F, F), axis=1)[:, 1:4]
    weights = 1 / np.maximum(abs(nearest - nearest.mean(axis=1, keepdims=True)), 1e-100)
    expected = np.average(nearest, axis=1, weights=weights)
    np.testing.assert_allclose(_weighted_distances(F.T.copy()), expected, atol=1e-12)


@pools
def test_knees_are_the_highest_of_their_neighbourhoods(F):
    rank = ranks(F, np.zeros(len(F)))
    height, knee, ratio = np.zeros(len(F)), np.zeros(len(F), bool), np.full(len(F), 0.25)
    _heights(F, rank, rank.argsort(kind="stable"), len(F), height)
    _mark_knees(F, rank, np.lexsort((-height, rank)), len(F), 0.5, ratio, knee)
    for level in set(rank):
        front = np.flatnonzero(rank == level)
        if len(front) <= 3:
            assert knee[front].all()
            continue
        ends, knees = [], []
        for m in range(3):
            ends.append(max((i for i in front if i not in ends), key=F[:, m].__getitem__))
        is_plane = np.linalg.matrix_rank(F[ends]) == 3
        normal = np.linalg.solve(F[ends], np.ones(3)) if is_plane else np.ones(3)
        np.testing.assert_allclose(height[front], -F[front] @ normal, atol=1e-9)
        reach = 0.25 * np.ptp(F[front], axis=0)
        for i in sorted(front, key=lambda i: -height[i]):
            if not any((abs(F[i] - F[k]) <= reach).all() for k in knees):
                knees.append(i)
        assert sorted(knees) == front[knee[front]].tolist()
        share = len(knees) / len(front)
        assert ratio[level] == pytest.approx(0.25 * np.exp(-(1 - share / 0.5) / 3))


@pools
def test_a_group_is_ranked_as_if_it_were_alone(F):
    group = np.arange(len(F)) % 3 * 2
    fitness = crowded_fitness_within(F, group)
    for rows in (group == k for k in (0, 2, 4)):
        alone, within = crowded_fitness(F[rows], np.zeros(rows.sum())), fitness[rows]
        np.testing.assert_array_equal(np.floor(within) - np.floor(within).min(), np.floor(alone))
        if len(np.unique(F[:, 2])) == len(F):  # Which of two equals is an end is left open.
            np.testing.assert_allclose(within % 1, alone % 1)


@pytest.mark.parametrize("shares", [[1 / 3] * 3, [0.9, 0.1, 0], [0, 1, 0]])
def test_a_cone_keeps_its_best_and_fills_up_with_others(shares):
    draw, starts = np.random.default_rng(1), np.array([0, 5, 10, 16])
    cone, order = draw.choice(3, 20, p=shares), draw.permutation(20)
    rows = _share_out(new_rng(1), order, cone, starts)
    assert len(set(rows)) == 16
    for k, places in enumerate(np.split(rows, starts[1:-1])):
        best = order[cone[order] == k][: len(places)]
        np.testing.assert_array_equal(places[: len(best)], best)


@pytest.mark.parametrize("left", [1.0, 0.1])
def test_annealed_steps_have_the_papers_distribution(left):
    draw, count = np.random.default_rng(1), 20_000
    steps = (2 * draw.random(count) - 1) * (1 - draw.random(count) ** -(left**0.7))
    box, first = (np.array([-2.0]), np.array([2.0])), np.zeros(count, np.int64)
    expected = np.where(abs(steps) > 2, np.sign(steps) * (2 - draw.random(count)), steps)
    parents = np.array([[0.0], [1.0]])
    crossed = AnnealedCrossover(left)(new_rng(1), parents, (first, first + 1), *box)
    mutated = AnnealedMutation(left)(new_rng(1), np.zeros((count, 1)), *box)
    for children in crossed, mutated:
        assert kstest(children[:, 0], expected).statistic < 0.02


def final_front(problem, name, generations, **options):
    algorithm = moea.algorithm(name, preset="paper", **options)
    return moea.minimize(problem, algorithm, generations=generations, seed=1).F


def test_knea_reaches_its_figure_in_the_adcea_paper():
    problem = moea.problem("wfg4", n_obj=8, k=7, n_var=17)
    F = final_front(problem, "knea", 1001, population=156)
    volume = moea.indicators.normalized_hypervolume(F, problem.pareto_front(990))
    assert volume == pytest.approx(0.89838, abs=3 * 0.00469)


def test_ibea_collapses_on_dtlz3_as_in_the_isea_paper():
    problem = moea.problem("dtlz3", n_obj=3)
    F = final_front(problem, "ibea", 1001, indicator="hypervolume")
    assert moea.indicators.igd(F, problem.pareto_front(990)) == pytest.approx(0.47, abs=3 * 0.0268)
    assert np.median(np.linalg.norm(F, axis=1)) < 1.01


def test_m2m_reaches_its_figure_in_the_sda_moea_paper():
    problem = moea.problem("mop1")
    F = final_front(problem, "moead-m2m", 1000, population=300)
    assert moea.indicators.igd(F, problem.pareto_front(500)) < 0.04497
