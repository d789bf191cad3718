"""Variation: the crossover and the mutation that an algorithm holds, as one operator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.encoding import SearchSpace
from moea.core.population import BatchContext, Population
from moea.core.state import SearchState
from moea.operators.mating_pool import mating_pool
from moea.operators.real import SBX, PolynomialMutation
from moea.operators.typed import cross_by_type, mutate_by_type
from moea.randomness import WORDS, Rng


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


def in_roles(rows: Ints, roles: int, rng: Rng) -> Sequence[Ints]:
    """Divide each island's parents into equal parts: the first parents, then their partners."""
    if len(rng) > WORDS:
        rows = rows.reshape(len(rng) // WORDS, roles, -1).swapaxes(0, 1).ravel()
    each = len(rows) // roles
    return (rows[:each], rows[each:]) if roles == 2 else tuple(rows.reshape(roles, each))


def leading(rows: NDArray[Any], count: int, rng: Rng) -> NDArray[Any]:
    """`count` rows in all, the first ones of each island."""
    islands, shape = len(rng) // WORDS, rows.shape[1:]
    if islands == 1 or count == len(rows):
        return rows[:count]
    return rows.reshape(islands, -1, *shape)[:, : count // islands].copy().reshape(-1, *shape)


@dataclass(frozen=True)
class Variation:
    """Crossover, then mutation.

    Attributes:
        crossover: The crossover of numbers.
        mutation: The mutation of real numbers.
        typed: Whether each type of variable gets its own operators. Permutations always do.
        users_crossover: Replaces the crossover of all types.
        users_mutation: Replaces the mutation of all types.
    """

    crossover: Crossover
    mutation: Mutation
    typed: bool = True
    users_crossover: Callable[..., Any] | None = None
    users_mutation: Callable[..., Any] | None = None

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
            state: Gives the random stream, the bounds and the types.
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
        parents, count, space = (first, *partners), len(lineage), state.search_space
        own = self._clipping if space and space.has_repair and self.typed else self
        if space is None or self._suffices(space):
            X = own.crossover(rng, members.X, parents, lower, upper)
            X = own.mutation(rng, X if len(X) == count else leading(X, count, rng), lower, upper)
        else:
            X = own._crossed(rng, space, members.X, parents, count)
            X = own._mutated(rng, space, X, members.X)
        return Batch(X, members.id[lineage], context)

    @cached_property
    def _clipping(self) -> "Variation":
        """The same, but landing on the bounds where it would only approach them.

        A repair's best points often lie there, such as shares of exactly 0.
        """
        crossover, mutation = self.crossover, self.mutation
        if isinstance(crossover, SBX):
            crossover = replace(crossover, bounded=False)
        if isinstance(mutation, PolynomialMutation):
            mutation = replace(mutation, bounded=False)
        return replace(self, crossover=crossover, mutation=mutation)

    def _suffices(self, space: SearchSpace) -> bool:
        """Whether `crossover` and `mutation` are all that it takes."""
        if self.users_crossover or self.users_mutation:
            return False
        return space.encoding.is_ordinary or not (self.typed or len(space.encoding.permutations))

    def _crossed(
        self, rng: Rng, space: SearchSpace, X: Floats, parents: tuple[Ints, ...], count: int
    ) -> Floats:
        first, mates = parents[:2]
        if mates.ndim == 2:  # A sample for each row of `X`, which may hold that row itself.
            mates = np.where(mates[first, 1] == first, mates[first, 0], mates[first, 1])
        if self.users_crossover is None:
            return cross_by_type(rng, space.encoding, self.crossover, X, parents, mates, count)
        children = space.apply(self.users_crossover, "crossover", rng, X[first], X[mates])
        if len(children) == 1 and (more := count - len(first)):
            a, b = X[mates[:more]], X[first[:more]]
            children += space.apply(self.users_crossover, "crossover", rng, a, b)
        return np.concatenate(children)[:count]

    def _mutated(self, rng: Rng, space: SearchSpace, X: Floats, members: Floats) -> Floats:
        if self.users_mutation:
            return space.apply(self.users_mutation, "mutation", rng, X)[0]
        return mutate_by_type(rng, space.encoding, self.mutation, X, members)
