"""Who leaves. A selection is called with (population, count, context) and returns row numbers.

The population that it sees holds no solution twice and no failed one.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from islands.migration.elites import elites
from islands.migration.policy import Context
from moea.arrays import Ints
from moea.core.population import Population
from moea.core.settings import Settings
from moea.ranking.pareto import ranks


class Elite(Settings):
    """Non-dominated and well spread; later fronts fill up a small first one."""

    def __call__(self, population: Population, count: int, context: Context) -> Ints:
        stream = context.stream[0], context.island, context.epoch
        return elites(population, np.array([min(count, len(population))]), [stream])


class Unsent(Settings):
    """The best ranked that this island has not sent yet, so that it passes on only what is new."""

    def __call__(self, population: Population, count: int, context: Context) -> Ints:
        sent = set(context.memory["sent"].tolist()) if context.memory else set()
        is_sent = np.array([own in sent for own in population.id.tolist()], bool)
        order = ranks(population.F, population.cv).argsort(kind="stable")
        rows: Ints = order[~is_sent[order]][:count]
        is_sent[rows] = True
        context.memory["sent"] = population.id[is_sent]
        return rows


class Random(Settings):
    """Any solutions, with equal chance."""

    def __call__(self, population: Population, count: int, context: Context) -> Ints:
        return context.rng.permutation(len(population))[:count]


class Tournament(Settings):
    """Each is the best ranked of a few drawn at random."""

    size: int = Field(2, ge=1, description="Entrants in each tournament.")

    def __call__(self, population: Population, count: int, context: Context) -> Ints:
        rank = ranks(population.F, population.cv)
        left, winners = np.arange(len(population)), np.empty(count, np.int64)
        for i in range(count):
            entrants = context.rng.choice(left, min(self.size, len(left)), replace=False)
            winners[i] = entrants[rank[entrants].argmin()]
            left = left[left != winners[i]]
        return winners


class MostDifferent(Settings):
    """The best ranked that lie farthest, in variables, from the receiver as last heard of."""

    needs_receiver: ClassVar[bool] = True

    def __call__(self, population: Population, count: int, context: Context) -> Ints:
        if context.receiver is None:
            return Elite()(population, count, context)
        apart = context.distances(population.X, context.receiver).min(axis=1)
        return np.lexsort((-apart, ranks(population.F, population.cv)))[:count]


SELECTIONS: dict[str, type[Settings]] = {
    "elite": Elite,
    "unsent": Unsent,
    "random": Random,
    "tournament": Tournament,
    "most-different": MostDifferent,
}
