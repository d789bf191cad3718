"""MOEA/D-DE: MOEA/D with differential evolution and a limit on what one child replaces.

Li and Zhang, "Multiobjective optimization problems with complicated Pareto sets, MOEA/D and
NSGA-II", IEEE Transactions on Evolutionary Computation 13(2), 2009.
"""

from typing import Any, ClassVar

from pydantic import Field

from moea.algorithms.families.decomposition import Decomposition
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import State
from moea.operators.mating_pool import with_guests
from moea.operators.normalization import update_normalization
from moea.operators.real import differential, mutate


class MOEADDE(Decomposition):
    """Decomposition with differential evolution, for problems whose variables are linked."""

    PAPER: ClassVar[dict[str, Any]] = {
        "normalize": False,
        "scalarizing": "tch",
        "layout": "printed",
        "crossover_rate": 1.0,
    }

    weight: float = Field(0.5, gt=0, le=2, description="Length of the differential step (F).")
    crossover_rate: float = Field(0.5, gt=0, le=1, description="Share of variables moved (CR).")
    replacements: int = Field(2, ge=1, description="Most solutions that one child replaces (nr).")

    def ask(self, state: State, limit: int) -> Batch:
        rng, members, box = state.rng, state.population, (state.lower, state.upper)
        own = state.homes = self.next_subproblems(state, limit)
        plus, minus, state.local = self.mates(state, own)
        step = self.weight, self.crossover_rate
        members = with_guests(state, members, plus, minus)
        X = differential(rng, members.X, own, own, plus, minus, *box, *step, False)
        X = mutate(rng, X, *box, self.mutation_index, 1 / X.shape[1], False)
        return Batch(X, members.id[own])

    def tell(self, state: State, offspring: Population) -> None:
        """A child competes where its parents came from: among the neighbours, or everywhere."""
        update_normalization(state, offspring, self.normalize)
        self.replace(state, offspring, state.homes, state.local, self.replacements, greedy=False)
