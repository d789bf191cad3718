import math
from itertools import combinations

import numpy as np
import pytest

from islands.study.statistics import friedman, holm, quartiles, rank_sum


def test_rank_sum_agrees_with_counting_every_split():
    sample, baseline = [0.8, 1.1, 2.5, 0.3], [1.9, 2.8, 1.0, 3.3, 2.2]
    pool = sample + baseline

    def wins(part):
        return sum(a < b for a in part for b in pool if b not in part)

    splits = [wins(part) for part in combinations(pool, 4)]
    as_extreme = np.mean([abs(count - 10) >= abs(wins(sample) - 10) for count in splits])
    assert rank_sum(np.array(sample), np.array(baseline)) == pytest.approx((as_extreme, 16 / 20))


def test_rank_sum_counts_a_tie_as_half_and_takes_infinity():
    assert rank_sum(np.array([1, math.inf]), np.array([2, math.inf]))[1] == 2.5 / 4
    assert rank_sum(np.full(3, math.inf), np.full(4, math.inf)) == (1.0, 0.5)


def test_holm_steps_down_and_stays_monotone():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.7, 0.6]) == [1.0, 1.0]
    assert holm([]) == []


def test_friedman_agrees_with_its_formula():
    blocks = np.array([[1, 2, 3], [10, 30, 20], [5, 6, 7], [0.2, 0.1, 0.3]])
    ranks, p_value = friedman(blocks)
    assert ranks == [5 / 4, 8 / 4, 11 / 4]
    chi_square = 12 / (4 * 3 * 4) * (5**2 + 8**2 + 11**2) - 3 * 4 * 4
    assert p_value == pytest.approx(math.exp(-chi_square / 2))  # Two degrees of freedom.
    assert friedman(np.ones((2, 3))) == ([2, 2, 2], None)


def test_quartiles_interpolate_and_survive_infinity():
    assert quartiles(np.array([4.0, 1, 2, 8])) == [1.75, 3, 5]
    assert quartiles(np.array([1, 2, 3, math.inf, math.inf])) == [2, 3, math.inf]
    assert quartiles(np.array([1, math.inf])) == [math.inf] * 3
