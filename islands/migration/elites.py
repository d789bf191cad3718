"""Chooses the elites of every island of a stack: whole fronts, and a spread part of the last."""

from collections.abc import Sequence

import numpy as np

from moea.arrays import Ints, Mask
from moea.core.population import Population
from moea.kernels.jit import kernel
from moea.randomness import WORDS, Rng, next_bits, permutation
from moea.ranking.front import farthest_first
from moea.ranking.stacked import orders_within, own_orders, ranks_within

_SAMPLED = 4
"""Spreading over a random part of the front, so many times the need, sends not just corners."""


def elites(candidates: Population, counts: Ints, streams: Sequence[tuple[int, int, int]]) -> Ints:
    """The rows of so many elites of each island. Its (seed, island, epoch) decides all chance."""
    F, offsets = np.ascontiguousarray(candidates.F), candidates.offsets
    sizes = offsets[1:] - offsets[:-1]
    if not ((counts > 0) & (counts < sizes)).any():
        return np.flatnonzero((counts > 0).repeat(sizes))
    orders = orders_within(F, offsets)
    rank = ranks_within(F, candidates.cv, offsets, orders)
    words = [(seed % 2**64, island, epoch, 1) for seed, island, epoch in streams]
    chosen = np.zeros(len(F), np.bool_)
    _mark(chosen, np.array(words, np.uint64).ravel(), rank, orders, offsets, counts)
    return chosen.nonzero()[0]


@kernel
def _mark(chosen: Mask, rngs: Rng, rank: Ints, orders: Ints, offsets: Ints, counts: Ints) -> None:
    n_obj = len(orders) // len(rank)
    for island in range(len(counts)):
        start, size, wanted = offsets[island], offsets[island + 1] - offsets[island], counts[island]
        if not wanted:
            continue
        rng = rngs[island * WORDS : (island + 1) * WORDS]
        for _ in range(32):  # The words began as plain counts.
            next_bits(rng)
        front_sizes, last = np.zeros(size, np.int64), 0
        for row in range(size):
            front_sizes[rank[start + row]] += 1
        while front_sizes[last] < wanted:
            wanted -= front_sizes[last]
            last += 1
        sample, seats = np.empty(min(_SAMPLED * wanted, front_sizes[last]), np.int64), 0
        seat = np.zeros(size, np.int64)  # A sampled row's place in the sample, plus 1.
        for row in permutation(rng, size):
            chosen[start + row] = rank[start + row] < last
            if rank[start + row] == last and seats < len(sample):
                sample[seats] = start + row
                seats += 1
                seat[row] = seats
        # Distances are between places in the objectives' orders, which no penalty can distort.
        order, places = own_orders(orders, start, start + size, n_obj), np.empty((n_obj, seats))
        ends, found = np.empty(n_obj, np.int64), 0
        for m in range(n_obj):
            best = 0
            for place in range(size - 1, -1, -1):
                if seat[order[m, place]]:
                    best = seat[order[m, place]] - 1
                    places[m, best] = place
            ends[found] = best
            is_new = True
            for earlier in range(found):
                is_new &= ends[earlier] != best
            found += is_new
        for at in farthest_first(places, ends[:found], wanted):
            chosen[sample[at]] = True
