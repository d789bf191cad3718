import numpy as np
import pytest

from moea.algorithms.auto import breeding
from moea.algorithms.auto.screening import _picked
from moea.algorithms.auto.survival import _least_sums, _note_advances, survivors
from moea.randomness import new_rng

RNG = np.random.default_rng(1)
SETS = {
    "distinct": RNG.random((30, 4)),
    "ties and duplicates": RNG.integers(3, size=(30, 3)) / 4,
    "degenerate": np.repeat(RNG.random((30, 1)), 2, axis=1),
    "all equal": np.zeros((30, 3)),
}
each_set = pytest.mark.parametrize("T", SETS.values(), ids=SETS)


def shifted(own, others):
    return np.sqrt((np.maximum(others - own, 0) ** 2).sum(axis=1))


@each_set
def test_each_weight_takes_its_least_sum_among_the_rows_that_are_left(T):
    weights, left = np.eye(T.shape[1]), list(range(len(T)))
    for turn, row in enumerate(_least_sums(T, weights, 12)):
        sums = T @ (weights[turn % len(weights)] + 1e-3)
        assert sums[row] == pytest.approx(sums[left].min(), abs=1e-12)
        left.remove(row)


@each_set
def test_a_newcomer_gains_its_shifted_distance_from_the_feasible_residents(T):
    rows, kept, gain = 2 * np.arange(len(T)), np.array([25, 3, 17, 12]), np.zeros(2 * len(T))
    _note_advances(gain, T, rows, kept, 24)
    expected = np.zeros(len(gain))
    for i in 25, 17, 12:
        expected[2 * i] = min(shifted(T[i], T[:12]).min(), 1)
    assert gain == pytest.approx(expected)


def test_with_few_feasible_solutions_the_least_infeasible_survive():
    cv = np.array([3.0, 0, 1, 1, 0.5, 9])
    kept, gain = survivors(np.zeros((6, 2)), cv, np.ones(2), 4, np.empty((0, 2)), 3)
    assert (kept.tolist(), gain.tolist()) == ([1, 4, 2, 3], [0.25, 0.75, 0])


@each_set
def test_screening_matches_its_plain_twin(T):
    U, known = np.arange(len(T))[:, None] // 2 / 30, T[:5] + 0.125
    cv, points = 1.0 * (np.arange(len(T)) % 7 == 0), U[:1]
    for row in _picked(U, T, cv, points, known, 6):
        leads = [min(shifted(f, k[None])[0] or (k - f).max() for k in known) for f in T]
        merit = np.where(cv == 0, leads, -1e3 - np.log1p(cv)) - 1e10 * np.isin(U[:, 0], points)
        assert merit[row] == pytest.approx(merit.max())
        points = np.vstack([points, U[row]])
        known = np.vstack([known, T[row]]) if cv[row] == 0 else known


@pytest.mark.parametrize("gain", [[0, 0, 0, 0], [2, 2, 2, 2], [0, 1, 3, 0]])
def test_the_record_of_operators_matches_its_plain_twin(gain):
    gain, operator, before = np.array(gain, float), np.array([0, 2, 2, 4]), np.ones((2, 7))
    record, _ = breeding.credited(before, -1.0, operator, np.zeros(4), gain, 8)
    relative = gain / gain[gain > 0].mean() if gain.any() else gain
    counts = [np.bincount(operator, weights, 7) for weights in (None, relative)]
    assert record == pytest.approx(0.9**0.5 * before + counts)
    merit = ((record[1, :6] + 0.1) / (record[0, :6] + 1)) ** 2
    shares = (merit / merit.sum() + 0.04) / 1.24
    assert breeding.shares_of(record, False) == pytest.approx([*shares, 0])


@each_set
def test_every_operator_keeps_to_the_bounds_and_to_its_share(T):
    rng, lower, upper = new_rng(1), T.min(axis=0), T.max(axis=0)
    shares = np.array([1, 2, 3, 4, 5, 5, 0]) / 20
    operator, steps, *parents = breeding.matings(rng, 20_000, T, 1 + upper, shares, -1.0)
    children = breeding.Mixture(operator, steps)(rng, T, tuple(parents), lower, upper)
    assert np.bincount(operator, minlength=7) / 20_000 == pytest.approx(shares, abs=0.01)
    assert ((lower <= children) & (children <= upper)).all()
