"""The options and the step of algorithms that breed a whole generation by SBX and mutation."""

from functools import cached_property

from pydantic import Field

from moea.algorithms.families.options import BuiltinAlgorithm
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.state import SearchState
from moea.operators.real import SBX, PolynomialMutation
from moea.operators.selection import random_parents, tournament_parents
from moea.operators.variation import Crossover, Variation, in_roles, leading
from moea.randomness import WORDS


class Genetic(BuiltinAlgorithm):
    """An algorithm that pairs parents from its whole population, for two children each."""

    crossover_rate: float = Field(1.0, ge=0, le=1, description="Chance that a pair is crossed.")
    crossover_index: float = Field(
        20.0, ge=0, le=1000, description="SBX index; larger keeps children nearer their parents."
    )
    bounded_crossover: bool = Field(
        True, description="Narrow SBX to fit the bounds; false clips its children instead."
    )
    mutation_rate: float | None = Field(
        None, ge=0, le=1, description="Chance that a variable mutates; 1 / variables if not given."
    )
    mutation_index: float = Field(
        20.0, ge=0, le=1000, description="Polynomial mutation index; larger takes smaller steps."
    )

    @cached_property
    def vary(self) -> Variation:
        mutation = PolynomialMutation(
            index=self.mutation_index, rate=self.mutation_rate, bounded=True
        )
        return self.variation_of(self._crossover(), mutation)

    def select_parents(self, state: SearchState, count: int, fitness: Floats | None) -> Ints:
        """Rows of the population: winners of tournaments if there is a `fitness`, else random."""
        cv = self.violation(state, state.population)
        if fitness is None:
            return random_parents(state.rng, count, cv)
        return tournament_parents(state.rng, count, cv, state.population.F, fitness)

    def breed(self, state: SearchState, count: int, fitness: Floats | None = None) -> Batch:
        """`count` children of pairs of parents, on each island of a stack."""
        rows = self.select_parents(state, count + count % 2, fitness)
        lineage = leading(rows, count * len(state.rng) // WORDS, state.rng) if count % 2 else rows
        return self.vary(state, state.population, *in_roles(rows, 2, state.rng), lineage=lineage)

    def _crossover(self) -> Crossover:
        return SBX(
            index=self.crossover_index,
            rate=self.crossover_rate,
            bounded=self.bounded_crossover,
            both=True,
        )
