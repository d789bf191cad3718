"""NSGA-II: keep whole Pareto fronts, and the least crowded solutions of the last one.

Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
NSGA-II", IEEE TEVC 6(2), 2002. DE variation follows Li and Zhang, IEEE TEVC 13(2), 2009.
Neither ranks nor crowding depend on the objectives' scales, so `normalize` changes nothing.
"""

from typing import Literal

from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import State
from moea.operators.real import differential
from moea.operators.selection import parents
from moea.ranking.crowding import crowded_fitness


class NSGA2(Genetic):
    """Pareto ranks and crowding; the usual choice for two objectives."""

    PAPER = Genetic.PAPER | {"crossover_rate": 0.9}

    variation: Literal["sbx", "de"] = Field(
        "sbx", description="Crossover: SBX, or differential evolution for linked variables."
    )
    de_weight: float = Field(0.5, gt=0, le=2, description="DE's factor F on the difference.")
    de_rate: float = Field(1.0, ge=0, le=1, description="DE's chance CR that a variable changes.")

    def start(self, state: State, first: Population) -> None:
        self._survive(state, first)

    def ask(self, state: State, limit: int) -> Batch:
        if self.variation == "sbx":
            return self._breed(state, limit, state.fitness)
        mates, rows = parents(state, 3 * limit, state.fitness)
        base, plus, minus = rows.reshape(3, limit)
        rule = state.lower, state.upper, self.de_weight, self.de_rate, False
        X = differential(state.rng, mates.X, base, base, plus, minus, *rule)
        return Batch(self._mutated(state, X), mates.id[base])

    def tell(self, state: State, offspring: Population) -> None:
        self._survive(state, state.population + offspring)

    def accept(self, state: State, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def reseat(self, state: State, population: Population) -> None:
        state.population, state.fitness = population, crowded_fitness(population.F, population.cv)

    def _survive(self, state: State, pool: Population) -> None:
        fitness = crowded_fitness(pool.F, pool.cv)
        kept = fitness.argsort()[: self.population]
        state.population, state.fitness = pool[kept], fitness[kept]
