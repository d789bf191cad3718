"""NSGA-II: keep whole Pareto fronts, and the least crowded solutions of the last one.

Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
NSGA-II", IEEE TEVC 6(2), 2002. DE variation follows Li and Zhang, IEEE TEVC 13(2), 2009.
Neither ranks nor crowding depend on the objectives' scales, so `normalize` changes nothing.
"""

from typing import Literal

from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import SearchState
from moea.operators.real import Differential
from moea.operators.variation import Crossover, in_roles
from moea.ranking.crowding import crowded_fitness
from moea.ranking.stacked import least_within


class NSGA2State(SearchState):
    fitness: Floats
    """The crowded-comparison order as one number; smaller is better."""


class NSGA2(Genetic):
    """Pareto ranks and crowding; the usual choice for two objectives."""

    STATE = NSGA2State
    STACKED = ("fitness",)
    PAPER = Genetic.PAPER | {"crossover_rate": 0.9}

    variation: Literal["sbx", "de"] = Field(
        "sbx", description="Crossover: SBX, or differential evolution for linked variables."
    )
    de_weight: float = Field(0.5, gt=0, le=2, description="DE's factor F on the difference.")
    de_rate: float = Field(1.0, ge=0, le=1, description="DE's chance CR that a variable changes.")

    def start(self, state: NSGA2State, first: Population) -> None:
        self._survive(state, first)

    def ask(self, state: NSGA2State, limit: int) -> Batch:
        if self.variation == "sbx":
            return self.breed(state, limit, state.fitness)
        rows = self.select_parents(state, 3 * limit, state.fitness)
        return self.vary(state, state.population, *in_roles(rows, 3, state.rng))

    def tell(self, state: NSGA2State, offspring: Population) -> None:
        self._survive(state, state.population + offspring)

    def accept(self, state: NSGA2State, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def reseat(self, state: NSGA2State, population: Population) -> None:
        state.population = population
        state.fitness = crowded_fitness(
            population.F, self.violation(state, population), population.offsets
        )

    def _survive(self, state: NSGA2State, pool: Population) -> None:
        """The main loop of section III-C: sort by front, then by crowding, and keep the best N."""
        offsets = pool.offsets
        fitness = crowded_fitness(pool.F, self.violation(state, pool), offsets)
        kept = least_within(fitness, self.population, offsets)
        state.population, state.fitness = pool[kept], fitness[kept]

    def _crossover(self) -> Crossover:
        if self.variation == "de":
            return Differential(weight=self.de_weight, rate=self.de_rate)
        return super()._crossover()
