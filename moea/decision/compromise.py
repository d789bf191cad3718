"""Orders a front by an achievement scalarising function (Wierzbicki, 1980)."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.ranking.extent import STRAGGLER_GAP, extent

_LARGEST = 1e30


def preference_order(
    F: Floats, weights: Floats | None = None, aim: Floats | None = None, front: Floats | None = None
) -> Ints:
    """The rows of a front from most to least preferred, by their weighted shortfalls.

    Rows that reach `aim` come first. Where it is NaN for some objectives, those decide among them.
    The best values and the ranges are those of `front`, by default of `F` itself.

    A row that gets worse can only raise its own shortfalls and lower those of the others, even
    where it moves an end of the range. If it leaves the range, it goes behind those within.
    """
    F = np.nan_to_num(F)  # Infeasible solutions may have no objectives.
    best, width, worst = ranges(F if front is None else np.nan_to_num(front))
    weights = np.ones(len(best)) if weights is None else weights / weights.max()
    aim = np.full(len(best), np.nan) if aim is None else aim
    aimed, free = ~np.isnan(aim) & (weights > 0), np.isnan(aim) & (weights > 0)
    # From an aim, a share of the whole range would let a row gain by stretching that range.
    way = np.where(aim < F, worst - aim, aim - best)
    with np.errstate(over="ignore"):
        Z = ((F - best) / width).clip(-_LARGEST, _LARGEST)
        off = ((F - aim) / np.where(way > 0, way, width)).clip(-_LARGEST, _LARGEST)
    missed, outside = (weights * off)[:, aimed], (Z[:, weights > 0] > STRAGGLER_GAP).any(axis=1)
    rest = [_size((weights * Z)[:, free])] if free.any() else np.sort(missed).T[::-1]
    keys = (missed > 0).any(axis=1), outside, _size(missed), *rest, Z.sum(axis=1), *F.T
    return np.lexsort(keys[::-1])


def ranges(front: Floats) -> tuple[Floats, Floats, Floats]:
    """Each objective's best value, its range, and its worst value that is no outlier."""
    best, width = extent(front)
    return best, width, np.where(np.ptp(front, axis=0) > width, best + width, front.max(axis=0))


def _size(shortfalls: Floats) -> Floats:
    """For each row, the level of equal shortfalls that is as bad. No shortfall lowers it.

    The largest shortfall alone would favour the edges of a sparse front, where some objectives are
    at their best and all others equally poor. So rows are compared by the Euclidean length of what
    exceeds a share of the level. Newton's method finds it, from below.
    """
    level, count = np.zeros(len(shortfalls)), max(shortfalls.shape[1], 1)
    # A smaller share would favour the corners of a concave front.
    share = 0.95 if count < 3 else 0.8 if count == 3 else 0.65
    allowed = (1 - share) * count**0.5
    for _ in range(12):
        excess = np.maximum(shortfalls - share * level[:, None], 0)
        length = np.linalg.norm(excess, axis=1)
        slope = allowed + share * excess.sum(axis=1) / np.maximum(length, 1e-300)
        level += (length - allowed * level) / slope
    return level.astype(np.float32).astype(float)  # Rounding errors must not break ties.
