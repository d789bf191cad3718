"""ADCEA: the smaller sum of objectives wins within an angular niche that sets its own width.

Sun Wen-jing, Li Jun-hua and Li Ming, "Adaptive Dominance Criterion Based Evolutionary Algorithm
for Many-objective Optimization", Acta Electronica Sinica, 2020(8), 1596.
"""

import math

import numpy as np
from pydantic import Field

from moea.algorithms.families.niching import Niching
from moea.arrays import Floats, Mask
from moea.core.population import Population
from moea.core.state import State
from moea.decomposition.association import nearest_direction, unit_rows
from moea.operators.normalization import normalize
from moea.operators.survival import best_of_each, refill, stretch_directions
from moea.ranking.angle_dominance import angle_fronts, nearest_angles
from moea.ranking.pareto import non_dominated


class ADCEA(Niching):
    """Angle-based dominance and reference directions; the default from three objectives on."""

    PAPER = Niching.PAPER | {"penalty": None, "refill": False}

    bounded_crossover: bool = Field(
        False, description="Narrow SBX to fit the bounds; false clips its children instead."
    )
    beta: float = Field(3.0, gt=0, description="Larger values narrow the niche of dominance.")
    penalty: float | None = Field(
        5.0, ge=0, description="Weight of angle against sum within a front; None for angle alone."
    )
    refill: bool = Field(True, description="Give empty directions' places to other good solutions.")

    @property
    def uses_horizon(self) -> bool:
        return self.stretch_period > 0

    def tell(self, state: State, offspring: Population) -> None:
        stretch_directions(state, self.stretch_period)
        self.accept(state, offspring)

    def shortlist(self, state: State, outsiders: Population) -> Population:
        """The likeliest of a crowd for each direction, in time that is linear in the crowd."""
        F_norm = normalize(state, outsiders.F)
        owner, cosine = nearest_direction(F_norm, state.directions)
        merit = F_norm.sum(axis=1) * (1 + (self.penalty or 0) * np.arccos(cosine))
        order = np.lexsort((merit, outsiders.cv))
        return outsiders[order[np.unique(owner[order], return_index=True)[1]]]

    def _select(self, state: State, pool: Population, F_norm: Floats) -> Population:
        sums = np.einsum("ij->i", F_norm)
        rising = sums.argsort()
        sums, unit = sums[rising], unit_rows(F_norm.take(rising, 0))

        # The niche is as wide as a low quantile of the distinct nearest-neighbour angles.
        room = nearest_angles(unit)
        angles = np.unique(room)
        rank = math.ceil(self.population / (self.beta + 1 / F_norm.shape[1]))
        width = max(angles[min(rank, len(angles)) - 1], 1e-12)

        front = angle_fronts(unit, sums, width)
        owner, cosine = nearest_direction(unit, state.directions)
        within = np.arccos(cosine)
        if self.penalty is not None:
            within = sums * (1 + self.penalty * within)
        # Ranks rather than values, which a far outlier would round away.
        fitness = front + within.argsort().argsort() / len(pool)
        kept = best_of_each(owner, fitness)
        if self.refill:
            queues = fitness[None]
            if np.count_nonzero(kept) < 0.9 * self.population:
                # An irregular front: every other place goes to the loneliest row within its extent.
                _keep_ends(F_norm.take(rising, 0), kept, self.population)
                beyond = F_norm.max(axis=1)[rising] > 1.1 if self.normalize else 0
                queues = np.array([fitness, front - room / 2 + len(pool) * beyond])
                queues += len(pool) * ~non_dominated(pool.F)[rising]
            refill(kept, self.population, queues.argsort())
        return pool[rising[kept]]


def _keep_ends(F_norm: Floats, kept: Mask, size: int) -> None:
    """Mark each objective's best row, unless a kept one is next to as good: it may straggle."""
    ends = F_norm.argmin(axis=0)
    missed = F_norm[kept].min(axis=0) - F_norm[ends].diagonal() > 1e-4
    kept[ends[missed][: size - np.count_nonzero(kept)]] = True
