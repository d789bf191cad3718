"""The options and the step of algorithms that breed a whole generation by SBX and mutation."""

from pydantic import Field

from moea.algorithms.families.options import AlgorithmOptions
from moea.arrays import Floats
from moea.core.algorithm import Batch
from moea.core.state import State
from moea.operators.mating_pool import with_guests
from moea.operators.real import mutate, sbx
from moea.operators.selection import parents


class Genetic(AlgorithmOptions):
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

    def _breed(self, state: State, count: int, fitness: Floats | None = None) -> Batch:
        pairs = (count + 1) // 2
        mates, rows = parents(state, 2 * pairs, fitness)
        mates = with_guests(state, mates, rows[pairs:])
        X = sbx(
            state.rng,
            mates.X,
            rows[:pairs],
            rows[pairs:],
            state.lower,
            state.upper,
            self.crossover_index,
            self.crossover_rate,
            self.bounded_crossover,
            True,
        )
        return Batch(self._mutated(state, X[:count]), mates.id[rows[:count]])

    def _mutated(self, state: State, X: Floats) -> Floats:
        rate = 1 / X.shape[1] if self.mutation_rate is None else self.mutation_rate
        return mutate(state.rng, X, state.lower, state.upper, self.mutation_index, rate, True)
