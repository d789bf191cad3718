"""IBEA: a solution's fitness is what a binary quality indicator says of the others against it.

Zitzler and Künzli, "Indicator-based selection in multiobjective search", PPSN VIII, 2004. This is
the adaptive form, which scales the objectives to the pool's extent, so `normalize` changes nothing.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats, Mask
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import SearchState
from moea.kernels.jit import kernel
from moea.operators.survival import feasible_first

_REFERENCE = 2.0
"""The hypervolume's reference point, in each objective scaled from 0 to 1."""


class IBEAState(SearchState):
    loss: Floats
    """The paper's fitness, negated: smaller is better."""


class IBEA(Genetic):
    """Selection by a quality indicator; converges well, and favours a front's edges."""

    STATE = IBEAState

    indicator: Literal["epsilon", "hypervolume"] = Field(
        "epsilon", description="Compare two solutions by additive epsilon, or by hypervolume."
    )
    kappa: float = Field(
        0.05, ge=0.002, description="Smaller values let the strongest rival alone decide."
    )

    def start(self, state: IBEAState, first: Population) -> None:
        self.reseat(state, first)

    def ask(self, state: IBEAState, limit: int) -> Batch:
        return self.breed(state, limit, state.loss)

    def tell(self, state: IBEAState, offspring: Population) -> None:
        pool = state.population + offspring
        chosen = feasible_first(pool, self.violation(state, pool), self.population, lambda x: x)
        self._keep(state, chosen, self.population)

    def accept(self, state: IBEAState, outsiders: Population) -> None:
        self.tell(state, outsiders)

    def reseat(self, state: IBEAState, population: Population) -> None:
        self._keep(state, population, len(population))

    def _keep(self, state: IBEAState, pool: Population, size: int) -> None:
        """Steps 2 and 3: scale, assign fitness, and drop the worst one at a time."""
        best, extent = pool.F.min(axis=0), np.ptp(pool.F, axis=0)
        columns = np.ascontiguousarray(((pool.F - best) / np.where(extent > 0, extent, 1.0)).T)
        kept, loss = _drop_worst(columns, size, self.kappa, self.indicator == "hypervolume")
        state.population, state.loss = pool[kept], loss[kept]


@kernel
def _drop_worst(columns: Floats, size: int, kappa: float, by_volume: bool) -> tuple[Mask, Floats]:
    """Marks the `size` solutions that are left, and gives their loss among those."""
    n_obj, count = columns.shape
    # For epsilon a term is a quotient of these, and the largest indicator value is 1.
    table, own = np.empty(columns.shape), np.ones(count)
    for m in range(n_obj):
        for b in range(count):
            table[m, b] = _REFERENCE - columns[m, b]
            own[b] *= table[m, b]
            if not by_volume:
                table[m, b] = math.exp(columns[m, b] / kappa)
    terms, loss, widest = np.empty(count), np.zeros(count), 1e-300
    for a in range(count if by_volume else 0):
        _volume_gaps(table, own, a, terms)
        for b in range(count):
            widest = max(widest, abs(terms[b]))
    kept = np.ones(count, np.bool_)
    for turn in range(count + max(count - size, 0)):
        a, sign = turn, 1.0
        if turn >= count:
            a, sign = -1, -1.0
            for b in range(count):
                if kept[b] and (a < 0 or loss[b] > loss[a]):
                    a = b
            kept[a] = False
        if by_volume:
            _volume_gaps(table, own, a, terms)
            for b in range(count):
                terms[b] = math.exp(-terms[b] / widest / kappa)
        else:
            _epsilon_terms(table, a, terms)
        terms[a] = 0.0
        for b in range(count):
            loss[b] += sign * terms[b]
    return kept, loss


@kernel
def _epsilon_terms(grown: Floats, a: int, terms: Floats) -> None:
    """exp(-I(a, b) / kappa) for each b, where I is the most by which a is worse than b."""
    for b in range(len(terms)):
        terms[b] = np.inf
    for m in range(len(grown)):
        shrink = 1.0 / grown[m, a]
        for b in range(len(terms)):
            term = grown[m, b] * shrink
            terms[b] = term if term < terms[b] else terms[b]


@kernel
def _volume_gaps(sides: Floats, own: Floats, a: int, gaps: Floats) -> None:
    """I(a, b) for each b: the volume that b adds to a, or if a covers b, minus what a adds."""
    for b in range(len(gaps)):
        gaps[b] = 1.0
    for m in range(len(sides)):
        side = sides[m, a]
        for b in range(len(gaps)):
            gaps[b] *= side if side < sides[m, b] else sides[m, b]
    volume = own[a]
    for b in range(len(gaps)):
        gaps[b] = own[b] - (volume if gaps[b] == own[b] else gaps[b])
