"""MOEA/D: each weight vector is a subproblem, solved with the help of its neighbours.

Zhang and Li, "MOEA/D: a multiobjective evolutionary algorithm based on decomposition",
IEEE Transactions on Evolutionary Computation 11(6), 2007.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from moea.algorithms.families.decomposition import Decomposition
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import State
from moea.operators.normalization import update_normalization


class MOEAD(Decomposition):
    """Decomposition with simulated binary crossover; a child replaces neighbours that it beats."""

    PAPER: ClassVar[dict[str, Any]] = {
        "normalize": False,
        "scalarizing": "tch",
        "layout": "printed",
        "locality": 1.0,
        "replacements": None,
    }

    crossover_index: float = Field(20.0, ge=0, description="Higher keeps children near parents.")
    replacements: int | None = Field(
        2, ge=1, description="Most solutions that one child replaces; None for no limit."
    )

    def ask(self, state: State, limit: int) -> Batch:
        state.homes = self.next_subproblems(state, limit)
        first, second, _ = self.mates(state, state.homes)
        if len(axes := self.anchors(state)):  # No neighbour is as far out as an axis's own.
            first = np.where(np.isin(state.homes, axes), state.homes, first)
        return self.crossed(state, first, second, self.crossover_index)

    def tell(self, state: State, offspring: Population) -> None:
        update_normalization(state, offspring, self.normalize)
        local, most = np.ones(len(offspring), bool), self.replacements or self.neighbours
        self.replace(state, offspring, state.homes, local, most, greedy=False)
