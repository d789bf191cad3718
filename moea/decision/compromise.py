"""Orders a front by an achievement scalarising function (Wierzbicki, 1980)."""

import numpy as np

from moea.arrays import Floats, Ints

# On a sparse front in many objectives, the least largest shortfall alone often lies on an edge,
# where some objectives are at their best and all others equally poor.
_IMBALANCE = 1.25
_NEGLIGIBLE = 0.01
_MOST_OUTLIERS = 200


def extent(F: Floats) -> tuple[Floats, Floats]:
    """The best value of each minimised objective of a front, and its range, which is never 0.

    A solution that is far worse than the rest in one objective, for a negligible gain in the
    others, is non-dominated but would make that objective's real differences look like nothing.
    So it does not set the range.
    """
    best = F.min(axis=0)
    usual = np.quantile(F, 0.9, axis=0, method="lower") - best
    Z = (F - best) / np.where(usual > 0, usual, np.inf)
    worst = F.max(axis=0)
    for m in np.flatnonzero(usual > 0):
        for row in np.argsort(-F[:, m])[:_MOST_OUTLIERS]:
            worst[m] = F[row, m]
            far_better = F[Z[:, m] < Z[row, m] - 1]
            if not (far_better <= F[row] + _NEGLIGIBLE * usual).all(axis=1).any():
                break
    return best, np.where(worst > best, worst - best, np.where(best != 0, abs(best), 1.0))


def preference_order(
    F: Floats, weights: Floats | None = None, aim: Floats | None = None, front: Floats | None = None
) -> Ints:
    """The rows of a front from most to least preferred, by their weighted shortfalls.

    A shortfall is the distance from `aim`, by default the best values, as a share of the range.
    Rows that reach `aim` come first. Where it is NaN for some objectives, those decide among them.
    The best values and the ranges are those of `front`, by default of `F` itself.
    """
    F = np.nan_to_num(F)  # Infeasible solutions may have no objectives.
    best, width = extent(F if front is None else np.nan_to_num(front))
    weights = np.ones(len(best)) if weights is None else weights / weights.max()
    aimed = np.zeros(len(best), bool) if aim is None else ~np.isnan(aim)
    shortfall = weights * (F - (best if aim is None else np.where(aimed, aim, best))) / width
    first, rest = aimed & (weights > 0), ~aimed & (weights > 0)
    missed = shortfall[:, first].max(axis=1, initial=0)
    deciding = shortfall[:, rest if rest.any() else first]
    score = deciding.max(axis=1) + _IMBALANCE * deciding.std(axis=1)
    return np.lexsort(
        (((F - best) / width).sum(axis=1), score, missed if rest.any() else missed > 0)
    )
