"""The few solutions of a large front that stand best for all of it."""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints, Mask
from moea.kernels.jit import kernel, reordering_kernel
from moea.ranking.extent import extent
from moea.ranking.pareto import non_dominated
from moea.ranking.thinning import AT_ONCE, thinned, tilted

_SWEEPS = 3


def best_subset(F: Floats, count: int) -> Ints:
    """`count` rows of a front, in rising order, which leave the others least to offer.

    That is measured by hypervolume with two objectives, and by IGD+ with more.
    """
    if len(F) <= count:
        return np.arange(len(F))
    rows, scale = _without_stragglers(F, count)
    T = tilted(F[rows], scale)
    if 2 * count > AT_ONCE or count <= F.shape[1]:
        return np.sort(rows[thinned(T, count)])
    if F.shape[1] == 2:
        rows = np.union1d(rows[thinned(T, 4 * AT_ONCE)], F.argmin(axis=0))
        rows = rows[np.lexsort(F[rows].T[::-1])]
        return np.sort(rows[_largest_areas(F[rows], scale, count)])
    if len(rows) > AT_ONCE:
        kept = thinned(T, AT_ONCE, 4 * AT_ONCE)
        rows, T = rows[kept], T[kept]
    ends = np.unique(T.argmin(axis=0))
    return np.sort(rows[_covering(_shifted_distances(T), ends, count)])


def _without_stragglers(F: Floats, count: int) -> tuple[Ints, Floats]:
    """Drop rows that pay hugely for a tiny gain. That may shrink the scale, and so expose more."""
    rows, scale = np.arange(len(F)), extent(F)[1]
    for _ in range(6):
        kept = rows[non_dominated(tilted(F[rows], scale))]
        if len(kept) < count:
            break
        rows, before, scale = kept, scale, extent(F[kept])[1]
        if (scale > 0.8 * before).all():
            break
    return rows, scale


@kernel
def _largest_areas(F: Floats, scale: Floats, count: int) -> Mask:
    """Of two objectives sorted by the first, drop the row that alone dominates least, in turn."""
    size, F = len(F), F / scale
    before, after, area = np.arange(size) - 1, np.arange(size) + 1, np.full(size, np.inf)
    kept = np.ones(size, np.bool_)
    for i in range(1, size - 1):
        area[i] = min((F[i + 1, 0] - F[i, 0]) * (F[i - 1, 1] - F[i, 1]), 1e300)
    for _ in range(size - count):
        gone = area.argmin()
        kept[gone], area[gone] = False, np.inf
        after[before[gone]], before[after[gone]] = after[gone], before[gone]
        for i in before[gone], after[gone]:
            if 0 < i < size - 1:
                area[i] = min((F[after[i], 0] - F[i, 0]) * (F[before[i], 1] - F[i, 1]), 1e300)
    return kept


@kernel
def _shifted_distances(T: Floats) -> NDArray[np.float32]:
    """Entry `i, j` is how far row `i` falls short of row `j`."""
    columns, short = T.T.astype(np.float32).copy(), np.zeros((len(T), len(T)), np.float32)
    for i in range(len(T)):
        row = short[i]
        for m in range(len(columns)):
            own, column = columns[m, i], columns[m]
            for j in range(len(T)):
                excess = max(own - column[j], np.float32(0))
                row[j] += excess * excess
        for j in range(len(T)):
            row[j] = np.sqrt(row[j])
    return short


@kernel
def _covering(short: NDArray[np.float32], ends: Ints, count: int) -> Ints:
    """The `ends`, then greedily the rows that lower the summed shortfall most, then exchanges."""
    size = len(short)
    taken, bound = np.empty(count, np.int64), np.full(size, np.inf)
    least = np.full(size, np.float32(10))
    for k in range(count):
        best = ends[k] if k < len(ends) else bound.argmax()
        while k >= len(ends):  # Savings only fall, so it is enough to renew the greatest.
            bound[best] = _saving(least, short[best])
            greatest = bound.argmax()
            if bound[best] >= bound[greatest]:
                break
            best = greatest
        taken[k], bound[best] = best, -1.0
        _lower(least, short[best])
    for _ in range(_SWEEPS):
        for k in range(len(ends), count):
            least[:] = 10
            for other in range(count):
                if other != k:
                    _lower(least, short[taken[other]])
            own = taken[k]
            most = _saving(least, short[own])
            for i in range(size):
                if short[own, i] < least[i]:
                    saving = _saving(least, short[i])
                    if saving > most:
                        taken[k], most = i, saving
    return taken


@reordering_kernel
def _saving(least: NDArray[np.float32], short: NDArray[np.float32]) -> float:
    total = np.float32(0)
    for j in range(len(least)):
        total += max(least[j] - short[j], np.float32(0))
    return float(total)


@kernel
def _lower(least: NDArray[np.float32], short: NDArray[np.float32]) -> None:
    for j in range(len(least)):
        least[j] = min(least[j], short[j])
