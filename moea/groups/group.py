"""An algorithm confined to one region of its directions."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Ints
from moea.core.algorithm import Batch, DeclaresState, Splittable, uses_horizon
from moea.core.population import Population
from moea.groups.core import Core, core_size
from moea.groups.partition import Partition
from moea.operators.normalization import (
    NormalizedState,
    follow_normalization,
    normalize,
    update_normalization,
)
from moea.randomness import permutation
from moea.ranking.front import front_of

_LEAST_BATCH = 512


class GroupState(NormalizedState):
    unrouted: dict[str, Population]
    """The batches born since the last routing."""
    unselected: list[Population]
    """The batches of this generation that have yet to compete for the population."""
    core: dict[str, Any]
    """The state of the core, while there is one."""


class GroupOptions(NamedTuple):
    """How a group works; see the settings `groups.*`."""

    mates: float
    grow: bool
    select_once: bool


class Group:
    """One region of the algorithm `whole`, and an algorithm itself.

    Every child competes here, and waits in `state.unrouted` to be offered to its owner. Call
    `settle` at the end of each generation.
    """

    def __init__(
        self,
        whole: Splittable,
        number: int,
        size: int,
        partition: Callable[[], Partition],
        options: GroupOptions,
    ) -> None:
        self.whole = whole
        self.number = number
        self.population = size
        self.uses_horizon = uses_horizon(whole)
        self.selects_once = options.select_once and whole.selects_from_pool()
        """Whether its offspring wait for the arrivals, to go through one selection with them."""
        self._partition = partition
        self._options = options
        self._defers = self.selects_once or options.grow
        self._last_core: Core | None = None

    @cached_property
    def _part(self) -> Splittable:
        return self.whole.resized(self.population)

    def declared_state(self) -> Mapping[str, Any]:
        inner = self.whole.declared_state() if isinstance(self.whole, DeclaresState) else {}
        return {**inner, **GroupState.__annotations__}

    def has_core(self, generation: int) -> bool:
        return self._core_size(generation) < self.population

    def start(self, state: GroupState, first: Population) -> None:
        state.assigned_directions = self._partition().region(self.number)
        state.total_directions = self.whole.population
        state.foreign_share = self._options.mates
        state.unrouted, state.unselected, state.core = {"0": first}, [], {}
        self._part.start(state, first)
        follow_normalization(state, state)  # The first scale must do until the groups agree.

    def ask(self, state: GroupState, limit: int) -> Batch:
        core = self._core(state)
        return core.ask(state, state.core, limit) if core else self._part.ask(state, limit)

    def tell(self, state: GroupState, offspring: Population) -> None:
        state.unrouted[str(len(state.unrouted))] = offspring
        if core := self._core(state):
            core.tell(state, state.core, offspring)
        if core or self.selects_once:
            state.unselected.append(offspring)
        else:
            self._part.tell(state, offspring)
        if self.selects_once:
            update_normalization(state, offspring, rescale=False)

    def accept(self, state: GroupState, outsiders: Population) -> None:
        if self.selects_once or len(outsiders) > self.population > _LEAST_BATCH:
            outsiders = self._part.shortlist(state, outsiders)
        if self._defers:
            state.unselected.append(outsiders)
            self.settle(state)
        else:
            self._select(state, outsiders)
        if core := self._core(state):
            core.accept(state, state.core, outsiders[state.population.holds(outsiders.id)])

    def settle(self, state: GroupState) -> None:
        """Let all that is waiting compete for the population."""
        if self._defers and state.unselected:
            waiting, state.unselected = Population.joined(state.unselected), []
            self._select(state, waiting)
        if self.has_core(state.generation) and len(state.unrouted) > 1:
            # A checkpoint would pay for each of the core's many batches.
            state.unrouted = {"0": Population.joined(list(state.unrouted.values()))}

    def _select(self, state: GroupState, newcomers: Population) -> None:
        """In batches, since most of a run's offspring can land in one region."""
        size = max(self.population, _LEAST_BATCH) * (1 + self.selects_once)
        for first in range(0, len(newcomers), size):
            self._part.accept(state, newcomers[first : first + size])

    def _core_size(self, generation: int) -> int:
        return core_size(self.population, generation) if self._options.grow else self.population

    def _core(self, state: GroupState) -> Core | None:
        """The core that breeds in this generation, if any. A new stage starts a larger one."""
        size = self._core_size(state.generation)
        if size == self.population:
            state.core = {}
            return None
        if self._last_core is None or self._last_core.size != size:
            self._last_core = Core(self.whole, size)
        if not state.core or len(state.core["assigned_directions"]) != size:
            state.core = self._last_core.started(state)
        return self._last_core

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
