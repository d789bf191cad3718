"""Puts any number of results in order of merit, without ranking them all by dominance."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.ranking.front import spread_subset
from moea.ranking.pareto import non_dominated

_MOST_SPREAD = 500
"""Each row that is spread takes a pass over the front."""


def best_first(F: Floats, cv: Floats, places: int) -> Ints:
    """All rows, led by the front, of which those that fill the first `places` are far apart.

    The others follow by their violation, and then by the sum of their places in each objective.
    """
    least = np.flatnonzero(cv == cv.min(initial=np.inf))
    front = least[non_dominated(F[least])]
    score = np.zeros(len(F))
    for column in F.T:
        score += np.sort(column).searchsorted(column)
    score[front] = -1
    spread = front[spread_subset(F[front], min(places, _MOST_SPREAD))]
    score[spread[::-1]] = -2 - np.arange(len(spread))
    return np.lexsort((score, cv))
