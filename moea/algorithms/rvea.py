"""RVEA: each reference direction keeps the solution of least angle-penalised distance.

Cheng, Jin, Olhofer and Sendhoff, "A reference vector guided evolutionary algorithm for
many-objective optimization", IEEE TEVC 20(5), 2016.
"""

import numpy as np
from pydantic import Field

from moea.algorithms.breeding import Breeding
from moea.angles import nearest_angles
from moea.association import nearest_direction, unit_rows
from moea.niches import best_of_each, feasible_first, refill, stretch_directions
from moea.population import Population
from moea.protocol import Batch
from moea.reference_directions import directions_for
from moea.scaling import framed, start_frame, update_frame
from moea.state import State


class RVEA(Breeding):
    """Reference directions, with a pull towards them that grows during the run."""

    PAPER = Breeding.PAPER | {
        "crossover_index": 30.0,
        "stretch_period": 0.1,
        "remember_ideal": False,
    }

    alpha: float = Field(2.0, ge=0, description="Larger values bring the angle penalty in later.")
    ramp: int | None = Field(
        None, ge=1, description="Generation at which the penalty is full; the last if not given."
    )
    refill: bool = Field(False, description="Give empty directions' places to the next fittest.")
    stretch_period: float = Field(
        0.0, ge=0, le=1, description="Share of the run between refits of the directions; 0 is off."
    )
    remember_ideal: bool = Field(
        True, description="Measure from the best values ever seen, not from the current best."
    )

    @property
    def uses_horizon(self) -> bool:
        return self.ramp is None or self.stretch_period > 0

    def start(self, state: State, first: Population) -> None:
        state.population = first
        state.weights = directions_for(state, first.F.shape[1], self.population)
        state.directions = unit_rows(state.weights)
        state.spacing = nearest_angles(state.directions)
        start_frame(state, first, self.normalize)

    def ask(self, state: State, limit: int) -> Batch:
        return self._breed(state, limit)

    def tell(self, state: State, offspring: Population) -> None:
        if stretch_directions(state, self.stretch_period):
            state.spacing = np.maximum(nearest_angles(state.directions), 1e-12)
        self.accept(state, offspring)

    def accept(self, state: State, outsiders: Population) -> None:
        update_frame(state, outsiders, self.normalize)
        state.population = feasible_first(
            state.population + outsiders, self.population, lambda pool: self._select(state, pool)
        )

    def _select(self, state: State, pool: Population) -> Population:
        G = framed(state, pool.F)
        if not self.remember_ideal:
            G -= G.min(axis=0)
        owner, cosine = nearest_direction(G, state.directions)
        progress = min(state.generation / (self.ramp or state.horizon), 1.0)
        penalty = G.shape[1] * progress**self.alpha * np.arccos(cosine) / state.spacing[owner]
        distance = (1 + penalty) * np.sqrt(np.einsum("ij,ij->i", G, G))
        kept = best_of_each(owner, distance)
        if self.refill:
            refill(kept, self.population, distance[None].argsort())
        return pool[kept]
