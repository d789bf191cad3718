"""The solutions worth showing: a population's front, and a well-spread part of one."""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.kernels.jit import kernel
from moea.ranking.extent import extent, scaled
from moea.ranking.pareto import non_dominated


def front_of(population: Population) -> Population:
    """The non-dominated feasible rows, in order and each once; else the least infeasible ones."""
    cv = population.cv
    rows = np.flatnonzero((cv == cv.min(initial=np.inf)) & ~population.failed)
    front = population[rows[non_dominated(population.F[rows])]]
    repeated = repeats(front.X, front.F)
    return front[~repeated] if repeated.any() else front


def spread_subset(F: Floats, count: int, first: Ints | None = None) -> Ints:
    """Up to `count` rows: `first` or the best in each objective, then always the farthest."""
    count = min(count, len(F))
    if count <= 0:
        return np.empty(0, np.int64)
    if first is None:
        first = np.array(list(dict.fromkeys(F.argmin(axis=0).tolist())))
    F = np.ascontiguousarray(F, np.float64)
    return farthest_first(np.ascontiguousarray(scaled(F, *extent(F)).T), first, count)


def repeats(X: Floats, F: Floats | None = None, offsets: Ints | None = None) -> Mask:
    """The rows that equal an earlier one in `X`, and in `F` if that is given.

    With the `offsets` of a stack, only rows of one island are compared.
    """
    offsets = np.array([0, len(X)]) if offsets is None else offsets
    return _repeats(X, X if F is None else F, offsets)


@kernel
def _repeats(X: Floats, F: Floats, offsets: Ints) -> Mask:
    """By open addressing, in a table that holds each distinct row's number plus 1."""
    repeated = np.zeros(len(X), np.bool_)
    for island in range(len(offsets) - 1):
        table = np.zeros(2 * (offsets[island + 1] - offsets[island]) + 1, np.int64)
        for i in range(offsets[island], offsets[island + 1]):
            key = np.uint64(0)
            for v in range(X.shape[1]):
                bits = np.float64(X[i, v] + 0.0).view(np.uint64)  # The sum turns -0.0 into 0.0.
                key = (key ^ bits) * np.uint64(0x9E3779B97F4A7C15)
                key ^= key >> np.uint64(32)
            at = int(np.int64(key % np.uint64(len(table))))
            while table[at] and not repeated[i]:
                other, same = table[at] - 1, True
                for v in range(X.shape[1]):
                    same &= X[i, v] == X[other, v]
                for m in range(F.shape[1]):
                    same &= F[i, m] == F[other, m]
                repeated[i] = same
                at = at + 1 if at + 1 < len(table) else 0
            if not repeated[i]:
                table[at] = i + 1
    return repeated


@kernel
def farthest_first(columns: Floats, leading: Ints, count: int) -> Ints:
    size = columns.shape[1]
    taken, nearest, squared = np.empty(count, np.int64), np.full(size, np.inf), np.zeros(size)
    farthest = 0
    for k in range(count):
        new = taken[k] = leading[k] if k < len(leading) else farthest
        for m in range(len(columns)):
            own = columns[m, new]
            for i in range(size):
                squared[i] += (columns[m, i] - own) * (columns[m, i] - own)
        most = squared[new] = -1.0
        for i in range(size):
            nearest[i], squared[i] = min(nearest[i], squared[i]), 0.0
            if nearest[i] > most:
                farthest, most = i, nearest[i]
    return taken
