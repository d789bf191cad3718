"""The kernels of discrete variables and permutations, against plain twins and their laws."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moea
from moea.operators.discrete import centre_integers, mutate_discrete, uniform_crossover
from moea.operators.fine_steps import mutate_finely
from moea.operators.permutation import edge_crossover, move_items, order_crossover
from moea.operators.repeats import SeenPoints
from moea.problems import Space
from moea.randomness import new_rng, uniform_points

orders = st.integers(2, 9).flatmap(lambda n: st.tuples(*[st.permutations(range(n))] * 2))


def edges(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1).tolist(), strict=True)}


def mutated(variable, value, count=6000):
    space = Space({"v": variable})
    Z = space.to_search(np.full((count, 1), float(value)))
    mutate_discrete(new_rng(1), Z, space.encoding.discrete, *space.encoding.grid, 20.0, 1.0)
    return space.checked(space.to_values(Z), "mutated")[:, 0]


@given(orders, st.integers(0, 9), st.integers(0, 9))
def test_order_crossover_matches_its_plain_twin(parents, i, j):
    a, b = parents
    begin, end = sorted((min(i, len(a)), min(j, len(a))))
    rest = [item for item in b if item not in a[begin:end]]
    child, scratch = np.empty((2, len(a)), np.int64)
    order_crossover(np.array(a), np.array(b), begin, end, child, scratch)
    assert child.tolist() == rest[:begin] + a[begin:end] + rest[begin:]


@given(orders)
def test_edge_crossover_leaves_the_parents_edges_only_at_a_dead_end(parents):
    a, b = parents
    child, scratch = np.empty((2, len(a)), np.int64)
    neighbours = np.empty((len(a), 4), np.int64)
    edge_crossover(new_rng(1), np.array(a), np.array(b), child, scratch, neighbours)
    walk = child.tolist()
    assert sorted(walk) == sorted(a) and walk[0] == a[0]
    assert a != b or walk == a
    for place, item in enumerate(walk[:-1]):
        free = [x for x in a if x not in walk[: place + 1]]
        shared = [x for x in free if {item, x} in edges(a) & edges(b)]
        either = [x for x in free if {item, x} in edges(a) | edges(b)]
        assert walk[place + 1] in (shared or either or free[:1])


@pytest.mark.parametrize("kind", ["tour", "order"])
def test_a_permutations_moves_are_exactly_those_of_its_kind(kind):
    start, expected = list(range(5)), set()
    for i, j in permutations(start, 2):
        moved, swapped, (low, high) = start.copy(), start.copy(), sorted((i, j))
        moved.insert(j, moved.pop(i))
        swapped[i], swapped[j] = j, i
        turned = start[:low] + start[low : high + 1][::-1] + start[high + 1 :]
        expected |= {tuple(turned)} if kind == "tour" else {tuple(moved), tuple(swapped)}
    X, rng = np.tile(np.arange(5.0), (1000, 1)), new_rng(1)
    block = Space({"p": moea.Permutation(5, kind)}).encoding.permutations[0].tolist()
    for row in range(len(X)):
        move_items(rng, X, row, *block)
    assert set(map(tuple, X.tolist())) == expected


def test_uniform_crossover_deals_each_value_to_one_of_two_children():
    X, children = np.arange(200.0).reshape(2, 100), np.full((99, 100), -1.0)
    first, second = np.zeros(50, np.int64), np.ones(50, np.int64)
    uniform_crossover(new_rng(1), children, X, first, second, np.arange(1, 100), 1.0)
    assert (children[:, 0] == -1).all()
    assert (children[:49, 1:] + children[50:, 1:] == X.sum(axis=0)[1:]).all()
    assert (children[:50, 1:] == X[0, 1:]).mean() == pytest.approx(0.5, abs=0.03)
    uniform_crossover(new_rng(1), children, X, first, second, np.arange(100), 0.0)
    assert (children == X[[0] * 50 + [1] * 49]).all()


def test_binaries_flip_at_the_given_rate():
    encoding = Space({f"b{i}": moea.Binary() for i in range(200)}).encoding
    X = np.zeros((3000, 200))
    mutate_discrete(new_rng(1), X, encoding.discrete, *encoding.grid, 20.0, 1 / 200)
    assert X.sum(axis=1).mean() == pytest.approx(1, abs=0.06)


def test_a_choice_is_redrawn_evenly_among_the_others():
    counts = Counter(mutated(moea.Choice(list("abcde")), 1).tolist())
    assert counts == pytest.approx({0: 1500, 2: 1500, 3: 1500, 4: 1500}, rel=0.1)


@pytest.mark.parametrize(
    ("variable", "value", "next_up"),
    [
        (moea.Integer(0, 1), 0, 1),
        (moea.Integer(-7, 100, step=5), 3, 8),
        (moea.Integer(1, 1024, log=True), 1, 2),
        (moea.Integer(2, 4096, step=8, log=True), 10, 18),
        (moea.Integer(-(2**51), 2**51), 12345, 12346),
    ],
)
def test_an_integer_always_moves_and_can_take_a_single_step(variable, value, next_up):
    values = mutated(variable, value)
    assert value not in values and (values == next_up).mean() > 0.01


def test_rounding_halves_has_no_drift():
    encoding, X = Space({"n": moea.Integer(0, 9)}).encoding, np.full((4000, 1), 4.5)
    centre_integers(new_rng(1), X, encoding.integers, *encoding.grid[1:])
    assert set(X[:, 0]) == {4, 5} and X.mean() == pytest.approx(4.5, abs=0.03)


@pytest.mark.parametrize("members", [[[0.0], [1.0]], [[3.0], [3.0]]], ids=["apart", "alike"])
def test_fine_steps_cover_every_decade_of_a_wide_range(members):
    X, bound = np.zeros((4000, 1)), np.array([1e9])
    mutate_finely(new_rng(1), X, np.array(members), np.arange(1), -bound, bound, 20.0, 1.0, 1.0)
    assert (np.histogram(np.log10(abs(X)), np.arange(8))[0] > 200).all()


MIXED = {
    "p": moea.Permutation(3),
    "n": moea.Integer(2, 12, step=4),
    "fixed": moea.Real(0.5, 0.5),
    "m": moea.Integer(1, 3, log=True),
    "b": moea.Binary(),
}
ALL = {
    (*p, *x) for p in permutations(range(3)) for x in product((2, 6, 10), [0.5], (1, 2, 3), (0, 1))
}


def test_the_box_decodes_to_the_valid_points_and_the_numbers_list_them():
    space = Space(MIXED)
    Z = np.vstack([uniform_points(new_rng(1), 5000, space.lower, space.upper), space.upper])
    assert set(map(tuple, space.to_values(Z).tolist())) == ALL
    listed = space.encoding.numbered_points(np.arange(space.encoding.size))
    assert sorted(map(tuple, listed.tolist())) == sorted(ALL)
    assert (space.to_values(space.to_search(listed)) == listed).all()


def test_a_log_integer_gives_each_decade_a_like_share():
    space = Space({"n": moea.Integer(10, 10_000, log=True)})
    values = space.to_values(uniform_points(new_rng(1), 6000, space.lower, space.upper))
    assert np.histogram(values, [10, 100, 1000, 10_001])[0] == pytest.approx([2000] * 3, rel=0.1)


def test_seen_points_match_a_set_as_the_table_grows():
    seen = SeenPoints(Space({"n": moea.Integer(-40, 40), "m": moea.Integer(-40, 40)}).encoding)
    known, rng = set(), np.random.default_rng(1)
    for size in 0, 1, 3000, 7, 3000:
        X, expected = rng.integers(-40, 41, (size, 2)) * rng.choice([-1.0, 1.0], (size, 2)), []
        for point in map(tuple, X.tolist()):
            expected.append(point not in known)
            known.add(point)
        assert seen.note(X).tolist() == expected


@pytest.mark.parametrize("rows", [0, 1, 9])
def test_binaries_come_as_a_dict_of_bools_in_their_order(rows):
    X = np.random.default_rng(1).integers(0, 2, (rows, 5))
    points = Space(dict.fromkeys("edcba", moea.Binary())).points(X.astype(float))
    assert repr(points) == repr([dict(zip("edcba", map(bool, row), strict=True)) for row in X])
