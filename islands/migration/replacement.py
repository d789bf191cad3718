"""Who makes room. A replacement is called with (population, migrants, context).

It returns, for each migrant, the row that it takes, or -1 to turn it away; or else None, to
leave the choice to the algorithm.
"""

import numpy as np

from islands.migration.policy import Context
from moea.arrays import Ints
from moea.core.population import Population
from moea.core.settings import Settings
from moea.ranking.crowding import crowding
from moea.ranking.pareto import ranks


class Compete(Settings):
    """Migrants face the algorithm's own survival step."""

    def __call__(self, population: Population, migrants: Population, context: Context) -> None:
        return None


class Worst(Settings):
    """They replace the worst ranked, and among those the most crowded."""

    def __call__(self, population: Population, migrants: Population, context: Context) -> Ints:
        order = np.lexsort((crowding(population.F), -ranks(population.F, population.cv)))
        return _one_each(order, len(migrants))


class Random(Settings):
    """They replace any residents, with equal chance."""

    def __call__(self, population: Population, migrants: Population, context: Context) -> Ints:
        return _one_each(context.rng.permutation(len(population)), len(migrants))


class MostSimilar(Settings):
    """Each replaces the resident that is nearest to it in variables."""

    def __call__(self, population: Population, migrants: Population, context: Context) -> Ints:
        apart = context.distances(population.X, migrants.X)
        rows = np.full(len(migrants), -1)
        for i in range(min(len(migrants), len(population))):
            rows[i] = apart[:, i].argmin()
            apart[rows[i]] = np.inf
        return rows


REPLACEMENTS: dict[str, type[Settings]] = {
    "compete": Compete,
    "worst": Worst,
    "random": Random,
    "most-similar": MostSimilar,
}


def _one_each(order: Ints, count: int) -> Ints:
    return np.concatenate([order, np.full(count, -1)])[:count]
