"""A few solutions that stand for a whole front."""

import heapq

import numpy as np

from moea.arrays import Floats, Ints
from moea.decision.compromise import preference_order
from moea.ranking.extent import extent, scaled
from moea.ranking.front import spread_subset
from moea.ranking.subset import best_subset

_CANDIDATES = 4000
_TARGETS = 2000
_GREEDY_ROWS = 500
_EXCHANGED_ROWS = 50


def representative_subset(F: Floats, count: int, first: int | None = None) -> Ints:
    """Up to `count` rows: `first` or the compromise, and others that give a low IGD+ to `F`.

    A large front is sampled for this, and a large subset is filled up with the farthest rows.
    """
    count = min(count, len(F))
    if count <= 0:
        return np.empty(0, np.int64)
    F = np.nan_to_num(F)  # Infeasible solutions may have no objectives.
    Z, first = scaled(F, *extent(F)), preference_order(F)[0] if first is None else first
    shuffled = np.random.default_rng(0).permutation(len(F))
    candidates = np.union1d(shuffled[:_CANDIDATES], [first])
    distances = _igd_plus_distances(Z[candidates], Z[np.sort(shuffled[:_TARGETS])])
    start = int(np.searchsorted(candidates, first))
    rows = _greedy(distances, start, min(count, _GREEDY_ROWS))
    taken = candidates[_exchanged(distances, rows) if count <= _EXCHANGED_ROWS else rows]
    return taken if len(taken) == count else spread_subset(F, count, taken)


def _igd_plus_distances(points: Floats, targets: Floats) -> Floats:
    """How far each point (a row) falls short of each target (a column)."""
    distances = np.empty((len(points), len(targets)))
    columns = np.ascontiguousarray(targets.T)
    for row, point in zip(distances, points, strict=True):
        row[:] = np.square(np.maximum(point[:, None] - columns, 0)).sum(axis=0)
    return np.sqrt(distances, out=distances)


def _greedy(distances: Floats, start: int, count: int) -> list[int]:
    """Lazy greedy selection: a row's gain can only fall, so most need not be computed again."""
    taken, nearest = [start], distances[start]
    bounds = [(-np.inf, row) for row in range(len(distances)) if row != start]
    while len(taken) < count:
        _, row = heapq.heappop(bounds)
        entry = -float(np.maximum(nearest - distances[row], 0).sum()), row
        if bounds and entry > bounds[0]:
            heapq.heappush(bounds, entry)
        else:
            taken.append(row)
            nearest = np.minimum(nearest, distances[row])
    return taken


def _exchanged(distances: Floats, rows: list[int]) -> list[int]:
    """Choose each row but the first again, given the others. This makes up for the fixed start."""
    for place in range(1, len(rows)):
        others = rows[:place] + rows[place + 1 :]
        totals = np.minimum(distances, distances[others].min(axis=0)).sum(axis=1)
        totals[others] = np.inf
        if totals.min() < totals[rows[place]]:
            rows[place] = int(totals.argmin())
    return rows


def trimmed_front(F: Floats, count: int) -> Ints:
    """`best_subset`, with the front's compromise in place of the row that is nearest to it.

    With many objectives nearly all of an even subset lies on the front's edges.
    """
    rows = best_subset(F, count)
    if len(rows) < len(F) and F.shape[1] > 3:
        compromise, Z = preference_order(F)[0], scaled(F, *extent(F))
        rows[((Z[rows] - Z[compromise]) ** 2).sum(axis=1).argmin()] = compromise
    return np.sort(rows)
