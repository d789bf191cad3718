"""The solutions worth showing: a population's front, and a well-spread part of one."""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.compiled import kernel
from moea.population import FAILED, Population
from moea.ranking import non_dominated


def front_of(population: Population) -> Population:
    """The non-dominated feasible rows, in order and each once; else the least infeasible ones."""
    cv = population.cv
    rows = np.flatnonzero((cv == cv.min(initial=FAILED)) & (cv < FAILED))
    front = population[rows[non_dominated(population.F[rows])]]
    repeated = _repeats(front.X, front.F)
    return front[~repeated] if repeated.any() else front


def spread_subset(F: Floats, count: int) -> Ints:
    """Up to `count` rows: the best in each objective, then always the farthest from those taken."""
    count = min(count, len(F))
    if count <= 0:
        return np.empty(0, np.int64)
    width = np.ptp(F, axis=0)
    scaled = (F - F.min(axis=0)) / np.where(width > 0, width, 1.0)
    extremes = np.array(list(dict.fromkeys(F.argmin(axis=0))))
    return _farthest_first(np.ascontiguousarray(scaled), extremes, count)


def _repeats(X: Floats, F: Floats) -> Mask:
    # Only rows that share a sum are compared in full, which spares a copy of the whole front.
    _, group, sizes = np.unique(X.sum(axis=1), return_inverse=True, return_counts=True)
    repeated: Mask = sizes[group] > 1
    if len(suspects := np.flatnonzero(repeated)):
        firsts = np.unique(np.hstack([X[suspects], F[suspects]]), axis=0, return_index=True)[1]
        repeated[suspects[firsts]] = False
    return repeated


@kernel
def _farthest_first(points: Floats, leading: Ints, count: int) -> Ints:
    taken = np.empty(count, np.int64)
    nearest = np.empty(len(points))
    farthest = 0
    for k in range(count):
        new = taken[k] = leading[k] if k < len(leading) else farthest
        most = -1.0
        for i in range(len(points)):
            squared = -1.0 if i == new else 0.0
            for m in range(points.shape[1]):
                squared += (points[i, m] - points[new, m]) * (points[i, m] - points[new, m])
            nearest[i] = min(nearest[i], squared) if k else squared
            if nearest[i] > most:
                farthest, most = i, nearest[i]
    return taken
