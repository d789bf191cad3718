"""An algorithm confined to one region of its directions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from moea.arrays import Ints
from moea.core.algorithm import Algorithm, Batch
from moea.core.population import FAILED, Population
from moea.core.state import State
from moea.groups.partition import Partition
from moea.operators.normalization import follow_normalization, normalize
from moea.randomness import permutation
from moea.ranking.front import front_of

_LEAST_BATCH = 512


class Group:
    """Region `number` of the built-in algorithm `inner`; an algorithm itself.

    Every child competes here at once, and waits in `state.unrouted` to be offered to its owner.
    """

    def __init__(
        self, inner: Any, number: int, size: int, partition: Callable[[], Partition], mates: float
    ) -> None:
        self.inner = inner
        self.number = number
        self.population = size
        self.uses_horizon: bool = getattr(inner, "uses_horizon", False)
        self._partition = partition
        self._mates = mates

    @cached_property
    def _part(self) -> Algorithm:
        part: Algorithm = self.inner.model_copy(update={"population": self.population})
        return part

    def start(self, state: State, first: Population) -> None:
        state.region = self._partition().region(self.number)
        state.directions_in_all = self.inner.population
        state.guest_share = self._mates
        state.unrouted = {"0": first}
        self._part.start(state, first)
        follow_normalization(state, state)  # The first scale must do until the groups agree on one.

    def ask(self, state: State, limit: int) -> Batch:
        return self._part.ask(state, limit)

    def tell(self, state: State, offspring: Population) -> None:
        state.unrouted[str(len(state.unrouted))] = offspring
        self._part.tell(state, offspring)

    def accept(self, state: State, outsiders: Population) -> None:
        """In batches, since most of a run's offspring can land in one region."""
        size = max(self.population, _LEAST_BATCH)
        if len(outsiders) > self.population > _LEAST_BATCH and hasattr(self._part, "shortlist"):
            outsiders = self._part.shortlist(state, outsiders)
        for first in range(0, len(outsiders), size):
            self._part.accept(state, outsiders[first : first + size])

    def leavers(self, state: State) -> tuple[Population, Ints]:
        """Those born since the last call that belong to another group, and their owners."""
        born = Population.joined([state.population[:0], *state.unrouted.values()])
        state.unrouted = {}
        owner = self._partition().owners(normalize(state, born.F))
        leaving = (owner != self.number) & (born.cv < FAILED)
        return born[leaving], owner[leaving]

    def elite(self, state: State, count: int) -> Population:
        """`count` random rows of the group's front, repeated if need be; none if all failed."""
        front = front_of(state.population)
        return front[np.resize(permutation(state.rng, len(front)), count if len(front) else 0)]

    def demand(self, state: State) -> float:
        """Its claim to more evaluations: SDA-MOEA's recent advance, and none under the others."""
        return float(state.advances.sum()) if hasattr(state, "advances") else 0.0
