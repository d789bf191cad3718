"""The order of merit in a group that has no directions: any first rows cover its region evenly."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.ranking.thinning import thinned, tilted, weighted_rooms

_AT_ONCE = 3072
"""The most rows that are all compared with each other."""
_EDGE = 1.5
"""The power of the edge weights. Beyond 2, the middle of a front gets too few solutions."""


def by_merit(F: Floats, cv: Floats, ideal: Floats, scale: Floats, least: int) -> Ints:
    """All rows, best first: the feasible in the reverse order of thinning, then by violation.

    The first `least` are in no useful order among themselves.
    """
    order = cv.argsort(kind="stable")
    feasible = order[: np.count_nonzero(cv == 0)]
    if len(feasible) > 1:
        F = F.take(feasible, 0)
        T = tilted(F, scale)
        if len(T) > _AT_ONCE:
            order[: len(T)] = feasible[_in_halves(T, least)]
        else:
            score = weighted_rooms(
                T, least, least > T.shape[1], _edge_weights(F, ideal, scale) ** _EDGE
            )
            order[: len(T)] = feasible[(-score).argsort(kind="stable")]
    return order


def _in_halves(T: Floats, least: int) -> Ints:
    """Thin very many rows to a half, again and again, which compares only near ones."""
    rows, dropped = np.arange(len(T)), []
    while len(rows) > least:
        kept = thinned(T[rows], max(len(rows) // 2, least))
        dropped.append(np.delete(rows, kept))
        rows = rows[kept]
    return np.concatenate((rows, *reversed(dropped)))


@kernel
def _edge_weights(F: Floats, ideal: Floats, scale: Floats) -> Floats:
    """One over the number of objectives that a row trades off, as its participation ratio.

    No population can resolve the middle of a front of many objectives, but it can the edges.
    """
    weights, U = np.empty(len(F)), np.empty(len(ideal))
    for i in range(len(F)):
        low, total, squares = np.inf, 0.0, 0.0
        for m in range(len(U)):
            U[m] = max(min((F[i, m] - ideal[m]) / scale[m], 1e15), -1e15)
            low = min(low, U[m])
        for m in range(len(U)):
            total += U[m] - low
            squares += (U[m] - low) ** 2
        weights[i] = squares / total**2 if squares > 0 else 1 / len(U)
    return weights
