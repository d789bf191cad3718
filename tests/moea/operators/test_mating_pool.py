import numpy as np
import pytest

from moea.core.population import Population
from moea.core.state import State
from moea.operators.mating_pool import mating_pool
from moea.randomness import below, new_rng, uniform


def numbered(ids):
    ids = np.array(ids)
    X = ids[:, None] * 1.0
    return Population(X, X, X[:, :0], np.zeros(len(ids)), ids, ids, ids)


@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("foreign", [[7], [7, 8, 9]])
def test_a_share_of_matings_takes_all_its_mates_from_elsewhere(share, foreign):
    state = State(rng=new_rng(1), foreign_mates=numbered(foreign), foreign_share=share)
    plus, minus = np.zeros(200, np.int64), np.ones(200, np.int64)
    pool, (plus, minus) = mating_pool(state, numbered([0, 1]), (plus, minus))
    rng = new_rng(1)
    expected = [
        [foreign[below(rng, len(foreign))] for _ in "+-"] if uniform(rng) < share else [0, 1]
        for _ in range(200)
    ]
    assert np.column_stack([pool.id[plus], pool.id[minus]]).tolist() == expected
