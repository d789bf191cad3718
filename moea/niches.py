"""Survival of one solution for each reference direction, as ADCEA and RVEA have it."""

import math
from collections.abc import Callable

import numpy as np

from moea.arrays import Floats, Ints
from moea.association import unit_rows
from moea.compiled import kernel
from moea.population import Population
from moea.state import State


def feasible_first(
    pool: Population, size: int, select: Callable[[Population], Population]
) -> Population:
    """Let `select` choose among the feasible; if they are too few, keep the least infeasible."""
    infeasible = np.count_nonzero(pool.cv)
    if not infeasible:
        return select(pool)
    if len(pool) - infeasible > size:
        return select(pool[pool.cv == 0])
    # The newer row wins a tie, so that a population can drift across a plateau.
    return pool[len(pool) - 1 - pool.cv[::-1].argsort(kind="stable")[:size]]


def best_of_each(owner: Ints, fitness: Floats, size: int) -> Ints:
    """Each direction's fittest row (the first on a tie), then the fittest others up to `size`."""
    key, winners = _winners_first(owner, fitness)
    return np.sort(key.argsort()[: max(size, winners)])


def stretch_directions(state: State, period: float) -> bool:
    """After each such fraction of the run, fit the directions to the population's extent."""
    steps = state.generation - 2
    if not period or steps <= 0 or steps % math.ceil(period * max(state.horizon - 1, 1)):
        return False
    extent = np.maximum(np.ptp(state.population.F, axis=0) / state.scale, 1e-9)
    state.directions = unit_rows(state.weights * extent)
    return True


@kernel
def _winners_first(owner: Ints, fitness: Floats) -> tuple[Floats, int]:
    directions = 0
    for k in owner:
        directions = max(directions, k + 1)
    holder = np.zeros(directions, np.int64)  # A row's number plus 1, or 0 for none.
    key = np.empty(len(owner))
    for i in range(len(owner)):
        key[i] = fitness[i]
        if not holder[owner[i]] or fitness[i] < fitness[holder[owner[i]] - 1]:
            holder[owner[i]] = i + 1
    winners = 0
    for row in holder:
        if row:
            key[row - 1] = -np.inf
            winners += 1
    return key, winners
