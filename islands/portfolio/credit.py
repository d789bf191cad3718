"""Which islands' offspring advanced the joint front, and the evaluations that this earns them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.budget import apportioned
from moea.core.population import FAILED_VIOLATION, Population
from moea.ranking.extent import extent
from moea.ranking.improvement import front_sample

_TIE_BREAK = 1e-3
"""The weight of the objectives' sum in a score, which keeps dominated solutions from winning."""


class Claim(NamedTuple):
    """The best that an island bred in one epoch: a front whose points all have this violation."""

    spent: float
    violation: float
    F: Floats

    @staticmethod
    def of(offspring: Population, spent: int) -> "Claim":
        best = front_sample(offspring)
        return Claim(spent, float(best.cv.min(initial=FAILED_VIOLATION)), best.F)


class Ledger(NamedTuple):
    """What all islands agree on. `front` holds the best solution yet for each direction."""

    credit: Floats
    violation: float
    front: Floats

    def after(self, claims: Sequence[Claim], weights: Floats, memory: float) -> "Ledger":
        """The ledger once every island's claim of an epoch is entered."""
        violation = min(self.violation, *(claim.violation for claim in claims))
        nothing = claims[0].F[:0]
        held = self.front if violation == self.violation < FAILED_VIOLATION else nothing
        offers = [claim.F if claim.violation == violation else nothing for claim in claims]
        pool = np.concatenate([held, *offers])
        if not len(pool):
            return self
        owner = np.repeat(np.arange(len(claims) + 1), [len(held), *map(len, offers)])
        scores = _scores(pool, held if len(held) > 1 else pool, weights)
        winners = scores.argmin(axis=1)
        gain = np.ones(len(weights))
        if len(held):
            gain = scores[:, : len(held)].min(axis=1) - scores.min(axis=1)
        spent = np.array([max(claim.spent, 1) for claim in claims])  # None in a used-up space.
        earned = np.bincount(owner[winners], gain, len(claims) + 1)[1:] / spent
        share = earned / earned.sum() if earned.any() else 1 / len(claims)
        credit = memory * self.credit + (1 - memory) * share
        return Ledger(credit, violation, pool[np.unique(winners)])


def dealt(planned: Ints, credit: Floats, floor: float) -> list[int]:
    """The planned total dealt anew: each island's floor, and the rest by credit."""
    least = np.maximum(1, np.round(floor * planned)).astype(np.int64)
    extra = apportioned(int((planned - least).sum()), credit * planned)
    return [int(size) for size in least + extra]


def _scores(F: Floats, front: Floats, weights: Floats) -> Floats:
    """The Tchebycheff value of each row (columns) for each direction (rows), in front widths."""
    (ideal, whole), worst = extent(F), np.minimum(np.add(*extent(front)), front.max(axis=0))
    width = np.where(worst > ideal, worst - ideal, whole)
    scaled = np.minimum(F - ideal, 1e15 * width) / width
    scores = np.zeros((len(weights), len(F)))
    for weight, objective in zip(weights.T, scaled.T, strict=True):
        np.maximum(scores, np.outer(weight, objective), out=scores)
    return scores + _TIE_BREAK * scaled.sum(axis=1)  # type: ignore[no-any-return]
