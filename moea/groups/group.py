"""An algorithm confined to one region of its directions."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Batch, DeclaresState, Splittable, uses_horizon
from moea.core.population import Population
from moea.core.state import State
from moea.groups import consensus
from moea.groups.consensus import Consensus, GroupSummary
from moea.groups.core import Core, core_size
from moea.groups.partition import Partition
from moea.groups.teams import Teams
from moea.operators.normalization import (
    SCALE_PERIOD,
    NormalizedState,
    follow_normalization,
    normalize,
    update_normalization,
)
from moea.randomness import permutation
from moea.ranking.front import front_of

_LEAST_BATCH = 512
_MATES_SENT = 0.5
"""The mates that a group sends in an epoch, as a share of its size."""


class GroupState(NormalizedState):
    unrouted: dict[str, Population]
    """The batches born since the last routing."""
    unselected: list[Population]
    """The batches of this generation that have yet to compete for the population."""
    core: dict[str, Any]
    """The state of the core, while there is one."""
    heard: Floats
    """The samples that it last heard from other teams, if there are any."""


class GroupOptions(NamedTuple):
    """How a group works; see the settings `groups.*`."""

    mates: float
    grow: bool
    select_once: bool
    interval: int


class Group:
    """One region of the algorithm `whole`, and an algorithm itself.

    Every child competes here, and waits in `state.unrouted` to be offered to its owner. Call
    `settle` at the end of each generation.
    """

    def __init__(
        self,
        whole: Splittable,
        number: int,
        sizes: list[int],
        teams: Teams,
        partition: Callable[[], Partition],
        options: GroupOptions,
    ) -> None:
        self.whole = whole
        self.number = number
        self.population = sizes[number]
        self.resizes = whole.demand_floor() is not None
        self.uses_horizon = uses_horizon(whole)
        self.selects_once = options.select_once and whole.selects_from_pool()
        """Whether its offspring wait for the arrivals, to go through one selection with them."""
        self._sizes = sizes
        self._teams = teams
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

    def leavers(self, state: GroupState, epoch: int) -> tuple[Population, Ints]:
        """The offspring and the passing rows that belong elsewhere, and the next hop of each."""
        rows = Population.joined([state.population[:0], *state.unrouted.values()])
        owner = self._partition().owners(normalize(state, rows.F))
        hop = self._teams.next_hops(self.number, owner, epoch)
        foreign = (owner != self.number) & ~rows.failed
        waiting = foreign & (hop == self.number)
        state.unrouted = {"0": rows[waiting]} if waiting.any() else {}
        return rows[foreign & ~waiting], hop[foreign & ~waiting]

    def arrived(self, state: GroupState, rows: Population, from_team: Mask) -> Mask:
        """Which rows end their way here. The others are sent on in the next epoch."""
        if from_team.all():
            return from_team
        ends, far = from_team.copy(), rows[~from_team]
        # Teams whose scales differ a little could pass a row back and forth for ever.
        is_old = (
            state.generation - far.born > 2 * self._teams.longest_route * self._options.interval
        )
        ends[~from_team] = is_old | (
            self._partition().owners(normalize(state, far.F)) == self.number
        )
        state.unrouted[str(len(state.unrouted))] = rows[~ends]
        return ends

    def mates(self, state: GroupState, hosts: int) -> Population:
        """Equally many random rows of its front for each host; none if all failed."""
        count = hosts * max(1, round(_MATES_SENT * self.population / max(hosts, 1)))
        front = front_of(state.population)
        return front[np.resize(permutation(state.rng, len(front)), count if len(front) else 0)]

    def summary(self, state: GroupState, epoch: int) -> GroupSummary:
        """Among several teams it always has a sample, which takes some epochs to reach all."""
        is_due = self._teams.count > 1 or self._scale_is_due(epoch)
        sample = consensus.sample_size(len(self._sizes)) * is_due
        heard = getattr(state, "heard", None)
        return consensus.summarize(state, self._part.demand(state), sample, heard)

    def hear(self, state: GroupState, summaries: Sequence[GroupSummary]) -> None:
        state.heard = consensus.relayed(state, summaries)

    def agree(
        self, summaries: Sequence[GroupSummary], before: State | None, epoch: int
    ) -> Consensus:
        team = self._teams.team(self.number)
        return consensus.agree(
            summaries,
            before,
            generation=epoch * self._options.interval,
            rescale=self.whole.normalize,
            step=self._scale_is_due(epoch),
            sizes=self._sizes[team.start : team.stop],
            demand_floor=self.whole.demand_floor(),
        )

    def follow(self, state: GroupState, frame: Any) -> None:
        follow_normalization(state, frame)

    def _scale_is_due(self, epoch: int) -> bool:
        """It always is while the groups grow, since their cores take many steps in a generation."""
        interval, size = self._options.interval, self._sizes[0]
        growing = self._options.grow and core_size(size, epoch * interval) < size
        return growing or not (epoch - 1) % -(-SCALE_PERIOD // interval)
