"""MOEA/D-M2M: cones of objective space each keep a subpopulation, selected as in NSGA-II.

Liu, Gu and Zhang, "Decomposition of a multiobjective optimization problem into a number of simple
multiobjective subproblems", IEEE TEVC 18(3), 2014.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.decomposition.association import nearest_direction, unit_rows
from moea.decomposition.reference_directions import even_directions
from moea.decomposition.regions import nearby_pairs
from moea.kernels.jit import kernel
from moea.operators.annealed import AnnealedCrossover, AnnealedMutation
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.operators.survival import feasible_first
from moea.randomness import Rng, below, permutation
from moea.ranking.crowding import crowded_fitness_within


class MOEADM2MState(NormalizedState):
    directions: Floats


class MOEADM2M(Genetic):
    """A subpopulation for each cone, for fronts of which some parts are much harder to reach."""

    STATE = MOEADM2MState
    PAPER = Genetic.PAPER | {"variation": "annealed", "locality": 1.0}

    cones: int | None = Field(
        None, ge=1, description="Subpopulations (K); the population's square root if not given."
    )
    locality: float = Field(0.7, ge=0, le=1, description="Chance of a mate from the same cone.")
    variation: Literal["sbx", "annealed"] = Field(
        "sbx", description="SBX and polynomial mutation, or the paper's shrinking steps."
    )

    @property
    def uses_horizon(self) -> bool:
        return self.variation == "annealed" or super().uses_horizon

    @cached_property
    def starts(self) -> Ints:
        """The row at which each subpopulation starts, and then the population's size."""
        count = min(self.cones or round(self.population**0.5), self.population)
        return np.asarray(np.arange(count + 1) * self.population // count)

    def start(self, state: MOEADM2MState, first: Population) -> None:
        state.directions = unit_rows(even_directions(first.F.shape[1], len(self.starts) - 1))
        start_normalization(state, first, self.normalize)
        state.population = self._allocate(state, first)

    def ask(self, state: MOEADM2MState, limit: int) -> Batch:
        """Each solution breeds with a random mate from its own subpopulation."""
        first = permutation(state.rng, self.population)[:limit]
        cone, alone = self.starts.searchsorted(first, "right") - 1, np.arange(len(self.starts) - 1)
        one, other, _ = nearby_pairs(state.rng, cone, alone[:, None], 1, self.starts, self.locality)
        vary = self.vary
        if self.variation == "annealed":
            left = max(1 - (state.generation - 1) / state.horizon, 1 / state.horizon)
            mutation = AnnealedMutation(left, self.mutation_rate)
            vary = self.variation_of(AnnealedCrossover(left), mutation)
        return vary(state, state.population, first, np.where(one == first, other, one))

    def tell(self, state: MOEADM2MState, offspring: Population) -> None:
        update_normalization(state, offspring, self.normalize)
        pool = state.population + offspring
        chosen = feasible_first(pool, self.violation(state, pool), self.population, lambda x: x)
        state.population = self._allocate(state, chosen)

    def accept(self, state: MOEADM2MState, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def _allocate(self, state: MOEADM2MState, pool: Population) -> Population:
        """Each cone keeps its best by front and crowding, and fills up from the whole pool."""
        F_norm = normalize(state, pool.F)
        cone, _ = nearest_direction(F_norm, state.directions)
        # A small cone can hold nothing but ends of its front, which crowding leaves tied.
        order = np.lexsort((F_norm.sum(axis=1), crowded_fitness_within(pool.F, cone)))
        return pool[_share_out(state.rng, order, cone, self.starts)]


@kernel
def _share_out(rng: Rng, order: Ints, cone: Ints, starts: Ints) -> Ints:
    """The row in each place: a cone's own in this `order`, and then random ones of the rest."""
    rows, filled = np.empty(starts[-1], np.int64), np.zeros(len(starts) - 1, np.int64)
    spare, left = np.empty(len(order), np.int64), 0
    for i in order:
        at = starts[cone[i]] + filled[cone[i]]
        if at < starts[cone[i] + 1]:
            rows[at] = i
            filled[cone[i]] += 1
        else:
            spare[left] = i
            left += 1
    for c in range(len(filled)):
        for at in range(starts[c] + filled[c], starts[c + 1]):
            pick, left = below(rng, left), left - 1
            rows[at], spare[pick] = spare[pick], spare[left]
    return rows
