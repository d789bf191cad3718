"""Pareto ranks, in memory that grows with the number of rows alone.

Rows are put in an order in which dominators come first, and taken as dominators a block at a
time. For each objective and each of its quantiles, a bit set holds the block's rows at or below
it. The intersection of a later row's sets leaves the few candidates that need an exact test.
"""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.kernels.bits import leading_zeros, trailing_zeros
from moea.kernels.jit import kernel
from moea.kernels.simd import (
    LANES,
    WORDS,
    BitSets,
    as_panels,
    at_most,
    first_lanes,
    is_empty,
    load,
    load_set,
    spread,
    store_set,
)
from moea.ranking.pareto_sweep import Places, swept_ranks
from moea.threads import by_rows

_BLOCK = 64 * WORDS
_QUANTILES = 256
FEW_ROWS = 320
_MOST_AT_ONCE = 100_000


def ranks(F: Floats, cv: Floats, order: Ints | None = None) -> Ints:
    """Sort solutions into Pareto fronts.

    Args:
        F: Minimised objectives, a row for each solution.
        cv: Each row's violation. Infeasible rows follow all feasible ones, in its order.
        order: The rising order of each objective, for a caller that has it.

    Returns:
        Each row's front, from 0.
    """
    if not np.count_nonzero(cv):
        if len(F) <= FEW_ROWS and F.shape[1] > 3:
            return few_ranks(np.ascontiguousarray(F, np.float64), len(F))
        return _pareto_ranks(F, F.T.argsort() if order is None else order, len(F))
    feasible = cv == 0
    rank = np.zeros(len(F), np.int64)
    rank[feasible] = ranks(F[feasible], cv[feasible])
    fronts = rank[feasible].max(initial=-1) + 1
    rank[~feasible] = fronts + np.unique(cv[~feasible], return_inverse=True)[1]
    return rank


def non_dominated(F: Floats) -> Mask:
    """The rows that no other dominates. Equal rows do not dominate each other."""
    F = np.ascontiguousarray(F, np.float64)
    if len(F) > _MOST_AT_ONCE:
        return _non_dominated_in_parts(F)
    rank = few_ranks(F, 1) if len(F) <= FEW_ROWS else _pareto_ranks(F, F.T.argsort(), 1)
    mask: Mask = rank == 0
    return mask


def _pareto_ranks(F: Floats, order: Ints, enough: int) -> Ints:
    """A rank of `enough` or more may come out too low, but never below `enough`."""
    size, n_obj = F.shape
    if 2 <= n_obj <= 3:
        return swept_ranks(F, order)
    position, place, earlier = _dominators_first(F, order)
    rank = np.zeros(size, np.int64)
    for block in range(0, size, _BLOCK):
        end = min(block + _BLOCK, size)
        given = block, place, earlier, rank, enough, size
        _raise_ranks(block, end, *given)
        by_rows(_raise_ranks, end, size, 2 * WORDS * n_obj, *given)
    return rank[position]


def _non_dominated_in_parts(F: Floats) -> Mask:
    """In less than quadratic time: rows above a median can dominate only rows above it."""
    position, place, earlier = _dominators_first(F, F.T.argsort())
    by_objective, rank = place.T.copy(), np.zeros(len(F), np.int64)

    def strike(dominators: Ints, targets: Ints, depth: int) -> None:
        dominators = dominators[rank[dominators] == 0]
        if not len(dominators):
            return
        targets = targets[targets.searchsorted(dominators[0]) :]
        if len(dominators) <= _BLOCK:
            targets = targets[rank[targets] == 0]
            rows = np.concatenate((dominators, targets))
            ahead = np.concatenate((0 * dominators, dominators.searchsorted(earlier[targets])))
            found, first = np.zeros(len(rows), np.int64), len(dominators)
            _raise_ranks(first, len(rows), 0, place.take(rows, 0), ahead, found, 1, len(F))
            rank[targets] = found[first:]
            return
        values, half = by_objective[depth % F.shape[1]], len(dominators) // 2
        parted = dominators[values[dominators].argpartition(half)]
        strike(np.sort(parted[:half]), targets, depth + 1)
        strike(np.sort(parted[half:]), targets[values[targets] >= values[parted[half]]], depth + 1)

    strike(np.arange(len(F)), np.arange(len(F)), 0)
    mask: Mask = rank[position] == 0
    return mask


@kernel
def _dominators_first(F: Floats, order: Ints) -> tuple[Ints, Places, Ints]:
    """Sort by the sum of a row's places in the objectives' orders, which dominance lowers.

    Returns each row's new position; then, by position, its places and how many have a lower sum.
    """
    size, n_obj = F.shape
    unsorted = np.empty((size, n_obj), np.int32)
    total = np.zeros(size, np.int64)
    for m in range(n_obj):
        at = 0
        for k in range(size):
            row = order[m, k]
            if F[row, m] != F[order[m, at], m]:
                at = k
            unsorted[row, m] = at
            total[row] += at
    lower_sums = np.zeros(size * n_obj + 1, np.int64)
    position = np.empty(size, np.int64)
    for row in range(size):
        position[row] = lower_sums[total[row] + 1]
        lower_sums[total[row] + 1] += 1
    for k in range(size * n_obj):
        lower_sums[k + 1] += lower_sums[k]
    place = np.empty((size, n_obj), np.int32)
    earlier = np.empty(size, np.int64)
    for row in range(size):
        position[row] += lower_sums[total[row]]
        earlier[position[row]] = lower_sums[total[row]]
        for m in range(n_obj):
            place[position[row], m] = unsorted[row, m]
    return position, place, earlier


@kernel
def _raise_ranks(
    start: int,
    stop: int,
    block: int,
    place: Places,
    earlier: Ints,
    rank: Ints,
    enough: int,
    places: int,
) -> None:
    """Put these rows behind their dominators in `block`. They are the block, or come after it."""
    size, n_obj = place.shape
    members = min(_BLOCK, size - block)
    shift = 0
    while (places - 1) >> shift >= _QUANTILES:
        shift += 1
    at_most = _quantile_sets(place, block, members, shift, places)
    lowest, highest = size, 0
    for i in range(block, block + members):
        lowest, highest = min(lowest, rank[i]), max(highest, rank[i])
    at_least = np.zeros((highest - lowest + members + 1, WORDS), np.int64)
    entered = 0
    found = np.empty(WORDS, np.int64)
    for j in range(start, stop):
        while entered < min(members, earlier[j] - block):
            if rank[block + entered] < enough:
                for r in range(rank[block + entered] - lowest + 1):
                    at_least[r, entered >> 6] |= 1 << (entered & 63)
            entered += 1
        r = max(rank[j] - lowest, 0)
        if rank[j] >= enough or r >= len(at_least):
            continue
        rivals = load_set(at_least, r)
        for m in range(n_obj):
            rivals = rivals & load_set(at_most, (place[np.uint64(j), m] >> shift) * n_obj + m)
        if is_empty(rivals):
            continue
        store_set(found, 0, rivals)
        for word in range(WORDS - 1, -1, -1):
            bits = found[word] & at_least[r, word]
            while bits:
                bit = 63 - leading_zeros(bits)
                bits ^= 1 << bit
                i = block + 64 * word + bit
                worse = False
                for m in range(n_obj if shift else 0):
                    worse |= place[i, m] > place[j, m]
                if not worse:
                    rank[j] = rank[i] + 1
                    r = rank[j] - lowest
                    bits &= at_least[r, word]


@kernel
def _quantile_sets(place: Places, block: int, members: int, shift: int, places: int) -> BitSets:
    """Row `quantile * n_obj + m` has a bit for each member at or below that quantile of `m`."""
    n_obj = place.shape[1]
    sets = np.zeros(((((places - 1) >> shift) + 1) * n_obj, WORDS), np.int64)
    for i in range(members):
        for m in range(n_obj):
            sets[(place[block + i, m] >> shift) * n_obj + m, i >> 6] |= 1 << (i & 63)
    for q in range(len(sets) - n_obj):
        store_set(sets, q + n_obj, load_set(sets, q + n_obj) | load_set(sets, q))
    return sets


@kernel
def few_ranks(F: Floats, enough: int) -> Ints:
    """Each row against all, with no sorting. Ranks stop at `enough`."""
    size, n_obj = F.shape
    words, panels = -(-size // LANES), as_panels(F, np.zeros(size))
    # For each row, a bit for those that may dominate it. Float32 keeps every `<=` true.
    rivals, unranked = np.empty((size, words), np.int64), np.empty((2, words), np.int64)
    for word in range(words):
        first = word * LANES
        unranked[1, word] = first_lanes(size - first)
        for j in range(size):
            bits = first_lanes(size - first) ^ first_lanes(j + 1 - first) ^ first_lanes(j - first)
            for m in range(n_obj):
                bits &= at_most(load(panels, word * (n_obj + 1) + m), spread(F[j, m]))
                if m & 3 == 3 and not bits:
                    break
            rivals[j, word] = bits
    rank, left = np.zeros(size, np.int64), size
    for front in range(enough):
        for word in range(words):
            unranked[0, word] = unranked[1, word]
        for j in range(size):
            for word in range(words if rank[j] == front else 0):
                found = rivals[j, word] & unranked[0, word]
                while found and rank[j] == front:
                    i, better, worse = word * LANES + trailing_zeros(found), False, False
                    found &= found - 1
                    for m in range(n_obj):
                        better |= F[i, m] < F[j, m]
                        worse |= F[i, m] > F[j, m]
                    if better and not worse:
                        rank[j] += 1
            if rank[j] == front:
                unranked[1, j // LANES] ^= 1 << (j % LANES)
                left -= 1
        if not left:
            break
    return rank
