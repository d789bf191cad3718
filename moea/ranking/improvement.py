"""How far a front has moved, without knowing the true one."""

import numpy as np

from moea.core.population import Population
from moea.ranking.extent import extent, scaled
from moea.ranking.front import front_of, spread_subset

_SAMPLE = 500


def front_sample(population: Population) -> Population:
    """The front, thinned to a size that is cheap to keep and to compare."""
    front = front_of(population)
    return front if len(front) <= _SAMPLE else front[spread_subset(front.F, _SAMPLE)]


def front_improvement(before: Population, after: Population) -> float:
    """The lead of one front sample over an earlier one, as a share of their range.

    It is the difference of the two IGD+ values between them, so points that merely move along
    the front cancel out. While nothing is feasible it is the share of the violation removed.
    """
    from moea.indicators import igd_plus

    if violation := float(before.cv.min()):
        return 1.0 - float(after.cv.min()) / violation
    if after.cv.min() > 0:
        return 0.0
    box = extent(np.vstack([before.F, after.F]))
    old, new = scaled(before.F, *box), scaled(after.F, *box)
    return float(igd_plus(old, new) - igd_plus(new, old))
