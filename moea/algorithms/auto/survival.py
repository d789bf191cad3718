"""Who survives in `auto`, and how far each new survivor has advanced the front."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.ranking.pareto import ranks
from moea.ranking.thinning import AT_ONCE, thinned, tilted

_LEAST_WEIGHT = 1e-3
"""Added to each weight, so that no weighted sum ignores an objective."""


def survivors(
    F: Floats, cv: Floats, scale: Floats, size: int, weights: Floats, residents: int
) -> tuple[Ints, Floats]:
    """The `size` best rows, best first, and the gain of each row after the first `residents`.

    With rows of `weights`, each keeps its least weighted sum. With none, the front is thinned
    evenly. A gain is the shifted distance by which a survivor stands out from the residents.
    """
    feasible, gain = (cv == 0).nonzero()[0], np.zeros(len(F))
    if len(feasible) <= size:
        kept = cv.argsort(kind="stable")[:size]
        gain[kept] = 1.0 - np.arange(len(kept)) / size
        return kept, gain[residents:]
    T = tilted(F if len(feasible) == len(F) else F.take(feasible, 0), scale)
    if len(F) > AT_ONCE:
        kept = _best_of_many(T, size, weights)
        gain[feasible[kept]] = 1.0
    else:
        kept = _least_sums(T, weights, size) if len(weights) else thinned(T, size)
        _note_advances(gain, T, feasible, kept, residents)
    return feasible[kept], gain[residents:]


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
def _note_advances(gain: Floats, T: Floats, rows: Ints, kept: Ints, residents: int) -> None:
    """A kept newcomer gains its least shifted distance to a resident, up to 1. `T` has `rows`."""
    for i in kept:
        if rows[i] >= residents:
            least, j = 1.0, 0
            while rows[j] < residents:
                squared = 0.0
                for m in range(T.shape[1]):
                    squared += max(T[j, m] - T[i, m], 0.0) ** 2
                least, j = min(least, squared), j + 1
            gain[rows[i]] = np.sqrt(least)
