"""RVEA: each reference direction keeps the solution of least angle-penalised distance.

Cheng, Jin, Olhofer and Sendhoff, "A reference vector guided evolutionary algorithm for
many-objective optimization", IEEE TEVC 20(5), 2016.
"""

from typing import Any

import numpy as np
from pydantic import Field

from moea.algorithms.families.niching import Niching, NichingState
from moea.arrays import Floats
from moea.core.population import Population
from moea.decomposition.association import nearest_direction
from moea.operators.survival import best_of_each, refill
from moea.ranking.angle_dominance import Angles
from moea.ranking.pareto import non_dominated


class RVEAState(NichingState):
    spacing: Floats
    """Each direction's angle to its nearest neighbour (gamma)."""


class RVEA(Niching):
    """Reference directions, with a pull towards them that grows during the run."""

    STATE = RVEAState
    PAPER = Niching.PAPER | {"crossover_index": 30.0, "front_first": False}

    alpha: float = Field(2.0, ge=0, description="Larger values bring the angle penalty in later.")
    ramp: int | None = Field(
        None, ge=1, description="Generation at which the penalty is full; the last if not given."
    )
    refill: bool = Field(False, description="Give empty directions' places to the next fittest.")
    front_first: bool = Field(
        True, description="With two objectives, a dominated solution loses to any that is not."
    )

    @property
    def uses_horizon(self) -> bool:
        return self.ramp is None or self.stretch_period > 0 or super().uses_horizon

    def start(self, state: Any, first: Population) -> None:
        super().start(state, first)
        state.spacing = Angles(state.directions).nearest()

    def tell(self, state: RVEAState, offspring: Population) -> None:
        # Reference vector adaptation.
        if self.stretch_directions(state):
            state.spacing = np.maximum(Angles(state.directions).nearest(), 1e-12)
        self.accept(state, offspring)

    def _select(self, state: RVEAState, pool: Population, F_norm: Floats) -> Population:
        # Partition the population by direction, and take the angle-penalised distance (APD).
        owner, cosine = nearest_direction(F_norm, state.directions)
        progress = min(state.generation / (self.ramp or state.horizon), 1.0)
        penalty = F_norm.shape[1] * progress**self.alpha * np.arccos(cosine) / state.spacing[owner]
        distance = (1 + penalty) * np.sqrt(np.einsum("ij,ij->i", F_norm, F_norm))
        if self.front_first and F_norm.shape[1] == 2:
            # Ours: late in a run the penalty would trade convergence for a slightly smaller angle.
            distance = distance.argsort().argsort() + float(len(pool)) * ~non_dominated(pool.F)
        # Elitism selection.
        kept = best_of_each(owner, distance)
        if self.refill:
            refill(kept, self.population, distance[None].argsort())
        return pool[kept]
