"""What ADCEA and RVEA share: breed a generation, then keep a solution for each direction."""

from abc import abstractmethod

from pydantic import Field

from moea.algorithms.breeding import Breeding
from moea.arrays import Floats
from moea.association import unit_rows
from moea.niches import feasible_first
from moea.population import Population
from moea.protocol import Batch
from moea.reference_directions import directions_for
from moea.scaling import framed, start_frame, update_frame
from moea.state import State


class Niching(Breeding):
    PAPER = Breeding.PAPER | {"stretch_period": 0.1, "remember_ideal": False}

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
        start_frame(state, first, self.normalize)

    def ask(self, state: State, limit: int) -> Batch:
        return self._breed(state, limit)

    def accept(self, state: State, outsiders: Population) -> None:
        def select(pool: Population) -> Population:
            G = framed(state, pool.F)
            return self._select(state, pool, G if self.remember_ideal else G - G.min(axis=0))

        update_frame(state, outsiders, self.normalize)
        state.population = feasible_first(state.population + outsiders, self.population, select)

    @abstractmethod
    def _select(self, state: State, pool: Population, G: Floats) -> Population:
        """The survivors of a feasible `pool`, whose framed objectives are `G`."""
