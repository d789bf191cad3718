"""MOEA/D: each weight vector is a subproblem, solved with the help of its neighbours.

Zhang and Li, "MOEA/D: a multiobjective evolutionary algorithm based on decomposition",
IEEE Transactions on Evolutionary Computation 11(6), 2007.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from moea.algorithms.families.clipped import ClippedSBX
from moea.algorithms.families.decomposition import Decomposition, DecompositionState
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.operators.normalization import update_normalization


class MOEAD(ClippedSBX, Decomposition):
    """Decomposition with simulated binary crossover; a child replaces neighbours that it beats."""

    PAPER: ClassVar[dict[str, Any]] = {
        "scalarizing": "tch",
        "layout": "printed",
        "locality": 1.0,
        "replacements": None,
    }

    replacements: int | None = Field(
        2, ge=1, description="Most solutions that one child replaces; None for no limit."
    )

    def ask(self, state: DecompositionState, limit: int) -> Batch:
        """Step 2.1, reproduction: cross two solutions of each subproblem's neighbourhood."""
        homes = self.next_subproblems(state, limit)
        first, second, _ = self.mates(state, homes)
        if len(axes := self.anchors(state)):  # No neighbour is as far out as an axis's own.
            first = np.where(np.isin(homes, axes), homes, first)
        context = {"home": homes, "local": np.ones(len(homes), bool)}
        return self.vary(state, state.population, first, second, context=context)

    def tell(self, state: DecompositionState, offspring: Population) -> None:
        """Steps 2.3 and 2.4: update the ideal point, and the neighbouring solutions."""
        update_normalization(state, offspring, self.normalize)
        most = self.replacements or self.neighbours
        self.replace(state, offspring, *self.homes(state, offspring), most, greedy=False)
