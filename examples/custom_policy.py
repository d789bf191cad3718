"""A selection of your own. Run it with: islands run examples/custom-policy.toml"""

import numpy as np

from moea.ranking import ranks


def newest(population, count, context, fronts=1):
    """The youngest of the first `fronts` Pareto fronts, with ties broken at random."""
    behind = ranks(population.F, population.cv) >= fronts
    luck = context.rng.random(len(population))
    return np.lexsort((luck, -population.born, behind))[:count]
