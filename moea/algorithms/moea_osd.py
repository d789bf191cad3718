"""MOEA/OSD: each weight vector owns a region of objective space, and children compete only there.

Zheng, Zhang and Zou, "An adaptive multi-objective evolutionary algorithm directed by objective
space decomposition" (in Chinese, received 2012). The regions keep the spread, so that even the
weighted sum covers a concave front.
"""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.clipped import ClippedSBX
from moea.algorithms.families.decomposition import Scalarized, ScalarizedState
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.decomposition.association import lifted, nearest_on_simplex, neighbourhoods
from moea.decomposition.regions import RegionState, nearby_pairs, needs_reassignment
from moea.decomposition.scalarizing import (
    function_code,
    inverted,
    is_inverted,
    scalarized,
    weights_of,
)
from moea.kernels.jit import kernel
from moea.operators.normalization import normalize, start_normalization, update_normalization

_WIDEST = 1000
"""A shrinking neighbourhood starts from at most this many regions, which bounds its memory."""


class MOEAOSDState(ScalarizedState, RegionState):
    auxiliary: Floats
    """The weights that settle a tie."""
    centres: Floats
    """The regions' centres, as `nearest_on_simplex` takes them."""


class MOEAOSD(ClippedSBX, Scalarized):
    """Decomposition into regions; a child settles an empty one at the cost of the most crowded."""

    STATE = MOEAOSDState
    PAPER: ClassVar[dict[str, Any]] = {
        "scalarizing": "tch",
        "layout": "printed",
        "shrink": True,
        "neighbours": "tenth",
    }

    neighbours: Annotated[int, Field(ge=2)] | Literal["tenth"] = Field(
        10, description="Nearest regions that parents come from (NS), or a 'tenth' of them all."
    )
    shrink: bool = Field(False, description="Start from all regions and narrow over the budget.")

    @property
    def uses_horizon(self) -> bool:
        return self.shrink or super().uses_horizon

    @property
    def _narrowest(self) -> int:
        return max(2, self.population // 10) if self.neighbours == "tenth" else self.neighbours

    def start(self, state: MOEAOSDState, first: Population) -> None:
        n_obj = first.F.shape[1]
        lattice = self.lattice(state, n_obj, len(first))
        function = state.function = function_code(self.scalarizing, n_obj)
        state.weights = weights_of(lattice, function, self.layout, 1e-6)
        state.auxiliary = weights_of(inverted(lattice), function, self.layout, 1e-6)
        state.theta = self.penalties(lattice)
        state.centres = lifted(lattice)
        state.neighbours = neighbourhoods(lattice, max(self._narrowest, self.shrink * _WIDEST))
        state.pending = np.empty(0, np.int64)
        state.assigned_under = None
        start_normalization(state, first, self.normalize)
        self._assign_and_select(state, first, len(first))

    def ask(self, state: MOEAOSDState, limit: int) -> Batch:
        """Cross two parents from the NS regions nearest to each subproblem."""
        widest = state.neighbours.shape[1]
        elapsed = min(1.0, (state.generation - 2) / max(1, state.horizon - 2))
        reach = (
            round(widest - max(0, widest - self._narrowest) * elapsed) if self.shrink else widest
        )
        regions = self.next_subproblems(state, limit)
        near = state.neighbours, reach, state.starts
        first, second, _ = nearby_pairs(state.rng, regions, *near, 1.0)
        return self.vary(state, state.population, first, second)

    def tell(self, state: MOEAOSDState, offspring: Population) -> None:
        """A child replaces the worst of its region, or else the worst of the most crowded one."""
        update_normalization(state, offspring, self.normalize)
        self._assign_and_select(state, state.population + offspring, len(state.population))

    def accept(self, state: MOEAOSDState, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def reseat(self, state: MOEAOSDState, population: Population) -> None:
        state.region_of = state.region_of[:0]
        self._assign_and_select(state, population, len(population))

    def _assign_and_select(self, state: MOEAOSDState, pool: Population, size: int) -> None:
        """Assign the pool to regions. Its first `size` rows are members, and the others compete."""
        F_norm = normalize(state, pool.F)
        known = (
            np.empty(0, np.int64) if needs_reassignment(state, self.normalize) else state.region_of
        )
        seen = np.maximum(F_norm[len(known) :], 1e-12)
        if is_inverted(state.function, self.layout):
            seen = inverted(seen, 1e-12)
        region = np.concatenate((known, nearest_on_simplex(seen, state.centres)))
        scoring = state.weights, state.auxiliary, state.function, state.theta
        rows, state.starts = _survivors(F_norm, self.violation(state, pool), region, size, *scoring)
        state.population, state.region_of = pool[rows], region[rows]


@kernel
def _survivors(
    F_norm: Floats,
    cv: Floats,
    region: Ints,
    size: int,
    weights: Floats,
    auxiliary: Floats,
    function: int,
    theta: Floats,
) -> tuple[Ints, Ints]:
    """The `size` rows that are left, by region, and where each region starts among them."""
    count = len(weights)
    # Each region is a list from its worst member to its best; row `len(G) + r` heads region r.
    better = np.full(len(F_norm) + count, -1, np.int64)
    crowd, score = np.zeros(count, np.int64), np.empty((len(F_norm), 2))
    constrained = False
    for y in range(len(F_norm)):
        home = region[y]
        score[y, 0] = scalarized(function, F_norm, y, weights, home, theta[home])
        score[y, 1] = scalarized(function, F_norm, y, auxiliary, home, theta[home])
        constrained |= cv[y] > 0
        at = len(F_norm) + home
        while better[at] >= 0:
            x = better[at]
            if (cv[y], score[y, 0], score[y, 1]) >= (cv[x], score[x, 0], score[x, 1]):
                break
            at = x
        better[y], better[at] = better[at], y
        crowd[home] += 1
        if y >= size:
            loser = home
            for r in range(count if crowd[home] == 1 else 0):
                loser = r if crowd[r] > crowd[loser] else loser
            for r in range(count if constrained else 0):  # Feasibility first, across regions too.
                if crowd[r] and cv[better[len(F_norm) + r]] > cv[better[len(F_norm) + loser]]:
                    loser = r
            better[len(F_norm) + loser] = better[better[len(F_norm) + loser]]
            crowd[loser] -= 1
    rows, starts = np.empty(size, np.int64), np.zeros(count + 1, np.int64)
    for r in range(count):
        starts[r + 1], at = starts[r] + crowd[r], len(F_norm) + r
        for place in range(starts[r], starts[r + 1]):
            rows[place] = at = better[at]
    return rows, starts
