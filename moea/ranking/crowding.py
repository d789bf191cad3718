"""How much room a solution has within its front (Deb et al., 2002)."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.ranking.pareto import ranks
from moea.ranking.pareto_sweep import ranks_against_all
from moea.ranking.stacked import can_sweep, orders_within, own_orders, ranks_within


def crowding(F: Floats) -> Floats:
    """The crowding distance of the rows of one front; infinite at its ends."""
    F = np.ascontiguousarray(F, np.float64)
    return _crowding(F, F.T.argsort(), np.zeros(len(F), np.int64))


def crowded_fitness(F: Floats, cv: Floats, offsets: Ints | None = None) -> Floats:
    """Smaller is better: the rank, plus a fraction that falls as the crowding distance grows.

    Rows are compared within each island of a stack, which begin at these `offsets`.
    """
    offsets = np.array([0, len(F)]) if offsets is None else offsets
    orders = orders_within(F, offsets)
    if len(offsets) == 2 and can_sweep(F, cv, len(F)):
        return _swept_fitness(F, orders, offsets)
    return _fitness(F, orders, ranks_within(F, cv, offsets, orders), offsets)


def crowded_fitness_within(F: Floats, group: Ints) -> Floats:
    """As `crowded_fitness`, where a row is compared with those of its own group alone."""
    # Two opposed columns leave rows of different groups incomparable.
    rank = ranks(np.column_stack((F, group, -group)), np.zeros(len(F)))
    sizes = np.bincount(group)
    rank += (sizes.cumsum() - sizes)[group]
    return _fitness(F, F.T.argsort().ravel(), rank, np.array([0, len(F)]))


@kernel
def _swept_fitness(F: Floats, orders: Ints, offsets: Ints) -> Floats:
    """One island's usual case in one call, which saves a twentieth of NSGA-II's time."""
    rank = ranks_against_all(F, own_orders(orders, offsets[0], offsets[1], F.shape[1]))
    return _fitness(F, orders, rank, offsets)


@kernel
def _fitness(F: Floats, orders: Ints, rank: Ints, offsets: Ints) -> Floats:
    fitness = np.empty(len(F))
    for island in range(len(offsets) - 1):
        start, stop = offsets[island], offsets[island + 1]
        order = own_orders(orders, start, stop, F.shape[1])
        distance = _crowding(F[start:stop], order, rank[start:stop])
        for row in range(stop - start):
            fitness[start + row] = rank[start + row] + 1.0 / (2.0 + distance[row])
    return fitness


@kernel
def _crowding(F: Floats, order: Ints, rank: Ints) -> Floats:
    """Crowding distances within each front, all fronts in one walk along each objective."""
    size, n_obj = F.shape
    distance = np.zeros(size)
    # Unsigned, which spares numba's checks for negative indices. `size` stands for no row.
    first, last = np.empty(size, np.uint64), np.empty(size, np.uint64)
    gap, width, fronts = np.empty(size), np.empty(size), 0
    for front in rank:
        fronts = max(fronts, front + 1)
    for m in range(n_obj):
        for k in range(fronts):
            first[k] = size
        for k in range(size):
            row = np.uint64(order[m, k])
            own = np.uint64(rank[row])
            if first[own] == np.uint64(size):
                first[own] = last[own] = row
            before, last[own] = last[own], row
            gap[row] = F[row, m] - F[before, m]
            gap[before] += gap[row]
        for k in range(fronts):
            if first[k] != np.uint64(size):
                low, high = first[k], last[k]
                width[k] = F[high, m] - F[low, m]
                if width[k] > 0.0 or low == high:
                    distance[low] = distance[high] = np.inf
        for k in range(size):
            if width[np.uint64(rank[k])] > 0.0:
                distance[k] += gap[k] / width[np.uint64(rank[k])]
    return distance
