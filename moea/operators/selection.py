"""Mating selection: the choice of parents. `cv` is the violation to select by."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, permutation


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
def tournament_parents(rng: Rng, count: int, cv: Floats, F: Floats, fitness: Floats) -> Ints:
    """Winners of binary tournaments, by violation, then Pareto dominance, then least fitness."""
    rows = np.empty(count, np.int64)
    entrants, used = permutation(rng, len(cv)), 0
    for entry in range(2 * count):
        if used == len(cv):
            entrants, used = permutation(rng, len(cv)), 0
        k, b = np.uint64(entry >> 1), np.uint64(entrants[used])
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
