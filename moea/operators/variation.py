"""Variation: the crossover and the mutation that an algorithm holds, as one operator."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import BatchContext, Population
from moea.core.state import SearchState
from moea.operators.mating_pool import mating_pool
from moea.randomness import Rng


class Crossover(Protocol):
    """Makes children from rows of `X`. `parents` has the first parents, then their partners."""

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        """A child of each first parent, and maybe after those a child of each first partner."""


class Mutation(Protocol):
    """Changes new children at random."""

    def __call__(self, rng: Rng, X: Floats, lower: Floats, upper: Floats) -> Floats:
        """The mutated rows, within the bounds. `X` may be changed in place."""


@dataclass(frozen=True)
class Variation:
    """Crossover, then mutation."""

    crossover: Crossover
    mutation: Mutation

    def __call__(
        self,
        state: SearchState,
        members: Population,
        first: Ints,
        *partners: Ints,
        lineage: Ints | None = None,
        context: BatchContext | None = None,
    ) -> Batch:
        """Breed a batch from rows of `members`.

        Args:
            state: Gives the random stream and the bounds.
            members: The solutions to breed from.
            first: The first parent of each mating.
            *partners: Its other parents, as many as the crossover takes.
            lineage: For a crossover with two children, the row that each kept child takes after:
                `first`, and then as many of the first partners as are wanted.
            context: What `tell` must know about each child.
        """
        rng, lower, upper = state.rng, state.lower, state.upper
        lineage = first if lineage is None else lineage
        if state.foreign_mates is not None:
            members, partners = mating_pool(state, members, partners)
            if len(lineage) > len(first):
                lineage = np.concatenate((first, partners[0]))[: len(lineage)]
        X = self.crossover(rng, members.X, (first, *partners), lower, upper)
        X = self.mutation(rng, X if len(X) == len(lineage) else X[: len(lineage)], lower, upper)
        return Batch(X, members.id[lineage], context)
