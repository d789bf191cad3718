"""Mating selection: the choice of parents. `cv` is the violation to select by."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import WORDS, Rng, below, permutation


@kernel
def random_parents(rng: Rng, count: int, cv: Floats) -> Ints:
    """`count` rows drawn evenly, except that the less infeasible of two is preferred."""
    rows = np.empty(count, np.int64)
    for k in range(count):
        rows[k] = below(rng, len(cv))
        if cv[rows[k]] > 0.0:
            rival = below(rng, len(cv))
            if cv[rival] < cv[rows[k]]:
                rows[k] = rival
    return rows


@kernel
def tournament_parents(rngs: Rng, count: int, cv: Floats, F: Floats, fitness: Floats) -> Ints:
    """Winners of binary tournaments, by violation, then Pareto dominance, then least fitness.

    Each island of a stack, all of one size, has `count` of them.
    """
    islands = len(rngs) // WORDS
    rows, size = np.empty(islands * count, np.int64), len(cv) // islands
    for island in range(islands):
        rng = rngs[island * WORDS : (island + 1) * WORDS]
        entrants, used = permutation(rng, size), 0
        for entry in range(2 * count):
            if used == size:
                entrants, used = permutation(rng, size), 0
            k = np.uint64(island * count + (entry >> 1))
            b = np.uint64(island * size + entrants[used])
            used += 1
            if entry & 1:
                a, better, worse = np.uint64(rows[k]), False, False
                for m in range(F.shape[1]):
                    better |= F[a, m] < F[b, m]
                    worse |= F[a, m] > F[b, m]
                wins = better if better != worse else fitness[a] < fitness[b]
                b = a if (wins if cv[a] == cv[b] else cv[a] < cv[b]) else b
            rows[k] = b
    return rows
