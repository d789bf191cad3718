"""MOEA/D-DE: MOEA/D with differential evolution and a limit on what one child replaces.

Li and Zhang, "Multiobjective optimization problems with complicated Pareto sets, MOEA/D and
NSGA-II", IEEE Transactions on Evolutionary Computation 13(2), 2009.
"""

from typing import Any, ClassVar, Literal

from pydantic import Field

from moea.algorithms.families.crossover_rates import CrossoverRates
from moea.algorithms.families.decomposition import Decomposition, DecompositionState
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.operators.normalization import update_normalization
from moea.operators.real import Differential
from moea.operators.variation import Crossover


class MOEADDE(CrossoverRates, Decomposition):
    """Decomposition with differential evolution, for problems whose variables are linked."""

    PAPER: ClassVar[dict[str, Any]] = {
        "scalarizing": "tch",
        "layout": "printed",
        "crossover_rate": 1.0,
        "repair": "redraw",
    }

    weight: float = Field(0.5, gt=0, le=2, description="Length of the differential step (F).")
    replacements: int = Field(2, ge=1, description="Most solutions that one child replaces (nr).")
    repair: Literal["clip", "redraw"] = Field(
        "clip", description="Clip a value past a bound, or draw it between the parent and there."
    )

    def ask(self, state: DecompositionState, limit: int) -> Batch:
        """Steps 2.1 to 2.3: choose the mating range, reproduce by DE, and repair the bounds."""
        homes = self.next_subproblems(state, limit)
        plus, minus, local = self.mates(state, homes)
        context = {"home": homes, "local": local}
        vary = self.variation(state)
        return vary(state, state.population, homes, plus, minus, context=context)

    def tell(self, state: DecompositionState, offspring: Population) -> None:
        """Steps 2.4 and 2.5: update the ideal point; a child competes in its mating range."""
        update_normalization(state, offspring, self.normalize)
        homes, local = self.homes(state, offspring)
        self.replace(state, offspring, homes, local, self.replacements, greedy=False)

    def _crossover(self, full_share: float) -> Crossover:
        redraw = self.repair == "redraw"
        return Differential(
            weight=self.weight, rate=self.crossover_rate, full_share=full_share, redraw=redraw
        )
