import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from moea.ranking.crowding import crowded_fitness, crowding
from moea.ranking.pareto import non_dominated, ranks

tied = arrays(
    float,
    st.tuples(st.integers(0, 30), st.integers(2, 5)),
    elements=st.sampled_from([-1e300, -0.0, 0.0, 1e-300, 1.0, 1 + 1e-15, 2.0]),
    fill=st.nothing(),
)


def plain_ranks(F, cv):
    pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    beats = (cv[:, None] < cv) | (pareto & (cv[:, None] == 0) & (cv == 0))
    rank, left = np.zeros(len(F), int), np.ones(len(F), bool)
    while left.any():
        left &= beats[left].any(axis=0)
        rank += left
    return rank


def plain_crowding(F):
    distance = np.zeros(len(F))
    for column in F.T:
        order = column.argsort()
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
        distance[order[[0, -1]]] = np.inf
    return distance


@given(tied, st.data())
def test_ranks_match_peeling_on_ties_and_violations(F, data):
    cv = data.draw(arrays(float, len(F), elements=st.sampled_from([0.0, 0.0, 0.5, 1e300])))
    before = F.copy()
    assert ranks(F, cv).tolist() == plain_ranks(F, cv).tolist()
    assert non_dominated(F).tolist() == (plain_ranks(F, 0 * cv) == 0).tolist()
    assert np.array_equal(F, before)


@pytest.mark.parametrize("size", [64, 65, 256, 257, 512, 513, 1700, 2304])
@pytest.mark.parametrize("n_obj", [2, 3, 4, 15])
@pytest.mark.parametrize("values", [1, 3, 40, 10**9])
def test_ranks_match_moocore_across_blocks(size, n_obj, values, monkeypatch):
    F = np.random.default_rng(size).integers(values, size=(size, n_obj)).astype(float)
    expected = moocore.pareto_rank(F)
    expected -= expected.min()
    assert np.array_equal(ranks(F, np.zeros(size)), expected)
    assert np.array_equal(non_dominated(F), expected == 0)
    monkeypatch.setattr("moea.ranking.pareto.FEW_ROWS", 0)
    assert np.array_equal(non_dominated(F), expected == 0)
    monkeypatch.setattr("moea.ranking.pareto._MOST_AT_ONCE", 0)
    assert np.array_equal(non_dominated(F), expected == 0)


@pytest.mark.parametrize(("size", "n_obj"), [(1500, 4), (2048, 2), (2**16 + 1, 3)])
def test_a_chain_has_a_front_for_each_row(size, n_obj):
    place = np.random.default_rng(1).permutation(size)
    assert np.array_equal(ranks(np.outer(place, np.ones(n_obj)), np.zeros(size)), place)


@pytest.mark.parametrize("size", [2, 3, 50])
def test_crowding_matches_the_definition(size):
    F = np.random.default_rng(size).random((size, 3))
    assert np.allclose(crowding(F), plain_crowding(F))


def test_a_constant_objective_adds_no_crowding():
    F = np.array([[1.0, 7.0], [0.0, 7.0], [4.0, 7.0], [3.0, 7.0]])
    assert crowding(F).tolist() == [0.75, np.inf, np.inf, 0.75]
    assert crowding(np.ones((3, 2))).tolist() == [0, 0, 0]
    assert crowding(F[:1]).tolist() == [np.inf]


def test_fitness_orders_by_front_then_by_crowding_within_it():
    F, cv = np.random.default_rng(2).random((80, 2)), np.zeros(80)
    rank, distance = plain_ranks(F, cv), np.full(80, np.inf)
    for front in np.flatnonzero(np.bincount(rank) > 1):
        distance[rank == front] = plain_crowding(F[rank == front])
    order = crowded_fitness(F, cv).argsort(kind="stable")
    assert np.array_equal(order, np.lexsort([-distance, rank]))
