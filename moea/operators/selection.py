"""The choice of parents."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.core.state import State
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, permutation


def parents(state: State, count: int, fitness: Floats | None = None) -> tuple[Population, Ints]:
    """The population to breed from, and `count` of its rows.

    With a `fitness` (smaller is better) each row has won a binary tournament. Without one they
    are drawn evenly, except that the less infeasible of two is preferred.
    """
    population = state.population
    if fitness is None:
        return population, _draw(state.rng, count, population.cv)
    return population, _tournaments(state.rng, count, population.cv, population.F, fitness)


@kernel
def _draw(rng: Rng, count: int, cv: Floats) -> Ints:
    rows = np.empty(count, np.int64)
    for k in range(count):
        rows[k] = below(rng, len(cv))
        if cv[rows[k]] > 0.0:
            rival = below(rng, len(cv))
            if cv[rival] < cv[rows[k]]:
                rows[k] = rival
    return rows


@kernel
def _tournaments(rng: Rng, count: int, cv: Floats, F: Floats, fitness: Floats) -> Ints:
    """Violation decides, then Pareto dominance, then fitness. All enter equally often."""
    rows = np.empty(count, np.int64)
    entrants, used = permutation(rng, len(cv)), 0
    for entry in range(2 * count):
        if used == len(cv):
            entrants, used = permutation(rng, len(cv)), 0
        k, b = entry >> 1, entrants[used]
        used += 1
        if entry & 1:
            a, better, worse = rows[k], False, False
            for m in range(F.shape[1]):
                better |= F[a, m] < F[b, m]
                worse |= F[a, m] > F[b, m]
            wins = better if better != worse else fitness[a] < fitness[b]
            b = a if (wins if cv[a] == cv[b] else cv[a] < cv[b]) else b
        rows[k] = b
    return rows
