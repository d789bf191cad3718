import numpy as np
import pytest

from moea.operators.selection import random_parents, tournament_parents
from moea.randomness import new_rng


def shares(F, cv, fitness):
    F, cv = np.array(F, float), np.array(cv, float)
    if fitness is None:
        rows = random_parents(new_rng(1), 30_000, cv)
    else:
        rows = tournament_parents(new_rng(1), 30_000, cv, F, np.array(fitness, float))
    return np.bincount(rows, minlength=len(F)) / len(rows)


LINE = [[0, 3], [1, 2], [2, 1], [3, 0]]
CHAIN = [[0, 0], [1, 1], [2, 2], [3, 3]]


@pytest.mark.parametrize(
    ("F", "cv", "fitness"),
    [
        (LINE, [0, 0, 0, 0], [0, 1, 2, 3]),
        (CHAIN, [0, 0, 0, 0], [3, 2, 1, 0]),
        (CHAIN[::-1], [0, 1, 2, 3], [3, 2, 1, 0]),
    ],
    ids=["fitness", "dominance before fitness", "violation before both"],
)
def test_a_row_wins_its_share_of_the_six_pairings(F, cv, fitness):
    assert np.allclose(shares(F, cv, fitness), [3 / 6, 2 / 6, 1 / 6, 0], atol=0.01)


def test_without_fitness_only_violation_counts():
    assert np.allclose(shares(CHAIN, [0] * 4, None), 0.25, atol=0.01)
    assert np.allclose(shares(CHAIN[:2], [1, 0], None), [0.25, 0.75], atol=0.01)


def test_a_lone_row_mates_with_itself():
    assert shares(CHAIN[:1], [0], [0]) == shares(CHAIN[:1], [0], None) == [1]
