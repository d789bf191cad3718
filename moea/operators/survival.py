"""Survival of one solution for each reference direction, as ADCEA and RVEA have it."""

from collections.abc import Callable

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.kernels.jit import kernel


def feasible_first(
    pool: Population, cv: Floats, size: int, select: Callable[[Population], Population]
) -> Population:
    """Let `select` choose among the feasible; if they are too few, keep the least infeasible."""
    infeasible = np.count_nonzero(cv)
    if not infeasible:
        return select(pool)
    if len(pool) - infeasible > size:
        return select(pool[cv == 0])
    # The newer row wins a tie, so that a population can drift across a plateau.
    return pool[len(pool) - 1 - cv[::-1].argsort(kind="stable")[:size]]


@kernel
def best_of_each(owner: Ints, fitness: Floats) -> Mask:
    """Marks each direction's fittest row; the first on a tie."""
    directions = 0
    for k in owner:
        directions = max(directions, k + 1)
    holder = np.zeros(directions, np.int64)  # A row's number plus 1, or 0 for none.
    for i in range(len(owner)):
        if not holder[owner[i]] or fitness[i] < fitness[holder[owner[i]] - 1]:
            holder[owner[i]] = i + 1
    kept = np.zeros(len(owner), np.bool_)
    for row in holder:
        if row:
            kept[row - 1] = True
    return kept


@kernel
def refill(kept: Mask, size: int, queues: Ints) -> None:
    """Mark more rows until there are `size`, from each queue of all the rows in turn."""
    count = 0
    for marked in kept:
        count += marked
    heads = np.zeros(len(queues), np.int64)
    for turn in range(min(size, len(kept)) - count):
        q = turn % len(queues)
        while kept[queues[q, heads[q]]]:
            heads[q] += 1
        kept[queues[q, heads[q]]] = True
