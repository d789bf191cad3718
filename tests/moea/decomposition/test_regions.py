from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from moea import State
from moea.decomposition.regions import nearby_pairs, needs_reassignment
from moea.randomness import new_rng

STARTS = np.array([0, 2, 2, 3, 5])
NEIGHBOURS = np.array([[0, 1, 2], [1, 2, 0], [2, 1, 3], [3, 0, 1]])


@pytest.mark.parametrize(
    ("centre", "reach", "locality", "pool"),
    [(3, 2, 1.0, [0, 1, 3, 4]), (2, 3, 1.0, [2, 3, 4]), (2, 2, 1.0, None), (3, 2, 0.0, None)],
)
def test_every_pair_of_the_pool_is_equally_likely(centre, reach, locality, pool):
    centres = np.full(20_000, centre)
    first, second, local = nearby_pairs(new_rng(1), centres, NEIGHBOURS, reach, STARTS, locality)
    seen = Counter(zip(first, second, strict=True))
    assert set(seen) == set(permutations(pool or range(5), 2))
    assert max(seen.values()) < 1.25 * min(seen.values())
    assert (local == bool(pool)).all()


def test_a_lone_solution_mates_with_itself():
    starts = np.array([0, 0, 1, 1, 1])
    first, second, _ = nearby_pairs(new_rng(1), np.arange(4), NEIGHBOURS, 3, starts, 1.0)
    assert first.tolist() == second.tolist() == [0] * 4


@pytest.mark.parametrize(
    ("normalize", "expected"), [(True, [False, False, True]), (False, [True, True, True])]
)
def test_small_moves_add_up_before_a_normalised_frame_is_refiled(normalize, expected):
    state = State(ideal=np.zeros(2), scale=np.ones(2), neighbours=NEIGHBOURS, assigned_under=None)
    assert needs_reassignment(state, normalize)
    assert not needs_reassignment(state, normalize)
    for renewed in expected:
        state.ideal = state.ideal - 0.005
        assert needs_reassignment(state, normalize) == renewed
