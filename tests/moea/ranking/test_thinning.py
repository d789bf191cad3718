import itertools

import moocore
import numpy as np
import pytest

import moea
from moea.core.population import Population
from moea.ranking.archive import Archive
from moea.ranking.front import front_of
from moea.ranking.subset import best_subset
from moea.ranking.thinning import rooms, thinned


def plainly_thinned(T, keep):
    """The rows that stay, of those that nothing dominates. Of equal rows the last counts."""
    rows = range(len(T))
    beats = [[(T[j] <= T[i]).all() and ((T[j] < T[i]).any() or j > i) for j in rows] for i in rows]
    left = [i for i in rows if not any(beats[i])]
    while len(left) > keep:
        room = [min((np.maximum(T[j] - T[i], 0) ** 2).sum() for j in left if j != i) for i in left]
        del left[np.argmin(room)]
    return left, np.sum(beats, axis=1)


def on_sphere(count, n_obj, seed=1):
    F = abs(np.random.default_rng(seed).normal(size=(count, n_obj)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


def solutions(F):
    ids = np.arange(len(F))
    return Population(F, F, F[:, :0], np.zeros(len(F)), ids, ids, ids)


@pytest.mark.parametrize(
    "T",
    [
        np.round(on_sphere(70, 4) * 256),
        np.round(on_sphere(70, 3) * 4),
        np.round(on_sphere(20, 2) * 64)[:, [0, 1, 1]].copy(),
        np.zeros((9, 3)),
    ],
    ids=["distinct", "ties and duplicates", "degenerate", "all equal"],
)
def test_thinning_matches_its_plain_twin(T):
    left, dominators = plainly_thinned(T, 8)
    score = rooms(T, 8, False)
    assert sorted(np.argsort(-score)[: len(left)]) == left
    assert np.array_equal(-np.minimum(score, 0), dominators)


def test_thinning_in_blocks_evens_out_a_crowd_and_keeps_the_ends():
    t = np.random.default_rng(1).random(4000) ** 2
    kept = thinned(np.column_stack([t, 1 - t]), 400)
    assert len(set(kept)) == 400 and {t.argmin(), t.argmax()} <= set(kept)
    assert 0.2 < (t[kept] < 0.25).mean() < 0.35  # Half of all lie there.


def test_the_subset_of_two_objectives_is_that_of_plain_hypervolume_contributions():
    F = on_sphere(60, 2)
    left = list(F[:, 0].argsort())
    while len(left) > 9:
        del left[1 + moocore.hv_contributions(F[left], ref=[2, 2])[1:-1].argmin()]
    assert list(best_subset(F * [1e6, 1e-3], 9)) == sorted(left)


def test_the_subset_of_more_objectives_is_near_the_best_of_all_with_its_ends():
    F = np.vstack([1 - np.eye(3), 1 - on_sphere(22, 3)])
    others = itertools.combinations(range(3, 25), 3)
    best = min(moea.indicators.igd_plus(F[[0, 1, 2, *rows]], F) for rows in others)
    assert moea.indicators.igd_plus(F[best_subset(F, 6)], F) < 1.05 * best


def test_a_subset_leaves_out_solutions_that_pay_hugely_for_a_tiny_gain():
    F = np.vstack([[-1e-6, 0, 300], [0, 900, -1e-6], on_sphere(500, 3), np.eye(3)])
    assert F[best_subset(F, 50)].max() <= 1


@pytest.mark.parametrize("size", [40, 700])
def test_a_full_archive_keeps_its_size_and_drops_the_badly_converged(size):
    F = on_sphere(6000, 6)
    F[::2] *= 1.5
    everything, archive = solutions(F), Archive(size)
    for first in range(0, len(F), 100):
        archive.add(everything[first : first + 100])
    front = front_of(archive.candidates(everything[:0]))
    assert 0.9 * size <= len(front) <= size
    assert (front.id % 2).mean() > 0.9


def test_thinning_in_blocks_keeps_a_row_that_dominates_its_block():
    T = np.vstack([1 + np.random.default_rng(1).random((3000, 4)), np.zeros(4)])
    assert thinned(T, 3)[0] == 3000
