"""NSGA-III: keep whole Pareto fronts, and fill the emptiest directions from the last one.

Deb and Jain, "An evolutionary many-objective optimization algorithm using reference-point-based
nondominated sorting approach, part I", IEEE TEVC 18(4), 2014.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.decomposition.association import nearest_direction, unit_rows
from moea.kernels.jit import kernel
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.randomness import Rng, permutation, uniform
from moea.ranking.pareto import ranks


class NSGA3State(NormalizedState):
    directions: Floats
    extremes: Floats
    """The extreme points that set the last intercepts."""


class NSGA3(Genetic, DirectionBased):
    """Pareto ranks and reference directions; the common baseline for many objectives."""

    STATE = NSGA3State
    SHARES_DIRECTIONS = True
    PAPER = Genetic.PAPER | {"crossover_index": 30.0, "intercepts": True}

    intercepts: bool = Field(
        False, description="Rescale in every generation by the plane through the extreme points."
    )

    def start(self, state: NSGA3State, first: Population) -> None:
        state.population = first
        state.directions = unit_rows(self.lattice(state, first.F.shape[1], self.population))
        state.extremes = first.F[:0]
        start_normalization(state, first, self.normalize)

    def ask(self, state: NSGA3State, limit: int) -> Batch:
        return self.breed(state, limit)

    def tell(self, state: NSGA3State, offspring: Population) -> None:
        update_normalization(state, offspring, self.normalize)
        pool = state.population + offspring
        # Algorithm 1: whole fronts, up to the last one that is needed.
        rank = ranks(pool.F, self.violation(state, pool))
        last = int(np.bincount(rank).cumsum().searchsorted(self.population))
        rows = (rank <= last).nonzero()[0]
        if len(rows) > self.population:
            # Algorithm 2: normalise.
            F = pool.F.take(rows, 0)
            F_norm = normalize(state, F)
            if self.intercepts:
                F_norm /= _intercepts(state, F[rank[rows] == 0])
            # Algorithm 3: associate.
            owner, cosine = nearest_direction(F_norm, state.directions)
            distance = np.einsum("ij,ij->i", F_norm, F_norm) * (1 - cosine * cosine)
            # Algorithm 4: niching.
            turn = _turns(state.rng, owner, distance, rank[rows], last, len(state.directions))
            rows = rows[np.sort(turn.argsort()[: self.population])]
        state.population = pool[rows]

    def accept(self, state: NSGA3State, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def selects_from_pool(self) -> bool:
        return True

    def options_for_splitting(self) -> dict[str, Any]:
        return {"intercepts": False} if self.intercepts else {}


def _intercepts(state: NSGA3State, best_front: Floats) -> Floats:
    """Where the plane through the extreme points cuts the axes, or else the front's extent."""
    candidates = np.vstack([state.extremes, best_front])
    F_norm = normalize(state, candidates)
    weights = np.where(np.eye(F_norm.shape[1]), 1.0, 1e6)
    extreme = [(F_norm * weight).max(axis=1).argmin() for weight in weights]
    if state.ideal_is_feasible:
        state.extremes = candidates[extreme]
    with suppress(np.linalg.LinAlgError):
        plane = np.linalg.solve(F_norm[extreme], np.ones(F_norm.shape[1]))
        if ((plane > 1e-100) & (plane < 1e6)).all():
            return np.asarray(1 / plane, np.float64)
    extent = normalize(state, best_front).max(axis=0)
    return np.where(extent > 1e-6, extent, 1.0)


@kernel
def _turns(rng: Rng, owner: Ints, distance: Floats, rank: Ints, last: int, count: int) -> Floats:
    """When niching would take each row: its direction's head count by then, plus a random tie.

    An empty direction takes its nearest row of the last front; any other takes one at random.
    """
    heads = np.zeros(count, np.int64)
    nearest = np.zeros(count, np.int64)  # A row's number plus 1, or 0 for none.
    turn = np.empty(len(owner))
    for i in range(len(owner)):
        k, turn[i] = owner[i], np.inf
        if rank[i] < last:
            heads[k] += 1
            turn[i] = -1.0
        elif not nearest[k] or distance[i] < distance[nearest[k] - 1]:
            nearest[k] = i + 1
    for k in range(count):
        if nearest[k] and not heads[k]:
            turn[nearest[k] - 1] = uniform(rng)
            heads[k] = 1
    for i in permutation(rng, len(owner)):
        if turn[i] == np.inf:
            turn[i] = heads[owner[i]] + uniform(rng)
            heads[owner[i]] += 1
    return turn
