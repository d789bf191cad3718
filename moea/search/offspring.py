"""Turns a function's results into solutions, in which no algorithm meets a NaN."""

import math
from functools import lru_cache

import numpy as np

from moea.arrays import Floats, Mask
from moea.core.extras import SKIPPED
from moea.core.population import FAILED_VIOLATION, NONE_FAILED, Offspring, Population
from moea.problems import Evaluation
from moea.search.in_flight import Proposal


def offspring_of(
    proposal: Proposal,
    evaluation: Evaluation,
    signs: Floats | None,
    generation: int,
    others: Population | None,
) -> Offspring:
    """Evaluated points with minimised objectives. `signs` is None if nothing is maximised."""
    F, G, errors = evaluation
    count = len(F)
    if signs is not None:
        F = F * signs
    # `fmax` passes over the constraints that were skipped along with the objectives.
    cv = np.fmax(G, 0.0).sum(axis=1) if G.shape[1] else _no_violation(count)
    failed, extras = NONE_FAILED, evaluation.extras
    if errors:
        failed = np.zeros(count, np.bool_)
        failed[list(errors)] = True
        cv = np.where(failed, FAILED_VIOLATION, cv)
    if errors or (G.shape[1] and math.isnan(F.max())):
        unknown = np.isnan(F[:, 0]) | failed
        if unknown.sum() > len(errors):
            extras = {**extras, SKIPPED: 1.0 * (unknown & (cv < FAILED_VIOLATION))}
        F = with_stand_ins(F, unknown, others)
    born = np.empty(count, np.int64)
    born.fill(generation)
    offspring = Offspring(proposal.X, F, G, cv, proposal.ids, proposal.parent, born, failed, extras)
    offspring.context = proposal.context
    return offspring


@lru_cache(maxsize=8)
def _no_violation(count: int) -> Floats:
    """Populations are never changed in place, so they can share it."""
    return np.zeros(count)


def with_stand_ins(F: Floats, unknown: Mask, others: Population | None) -> Floats:
    """Give the `unknown` rows the worst objectives of the rest, or else those of `others`."""
    known = F[~unknown]
    if not len(known):
        known = np.zeros_like(F) if others is None else others.F
    F = F.copy()
    F[unknown] = known.max(axis=0)
    return F
