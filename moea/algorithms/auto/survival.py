"""Who survives in `auto`, and how far each new survivor has advanced the front."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.ranking.pareto import ranks
from moea.ranking.thinning import AT_ONCE, rooms, thinned, tilted

_LEAST_WEIGHT = 1e-3
"""Added to each weight, so that no weighted sum ignores an objective."""


def survivors(
    F: Floats, cv: Floats, scale: Floats, size: int, weights: Floats, residents: int
) -> tuple[Ints, Floats]:
    """The `size` best rows, best first, and the gain of each row after the first `residents`.

    With rows of `weights`, each keeps its least weighted sum. With none, the front is thinned
    evenly. A gain is the shifted distance by which a survivor stands out from the residents.
    """
    if len(F) > AT_ONCE:
        feasible = np.flatnonzero(cv == 0)
        if len(feasible) > size:
            kept = feasible[_best_of_many(tilted(F[feasible], scale), size, weights)]
            return kept, np.bincount(kept, minlength=len(F))[residents:].astype(np.float64)
    return _survivors(F, cv, scale, size, weights, residents)


def _best_of_many(T: Floats, size: int, weights: Floats) -> Ints:
    """In less than quadratic time: a few weighted sums, whole fronts, and a thinned last front."""
    rank = ranks(T, np.zeros(len(T)))
    if len(weights):
        rank[_least_sums(T, weights, min(size, len(weights)))] = -1
    order = rank.argsort(kind="stable")
    last = rank[order[size - 1]]
    sure, rest = order[rank[order] < last], np.flatnonzero(rank == last)
    return np.concatenate((sure, rest[thinned(T[rest], size - len(sure))]))


@kernel
def _survivors(
    F: Floats, cv: Floats, scale: Floats, size: int, weights: Floats, residents: int
) -> tuple[Ints, Floats]:
    feasible, gain = np.flatnonzero(cv == 0), np.zeros(len(F))
    if len(feasible) <= size:
        kept = np.argsort(cv, kind="mergesort")[:size]
        for k in range(len(kept)):
            gain[kept[k]] = 1.0 - k / size
        return kept, gain[residents:]
    T = tilted(F[feasible], scale)
    if len(weights):
        kept = _least_sums(T, weights, size)
    else:
        kept = np.argsort(-rooms(T, size, size > 2 * F.shape[1]), kind="mergesort")[:size]
    old = np.count_nonzero(feasible < residents)
    for i in kept:
        if i >= old:
            gain[feasible[i]] = _advance(T, int(i), int(old))
    return feasible[kept], gain[residents:]


@kernel
def _least_sums(T: Floats, weights: Floats, size: int) -> Ints:
    """For each row of weights in turn, the best row that is not yet taken."""
    kept, sums = np.empty(size, np.int64), np.empty(len(T))
    taken, columns = np.zeros(len(T)), T.T.copy()
    for k in range(size):
        for i in range(len(T)):
            sums[i] = taken[i]
        for m in range(len(columns)):
            weight = weights[k % len(weights), m] + _LEAST_WEIGHT
            for i in range(len(T)):
                sums[i] += weight * columns[m, i]
        kept[k] = sums.argmin()
        taken[kept[k]] = np.inf
    return kept


@kernel
def _advance(T: Floats, i: int, old: int) -> float:
    """The least shifted distance from row `i` to the first `old` rows, up to 1."""
    least = 1.0
    for j in range(old):
        squared = 0.0
        for m in range(T.shape[1]):
            squared += max(T[j, m] - T[i, m], 0.0) ** 2
        least = min(least, squared)
    return float(np.sqrt(least))
