"""What ADCEA and RVEA share: breed a generation, then keep a solution for each direction."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.decomposition.association import unit_rows
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.operators.survival import feasible_first


class NichingState(NormalizedState):
    weights: Floats
    """The directions as first laid out, on the simplex."""
    directions: Floats
    """The directions in use, at length 1."""


class Niching(Genetic, DirectionBased):
    """An algorithm whose survivors are the best solution of each reference direction."""

    STATE = NichingState
    SHARES_DIRECTIONS = True
    PAPER = Genetic.PAPER | {"stretch_period": 0.1, "remember_ideal": False}

    stretch_period: float = Field(
        0.0, ge=0, le=1, description="Share of the run between refits of the directions; 0 is off."
    )
    remember_ideal: bool = Field(
        True, description="Measure from the best values ever seen, not from the current best."
    )

    def start(self, state: NichingState, first: Population) -> None:
        state.population = first
        state.weights = self.lattice(state, first.F.shape[1], self.population)
        state.directions = unit_rows(state.weights)
        start_normalization(state, first, self.normalize)

    def ask(self, state: NichingState, limit: int) -> Batch:
        return self.breed(state, limit)

    def accept(self, state: NichingState, outsiders: Population) -> None:
        def select(pool: Population) -> Population:
            F_norm = normalize(state, pool.F)
            if not self.remember_ideal:
                F_norm -= F_norm.min(axis=0)
            return self._select(state, pool, F_norm)

        update_normalization(state, outsiders, self.normalize)
        pool = state.population + outsiders
        state.population = feasible_first(
            pool, self.violation(state, pool), self.population, select
        )

    def selects_from_pool(self) -> bool:
        return True

    def options_for_splitting(self) -> dict[str, Any]:
        needed = {"stretch_period": 0.0, "remember_ideal": True}
        return {name: value for name, value in needed.items() if getattr(self, name) != value}

    def stretch_directions(self, state: NichingState) -> bool:
        """Fit the directions to the population's extent, if that is due. True if it was."""
        period, steps = self.stretch_period, state.generation - 2
        if not period or steps <= 0 or steps % math.ceil(period * max(state.horizon - 1, 1)):
            return False
        extent = np.maximum(np.ptp(state.population.F, axis=0) / state.scale, 1e-9)
        state.directions = unit_rows(state.weights * extent)
        return True

    @abstractmethod
    def _select(self, state: Any, pool: Population, F_norm: Floats) -> Population:
        """The survivors of a feasible `pool`, whose normalised objectives are `F_norm`."""
