"""What the model expects of some candidates, and which of them add most to the front."""

from typing import NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.kernels.jit import kernel

_NO_LEAD = 1e-6
"""Added to the leads, so that a chance to be feasible still counts where they are 0."""


class Forecast(NamedTuple):
    """Arrays with a row for each candidate.

    A candidate is worth its expected lead (after Svenson and Santner, 2016) times its chance. All
    share the random numbers of a draw, so one that is near a chosen one leads in no draw.

    Attributes:
        X: The points.
        parent: The id of the evaluated solution that each descends from.
        draws: Scaled objectives, by draw and objective.
        lead: See `leads`.
        log_chance: That it is feasible, does not fail, and is not known already.
    """

    X: Floats
    parent: Ints
    draws: Floats
    lead: Floats
    log_chance: Floats

    def best(self, count: int) -> "Forecast":
        """Those that are expected to add most to the front and to each other, best first."""
        rows = _picked(self.draws, self.lead, self.log_chance, count)
        return Forecast._make(x[rows] for x in self)

    def beside(self, other: "Forecast") -> "Forecast":
        return Forecast._make(map(np.concatenate, zip(self, other, strict=True)))

    def as_parents(self) -> Population:
        F, none = self.draws.mean(axis=1), np.zeros(len(self.X))
        return Population(self.X, F, F[:, :0], none, self.parent, self.parent, self.parent)


@kernel
def leads(draws: Floats, rivals: Floats) -> Floats:
    """In each draw, a row's least squared shifted distance to the draws of `rivals`, up to 1.

    Where a rival dominates it, that is minus the margin.
    """
    lead = np.ones(draws.shape[:2])
    for j in range(len(rivals)):
        _narrow(lead, draws, rivals[j])
    return lead


@kernel
def _narrow(lead: Floats, draws: Floats, rival: Floats) -> None:
    for i in range(len(lead)):
        for s in range(lead.shape[1]):
            squared, most = 0.0, -np.inf
            for m in range(draws.shape[2]):
                ahead = rival[s, m] - draws[i, s, m]
                squared, most = squared + max(ahead, 0.0) ** 2, max(most, ahead)
            lead[i, s] = min(lead[i, s], squared if squared > 0 else most)


@kernel
def _picked(draws: Floats, lead: Floats, log_chance: Floats, count: int) -> Ints:
    rows, lead, log_chance = np.empty(count, np.int64), lead.copy(), log_chance.copy()
    for k in range(count):
        best, most = 0, -np.inf
        for i in range(len(lead)):
            total, nearest = _NO_LEAD, -np.inf
            for s in range(lead.shape[1]):
                total, nearest = total + max(lead[i, s], 0.0), max(nearest, lead[i, s])
            merit = log_chance[i] + np.log(total) + max(min(nearest, 0.0), -1e3)
            if merit > most:
                best, most = i, merit
        rows[k], log_chance[best] = best, -np.inf
        _narrow(lead, draws, draws[best])
    return rows
