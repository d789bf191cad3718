"""ISEA: take solutions by convergence, each one putting its neighbours off to a later round.

Zheng Jin-hua et al., "A Many-Objective Evolutionary Algorithm Based on Information Separation"
(title translated). Convergence, CI, is the length of an objective vector along (1, ..., 1).
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.kernels.jit import reordering_kernel
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.ranking.pareto import ranks

TUNED_ANGLES = {3: 2.4, 4: 5.4, 5: 8.5, 6: 10.2, 8: 12.8, 10: 15.6}
"""The paper's degrees for DTLZ1-4 at a population of 100, by the number of objectives."""


class ISEAState(NormalizedState):
    penalty: Floats
    """The rounds by which each survivor was put off; the key of the tournaments."""
    slope: float
    """3 tan(theta): the first cone's radius for each unit of convergence."""
    adapts: bool


class ISEA(Genetic):
    """Greedy by convergence, spread by cones; needs no reference directions."""

    STATE = ISEAState
    PAPER = Genetic.PAPER | {"angle": "tuned"}

    angle: Annotated[float, Field(gt=0, le=45)] | Literal["adaptive", "tuned"] = Field(
        "adaptive", description="The neighbourhood's angle: degrees, 'adaptive' or 'tuned'."
    )
    radius: Literal["tested", "taken"] = Field(
        "tested", description="Whose convergence sets the first cone's radius; printed as taken."
    )
    tournament: Literal["rounds", "convergence"] = Field(
        "rounds", description="What settles a tournament after dominance; printed as convergence."
    )

    def start(self, state: ISEAState, first: Population) -> None:
        start_normalization(state, first, self.normalize)
        self.reseat(state, first)
        n_obj = first.F.shape[1]
        if degrees := self._fixed_angle(n_obj):
            state.slope = 3 * math.tan(math.radians(degrees))
        else:
            state.slope = self.population ** (-1 / max(n_obj - 1, 1))
        state.adapts = not degrees

    def ask(self, state: ISEAState, limit: int) -> Batch:
        if self.tournament == "convergence":
            return self.breed(state, limit, normalize(state, state.population.F).sum(axis=1))
        return self.breed(state, limit, state.penalty)

    def tell(self, state: ISEAState, offspring: Population) -> None:
        rounds = self._survive(state, offspring)
        if state.adapts:  # Our rule: widen the cone while one round is enough.
            state.slope = min(max(state.slope * (1.02 if rounds == 1 else 1 / 1.005), 1e-6), 3.0)

    def accept(self, state: ISEAState, outsiders: Population) -> None:
        self._survive(state, outsiders)

    def reseat(self, state: ISEAState, population: Population) -> None:
        state.population, state.penalty = population, normalize(state, population.F).sum(axis=1)

    def _survive(self, state: ISEAState, newcomers: Population) -> int:
        update_normalization(state, newcomers, self.normalize)
        pool = state.population + newcomers
        F_norm = normalize(state, pool.F)
        # Information separation: CI is the length along (1, ..., 1), and DI the rest.
        convergence = np.einsum("ij->i", F_norm) / math.sqrt(F_norm.shape[1])
        # Whole Pareto fronts survive; the last is taken by CI, in rounds.
        kept, state.penalty, rounds = _take_in_rounds(
            F_norm,
            convergence,
            convergence.argsort(),
            ranks(pool.F, self.violation(state, pool)),
            self.population,
            state.slope,
            self.radius == "taken",
        )
        state.population = pool[kept]
        return rounds

    def _fixed_angle(self, n_obj: int) -> float | None:
        if self.angle == "tuned" and min(TUNED_ANGLES) <= n_obj <= max(TUNED_ANGLES):
            return float(np.interp(n_obj, list(TUNED_ANGLES), list(TUNED_ANGLES.values())))
        return None if isinstance(self.angle, str) else self.angle


@reordering_kernel
def _take_in_rounds(
    F_norm: Floats,
    convergence: Floats,
    rising: Ints,
    rank: Ints,
    size: int,
    slope: float,
    of_taken: bool,
) -> tuple[Ints, Floats, int]:
    """The survivors, how often each was put off, and the number of rounds."""
    heads = np.zeros(len(F_norm), np.int64)
    for i in range(len(F_norm)):
        heads[rank[i]] += 1
    last, room = 0, size
    while heads[last] < room:
        last, room = last + 1, room - heads[last]

    kept, penalty = np.empty(size, np.int64), np.zeros(size)
    waiting = np.empty(len(F_norm), np.int64)
    taken = left = rounds = 0
    for i in rising:
        if rank[i] < last:
            kept[taken] = i
            taken += 1
        elif rank[i] == last:
            waiting[left] = i
            left += 1
    while taken < size:
        # A row is taken unless one taken before it in this round holds it in a cone.
        rounds, opened, later = rounds + 1, taken, 0
        for k in range(left):
            j = waiting[k]
            if taken == size:
                break
            for at in range(taken - 1, opened - 1, -1):
                e = kept[at]
                apart = along = length = 0.0
                for m in range(F_norm.shape[1]):
                    d = F_norm[j, m] - F_norm[e, m]
                    apart, along, length = (
                        apart + d * d,
                        along + d * F_norm[e, m],
                        length + F_norm[e, m] * F_norm[e, m],
                    )
                rise = convergence[j] - convergence[e]
                radius = slope * convergence[e if of_taken else j]
                # The first cone spreads the survivors; the second holds back outliers.
                if (
                    apart - rise * rise <= radius * radius
                    or 2 * along * abs(along) >= length * apart
                ):
                    waiting[later] = j
                    later += 1
                    break
            else:
                kept[taken], penalty[taken] = j, rounds - 1
                taken += 1
        left = later
    return kept, penalty, rounds
