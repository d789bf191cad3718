"""An algorithm confined to one region of its directions."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from moea.arrays import Ints
from moea.core.algorithm import Batch, DeclaresState, Splittable, uses_horizon
from moea.core.population import Population
from moea.groups.partition import Partition
from moea.operators.normalization import NormalizedState, follow_normalization, normalize
from moea.randomness import permutation
from moea.ranking.front import front_of

_LEAST_BATCH = 512


class GroupState(NormalizedState):
    unrouted: dict[str, Population]
    """The batches born since the last routing."""


class Group:
    """One region of the algorithm `whole`, and an algorithm itself.

    Every child competes here at once, and waits in `state.unrouted` to be offered to its owner.
    """

    def __init__(
        self,
        whole: Splittable,
        number: int,
        size: int,
        partition: Callable[[], Partition],
        foreign_share: float,
    ) -> None:
        self.whole = whole
        self.number = number
        self.population = size
        self.uses_horizon = uses_horizon(whole)
        self._partition = partition
        self._foreign_share = foreign_share

    @cached_property
    def _part(self) -> Splittable:
        return self.whole.resized(self.population)

    def declared_state(self) -> Mapping[str, Any]:
        inner = self.whole.declared_state() if isinstance(self.whole, DeclaresState) else {}
        return {**inner, **GroupState.__annotations__}

    def start(self, state: GroupState, first: Population) -> None:
        state.assigned_directions = self._partition().region(self.number)
        state.total_directions = self.whole.population
        state.foreign_share = self._foreign_share
        state.unrouted = {"0": first}
        self._part.start(state, first)
        follow_normalization(state, state)  # The first scale must do until the groups agree.

    def ask(self, state: GroupState, limit: int) -> Batch:
        return self._part.ask(state, limit)

    def tell(self, state: GroupState, offspring: Population) -> None:
        state.unrouted[str(len(state.unrouted))] = offspring
        self._part.tell(state, offspring)

    def accept(self, state: GroupState, outsiders: Population) -> None:
        """In batches, since most of a run's offspring can land in one region."""
        size = max(self.population, _LEAST_BATCH)
        if len(outsiders) > self.population > _LEAST_BATCH:
            outsiders = self._part.shortlist(state, outsiders)
        for first in range(0, len(outsiders), size):
            self._part.accept(state, outsiders[first : first + size])

    def leavers(self, state: GroupState) -> tuple[Population, Ints]:
        """Those born since the last call that belong to another group, and their owners."""
        born = Population.joined([state.population[:0], *state.unrouted.values()])
        state.unrouted = {}
        owner = self._partition().owners(normalize(state, born.F))
        leaving = (owner != self.number) & ~born.failed
        return born[leaving], owner[leaving]

    def elite(self, state: GroupState, count: int) -> Population:
        """`count` random rows of the group's front, repeated if need be; none if all failed."""
        front = front_of(state.population)
        return front[np.resize(permutation(state.rng, len(front)), count if len(front) else 0)]

    def demand(self, state: GroupState) -> float:
        """Its claim to more evaluations."""
        return self._part.demand(state)
