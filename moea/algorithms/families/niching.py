"""What ADCEA and RVEA share: breed a generation, then keep a solution for each direction."""

from abc import abstractmethod

from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import State
from moea.decomposition.association import unit_rows
from moea.decomposition.reference_directions import directions_for
from moea.operators.normalization import normalize, start_normalization, update_normalization
from moea.operators.survival import feasible_first


class Niching(Genetic):
    PAPER = Genetic.PAPER | {"stretch_period": 0.1, "remember_ideal": False}

    stretch_period: float = Field(
        0.0, ge=0, le=1, description="Share of the run between refits of the directions; 0 is off."
    )
    remember_ideal: bool = Field(
        True, description="Measure from the best values ever seen, not from the current best."
    )

    def start(self, state: State, first: Population) -> None:
        state.population = first
        state.weights = directions_for(state, first.F.shape[1], self.population)
        state.directions = unit_rows(state.weights)
        start_normalization(state, first, self.normalize)

    def ask(self, state: State, limit: int) -> Batch:
        return self._breed(state, limit)

    def accept(self, state: State, outsiders: Population) -> None:
        def select(pool: Population) -> Population:
            F_norm = normalize(state, pool.F)
            return self._select(
                state, pool, F_norm if self.remember_ideal else F_norm - F_norm.min(axis=0)
            )

        update_normalization(state, outsiders, self.normalize)
        state.population = feasible_first(state.population + outsiders, self.population, select)

    @abstractmethod
    def _select(self, state: State, pool: Population, F_norm: Floats) -> Population:
        """The survivors of a feasible `pool`, whose normalised objectives are `G`."""
