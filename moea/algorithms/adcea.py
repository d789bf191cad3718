"""ADCEA: the smaller sum of objectives wins within an angular niche that sets its own width.

Sun Wen-jing, Li Jun-hua and Li Ming, "Adaptive Dominance Criterion Based Evolutionary Algorithm
for Many-objective Optimization", Acta Electronica Sinica, 2020(8), 1596.

Each generation: breed from random parents, translate the objectives by the ideal point, set the
niche width from the nearest-neighbour angles, sort into fronts by the adaptive dominance criterion
(ADC), and keep the best-ranked solution of each reference direction.
"""

import math

import numpy as np
from pydantic import Field

from moea.algorithms.families.niching import Niching, NichingState
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.decomposition.association import nearest_direction, unit_rows
from moea.operators.normalization import normalize
from moea.operators.survival import best_of_each, refill
from moea.ranking.angle_dominance import Angles
from moea.ranking.pareto import non_dominated


class ADCEA(Niching):
    """Angle-based dominance and reference directions; quick with many objectives, and in groups."""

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
        return self.stretch_period > 0 or super().uses_horizon

    def tell(self, state: NichingState, offspring: Population) -> None:
        self.stretch_directions(state)
        self.accept(state, offspring)

    def shortlist(self, state: NichingState, outsiders: Population) -> Population:
        """The most promising outsider of each direction, in linear time."""
        F_norm = normalize(state, outsiders.F)
        owner, cosine = nearest_direction(F_norm, state.directions)
        merit = F_norm.sum(axis=1) * (1 + (self.penalty or 0) * np.arccos(cosine))
        order = np.lexsort((merit, self.violation(state, outsiders)))
        return outsiders[order[np.unique(owner[order], return_index=True)[1]]]

    def _select(self, state: NichingState, pool: Population, F_norm: Floats) -> Population:
        # Convergence is the sum of the objectives. In its order, dominators come first.
        sums = np.einsum("ij->i", F_norm)
        rising = sums.argsort()
        sums, unit = sums[rising], unit_rows(F_norm.take(rising, 0))

        angles = Angles(unit)
        isolation = angles.nearest()
        front = angles.fronts(sums, self._niche_width(isolation, unit.shape[1]))
        owner, cosine = nearest_direction(unit, state.directions)
        fitness = front + self._place_within_front(sums, np.arccos(cosine))
        kept = best_of_each(owner, fitness)

        if self.refill:
            queues = fitness[None]
            if np.count_nonzero(kept) < 0.9 * self.population:  # An irregular front.
                ordered = F_norm.take(rising, 0)
                _keep_ends(ordered, kept, self.population)
                queues = np.array([fitness, self._loneliest_first(ordered, front, isolation)])
                queues += len(pool) * ~non_dominated(pool.F)[rising]
            refill(kept, self.population, queues.argsort())
        return pool[rising[kept]]

    def _niche_width(self, isolation: Floats, n_obj: int) -> float:
        """The N / (beta + 1 / M)-th smallest of the distinct nearest-neighbour angles."""
        rising = np.sort(isolation)  # `np.unique` takes three times as long.
        angles = rising[rising != np.concatenate(([-1.0], rising[:-1]))]
        rank = math.ceil(self.population / (self.beta + 1 / n_obj))
        return float(max(angles[min(rank, len(angles)) - 1], 1e-12))

    def _place_within_front(self, sums: Floats, angle: Floats) -> Floats:
        """A fraction below 1: by the angle to the direction, or with `penalty` by the sum too."""
        merit = angle if self.penalty is None else sums * (1 + self.penalty * angle)
        # Ranks rather than values, which a far outlier would round away.
        return merit.argsort().argsort() / len(merit)

    def _loneliest_first(self, F_norm: Floats, front: Ints, isolation: Floats) -> Floats:
        """A fitness that prefers isolated solutions within the front's extent."""
        beyond = F_norm.max(axis=1) > 1.1 if self.normalize else 0
        return np.asarray(front - isolation / 2 + len(front) * beyond)


def _keep_ends(F_norm: Floats, kept: Mask, size: int) -> None:
    """Mark each objective's best row, unless a kept one is next to as good: it may straggle."""
    ends = F_norm.argmin(axis=0)
    missed = F_norm[kept].min(axis=0) - F_norm[ends].diagonal() > 1e-4
    kept[ends[missed][: size - np.count_nonzero(kept)]] = True
