"""The few solutions that mark the ends of a front, so that they have about its ranges."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.ranking.extent import penalties
from moea.ranking.pareto import non_dominated
from moea.ranking.thinning import thinned, tilted

_TILT = 0.02
"""The weight of the other objectives, where the best in one is sought."""
_DEPTH = 0.4
"""The weight of a row's length against its angle to an axis. Less lets poor rows set a range."""
_LEAST_PENALTY = 100.0
"""A far end that few rows have reached leaves a gap too, so a penalty must be a large number."""


def outline(F: Floats) -> Ints:
    """For each objective, the best row and the one nearest to its axis; and some spread evenly.

    Nearness is an angle, which favours a row that reaches further. By distance, a range that is
    too narrow would keep the rows that confirm it.
    """
    rows = np.flatnonzero(non_dominated(F))
    F = F[rows]
    if (is_large := F - F.min(axis=0) > _LEAST_PENALTY).any():
        real = ~(is_large & penalties(F)).any(axis=1)
        rows, F = rows[real], F[real]
    width = np.maximum(np.ptp(F, axis=0), 1e-300)
    Z = (F - F.min(axis=0)) / width
    others = np.sqrt(np.maximum((Z * Z).sum(axis=1, keepdims=True) - Z * Z, 0))
    best = (Z + _TILT * others).argmin(axis=0)
    corners = (others / (Z + 1e-9) + _DEPTH * Z).argmin(axis=0)
    spread = thinned(tilted(F, width), min(len(F), F.shape[1] + 1))
    return np.asarray(rows[np.unique(np.concatenate((best, corners, spread)))])


def outline_of(F: Floats) -> Floats:
    """The `span` of the outline. Infeasible solutions may have no objectives."""
    F = np.nan_to_num(F, posinf=0.0)
    return span(F[outline(F)]) if len(F) else F


def span(ends: Floats) -> Floats:
    """The best and the worst values of an outline, as two rows that stand for the front.

    Among the outline's own rows, `extent` would take a lone corner for an outlier.
    """
    return np.array([ends.min(axis=0), ends.max(axis=0)])
