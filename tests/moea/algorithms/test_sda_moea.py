import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import moea
from moea.algorithms.sda_moea import _archives, _one_of_each, _roulette
from moea.core.population import FAILED_VIOLATION
from moea.randomness import new_rng


def plain_archives(F_norm, cv, cone, theta, capacity):
    off_axis = np.linalg.norm(F_norm * (1 - np.eye(3)[cone]), axis=1)
    length, scores = (
        np.linalg.norm(F_norm, axis=1) + theta * off_axis,
        np.column_stack([F_norm, cv]),
    )
    archives, advance = [[], [], []], np.zeros(len(F_norm))
    for y, c in enumerate(cone):
        if any((scores[x] <= scores[y]).all() for x in archives[c]):
            continue
        feasible = [x for x in archives[c] if cv[x] == 0]
        if feasible and cv[y] == 0:
            advance[y] = length[feasible].min() - length[y]
        rest = [x for x in archives[c] if not (scores[y] <= scores[x]).all()]
        archives[c] = sorted([*rest, y], key=lambda x: (cv[x], length[x]))[:capacity]
        advance[y] *= y in archives[c]
    return [x for archive in archives for x in archive], advance


@given(st.integers(0, 10**6), st.sampled_from([0.0, 2.0]), st.integers(1, 5))
def test_archives_are_those_of_one_insertion_at_a_time(seed, theta, capacity):
    draw = np.random.default_rng(seed)
    F_norm, cone = draw.integers(4, size=(40, 3)) / 2, draw.integers(3, size=40)
    cv = draw.choice([0, 0, 1, FAILED_VIOLATION], 40)
    rows, advance = _archives(F_norm, cv, cone, 0, np.eye(3), theta, capacity)
    expected_rows, expected_advance = plain_archives(F_norm, cv, cone, theta, capacity)
    assert rows.tolist() == expected_rows
    np.testing.assert_allclose(advance, expected_advance)


@pytest.mark.parametrize(
    ("advance", "weights"), [([3.0, 0, 1, 0], [1.55, 1.55, 0.1]), ([0.0] * 4, [1, 1, 2])]
)
def test_occupied_cones_breed_in_proportion_to_their_advance(advance, weights):
    cones, members = _roulette(
        new_rng(1), np.array(advance), 0.1, np.array([0, 2, 3, 3, 3]), 50_000
    )
    np.testing.assert_array_equal(cones, members // 2)
    shares = np.bincount(members) / 50_000
    np.testing.assert_allclose(shares, np.divide(weights, sum(weights)), atol=0.01)


def test_each_occupied_cone_offers_one_random_mate():
    drawn = [_one_of_each(new_rng(seed), np.array([0, 2, 2, 3, 6])) for seed in range(50)]
    assert all(starts.tolist() == [0, 1, 1, 2, 3] for _, starts in drawn)
    assert [set(x) for x in zip(*(rows for rows, _ in drawn), strict=True)] == [
        {0, 1},
        {2},
        {3, 4, 5},
    ]


def test_the_printed_reading_is_below_the_papers_igd_on_zdt6():
    problem, reading = moea.problem("zdt6", n_var=50), {"advance": "signed", "apex": "origin"}
    algorithm = moea.algorithm("sda-moea", preset="paper", population=300, mates="cones", **reading)
    F = moea.minimize(problem, algorithm, evaluations=60_000, seed=1).F
    assert moea.indicators.igd(F, problem.pareto_front(500)) < 0.0173


def searched(**options):
    algorithm = moea.algorithm("sda-moea", population=40, **options)
    search = moea.Search(moea.problem("dtlz5", n_obj=3), algorithm, seed=1, horizon=100)
    search.start()
    for _ in range(99):
        search.step()
    return search.state


def test_the_papers_output_is_one_member_of_each_occupied_cone():
    state = searched(preset="paper")

    def cones(population):
        return cdist(population.F - state.ideal, state.directions, "cosine").argmin(axis=1)

    assert len(state.archive) > len(state.population)
    assert cones(state.population).tolist() == sorted(set(cones(state.archive)))


def test_by_default_empty_cones_do_not_shrink_the_population():
    state = searched()
    assert len(set(state.region_of)) < len(set(state.population.id)) == 40


def test_only_a_signed_advance_is_ever_negative():
    assert searched(advance="signed").advances.min() < 0 <= searched().advances.min()
