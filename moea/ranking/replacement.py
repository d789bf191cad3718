"""Replaces the solutions of a front by others that dominate them, in one pass over those.

For each objective, a bit set holds the solutions from each place in its order on. The
intersection of a challenger's sets leaves those that are no better than it in any objective.
"""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.kernels.bits import trailing_zeros
from moea.kernels.jit import kernel
from moea.kernels.simd import WORDS, is_empty, load_set, store_set

_BITS = 64 * WORDS


def improved(front: Population, others: Population) -> Population:
    """A front in which each row of `others`, in turn, replaces every solution that it beats.

    It beats those that are more infeasible, and those as feasible that it dominates. So none of
    `others` beats a row of the result, which is no longer than a `front` that has rows.
    """
    level = front.cv[0] if len(front) else np.inf
    cv = np.where(others.failed, np.nan, others.cv)
    rows = np.flatnonzero(cv == np.fmin.reduce(cv, initial=level))
    if len(rows) and cv[rows[0]] < level:
        front = others[rows[:1]]
    if not len(rows):
        return front
    F, challengers = (np.ascontiguousarray(x.F, np.float64) for x in (front, others))
    winner = np.full(len(F), -1)
    pending = [(np.arange(len(F)), rows, 0)]
    while pending:
        places, rows, m = pending.pop()
        if len(places) < _BITS:
            part = F[places]
            winner[places] = _winners(part, part.T.argsort(), challengers, rows)
        elif len(rows):  # Rows above a median cannot dominate the solutions below it.
            half, following = len(places) // 2, (m + 1) % F.shape[1]
            places = places[F[places, m].argpartition(half)]
            lower = rows[challengers[rows, m] <= F[places[half], m]]
            pending += [(places[:half], lower, following), (places[half:], rows, following)]
    if not (taken := winner >= 0).any():
        return front
    won, first = np.unique(winner[taken], return_index=True)
    places = np.concatenate((np.flatnonzero(~taken), np.flatnonzero(taken)[first]))
    return (front[~taken] + others[won])[places.argsort()]


@kernel
def _winners(F: Floats, order: Ints, challengers: Floats, rows: Ints) -> Ints:
    """For fewer than `_BITS` solutions, the row that replaces each last, or -1. Overwrites `F`."""
    size, n_obj = F.shape
    rising, sets = np.full(n_obj * _BITS, np.inf), np.zeros((n_obj * _BITS, WORDS), np.int64)
    for m in range(n_obj):
        for k in range(size - 1, -1, -1):
            at, i = m * _BITS + k, order[m, k]
            rising[at] = F[i, m]
            store_set(sets, at, load_set(sets, at + 1))
            sets[at, i >> 6] |= 1 << (i & 63)
    winner, found = np.full(size, -1), np.empty(WORDS, np.int64)
    for row in rows:
        rivals = load_set(sets, 0)
        for m in range(n_obj):
            at, value = m * _BITS, challengers[row, m]
            for level in range(9):  # A binary search without branches.
                step = _BITS >> level + 1
                at += step * (rising[np.uint64(at + step - 1)] < value)
            rivals = rivals & load_set(sets, at)
            if m & 3 == 3 and is_empty(rivals):
                break
        if is_empty(rivals):
            continue
        store_set(found, 0, rivals)
        for word in range(WORDS):
            bits = found[word]
            while bits:
                i, better, worse = 64 * word + trailing_zeros(bits), False, False
                bits &= bits - 1
                for m in range(n_obj):
                    better |= challengers[row, m] < F[i, m]
                    worse |= challengers[row, m] > F[i, m]
                if better and not worse:
                    winner[i] = row
                    for m in range(n_obj):
                        F[i, m] = challengers[row, m]
    return winner
