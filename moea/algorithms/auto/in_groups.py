"""`auto` as one of many groups: a small core converges, and the group fills its part of the front.

The core is an island of `auto`, which takes many steps in a generation. The group keeps the best of
all that is born in its region, and breeds the rest of the generation from that in one batch.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moea.algorithms.auto import breeding
from moea.algorithms.auto.steered import steered_order
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Batch
from moea.core.population import Population, context_of
from moea.core.state import State
from moea.groups.consensus import Consensus, GroupSummary
from moea.groups.group import GroupOptions
from moea.groups.partition import regions_of
from moea.groups.regions import next_frame
from moea.groups.selection import by_merit
from moea.operators.normalization import NormalizedState, start_normalization

if TYPE_CHECKING:
    from moea.algorithms.auto.algorithm import Auto

_SHARED = ("rng", "lower", "upper", "search_space", "steering")
_FIRST_CORE, _LAST_CORE = 16, 64
_STAGE = 2
"""Generations after which a core doubles."""
_TICK = 16
"""The points that a core counts as a generation. A step breeds twice its size."""
_CORE_HORIZON = 150
"""The core's generations over which a tolerance for violations shrinks."""
_CORE_ALONE, _HALF_LIFE, _LEAST_SHARE = 8, 3, 0.25
"""The core breeds all until that generation. Its share then falls, down to the least."""
_SAMPLE = 32
"""The best rows of a group, which it shows to its team and offers to its core."""


def group_options(n_con: int) -> dict[str, Any]:
    """The options of `auto` in groups, where they are not given. Both concern the cores."""
    roles = ["spread", *(["relax", "ignore"] if n_con else ["spread", "spread"]), "converge"]
    return {"roles": roles, "relax_until": round(0.7 * _CORE_HORIZON)}


class AutoGroupState(NormalizedState):
    planes: Floats
    """The cuts between the regions of its team; none before the first exchange."""
    unselected: list[Population]
    """The batches that have yet to compete for the population, which is sorted best first."""
    departed: Ints
    """The rows, of the population and then of those batches, that were sent to other regions."""
    core: dict[str, Any]
    """The state of the core, which counts generations of its own."""
    core_points: int
    """The points that the core has bred."""
    core_due: int
    """Those that it is still to breed in the generation `planned`."""
    planned: int


class AutoGroup:
    """Group `number` of `whole`, with `size` solutions in the region of its seat in `team`."""

    resizes = False
    steerable = True
    selects_once = True

    def __init__(
        self, whole: "Auto", number: int, size: int, team: range, options: GroupOptions
    ) -> None:
        self.whole = whole
        self.number = number
        self.population = size
        self._team = team
        self._options = options
        self._cores: dict[int, Auto] = {}

    def declared_state(self) -> Mapping[str, Any]:
        return AutoGroupState.__annotations__

    def start(self, state: AutoGroupState, first: Population) -> None:
        start_normalization(state, first, self.whole.normalize)
        state.planes, state.departed = first.F[:0], first.id[:0]
        state.population, state.unselected = first[:0], [first]
        state.core, state.core_points, state.core_due, state.planned = {}, 0, 0, 0
        self._select(state)
        core, view = self._core(state), _view(state, generation=1, horizon=_CORE_HORIZON)
        core.start(view, state.population[: core.population])
        view.scale = state.scale  # A few rows would miss most of an objective's range.
        state.core = _own(view)

    def ask(self, state: AutoGroupState, limit: int) -> Batch:
        if state.planned != state.generation:
            share = max(0.5 ** (max(state.generation - _CORE_ALONE, 0) / _HALF_LIFE), _LEAST_SHARE)
            state.core_due = round(share * self.population) * self._options.grow
            state.planned = state.generation
        if state.core_due <= 0:
            return self._filling(state, limit)
        core, view = self._core(state), _view(state)
        view.generation = 2 + state.core_points // _TICK
        batch = core.ask(view, min(limit, 2 * core.population))
        state.core = _own(view)
        state.core_points += len(batch.X)
        state.core_due -= len(batch.X)
        return batch

    def tell(self, state: AutoGroupState, offspring: Population) -> None:
        state.unselected.append(offspring)
        if context_of(offspring):
            view = _view(state)
            self._core(state).tell(view, offspring)
            state.core = _own(view)

    def accept(self, state: AutoGroupState, outsiders: Population) -> None:
        state.unselected.append(outsiders)
        self.settle(state)

    def settle(self, state: AutoGroupState) -> None:
        """Let all that is waiting compete; then the group's best and the mates do for the core."""
        if not state.unselected:
            return
        self._select(state)
        core, view = self._core(state), _view(state)
        best = state.population[:_SAMPLE]
        if state.foreign_mates is not None:
            best, state.foreign_mates = best + state.foreign_mates, None
            best = best[np.unique(best.id, return_index=True)[1]]
        if len(best := best[~view.population.holds(best.id)]):
            core.accept(view, best)
            state.core = _own(view)

    def leavers(self, state: AutoGroupState, epoch: int) -> tuple[Population, Ints]:
        """The feasible solutions, old or new, that lie in another region, and their owners."""
        if not len(state.planes):
            return state.population[:0], state.population.id[:0]
        if len(state.unselected) > 1:  # A checkpoint would pay for each of the core's batches.
            state.unselected = [Population.joined(state.unselected)]
        pool = Population.joined([state.population, *state.unselected])
        owner = self._team.start + regions_of(pool.F, state.planes)
        state.departed = np.flatnonzero((owner != self.number) & (pool.cv == 0))
        return pool[state.departed], owner[state.departed]

    def arrived(self, state: AutoGroupState, rows: Population, from_team: Mask) -> Mask:
        return from_team

    def mates(self, state: AutoGroupState, hosts: int) -> Population:
        """The population of its core, once for each host."""
        elite: Population = state.core["population"]
        return elite[np.tile(np.flatnonzero(~elite.failed), hosts)]

    def summary(self, state: AutoGroupState, epoch: int) -> GroupSummary:
        """An even sample of its region, and its core, which may have found another part."""
        rows = state.population[:_SAMPLE]
        if not state.steering:  # Else the regions divide only what is preferred.
            rows += state.core["population"]
        return GroupSummary(0.0, np.column_stack((rows.cv, rows.F))[~rows.failed])

    def hear(self, state: AutoGroupState, summaries: Sequence[GroupSummary]) -> None:
        """Each team covers the whole front, so it needs no summary of another."""

    def agree(
        self, summaries: Sequence[GroupSummary], before: State | None, epoch: int
    ) -> Consensus:
        """The team's scale and regions."""
        rows = np.concatenate([summary.rows for summary in summaries])
        count = max(_SAMPLE * len(self._team) // 2, 2 * _SAMPLE)
        frame = next_frame(before, rows, len(self._team), count, epoch, self.whole.normalize)
        return Consensus(frame, [])

    def follow(self, state: AutoGroupState, frame: Any) -> None:
        if len(frame.planes):
            state.scale, state.planes = frame.scale, frame.planes
            state.ideal = frame.ideal

    def _select(self, state: AutoGroupState) -> None:
        """Those that have departed stay only to fill places that would be empty."""
        pool = Population.joined([state.population, *state.unselected])
        if state.steering and state.core:  # It knows the best solution, and the front's ranges.
            pool += state.core["population"][~pool.holds(state.core["population"].id)]
        cv = pool.cv.copy()
        cv[state.departed] = np.finfo(float).tiny
        if state.steering:
            best = steered_order(state.steering, pool, cv, self.population, _SAMPLE // 4)
        else:
            best = by_merit(pool.F, cv, state.ideal, state.scale, _SAMPLE)
        state.population = pool[best[: self.population]]
        state.unselected, state.departed = [], state.departed[:0]

    def _core(self, state: AutoGroupState) -> "Auto":
        stage = min(max(state.generation - 2, 0) // _STAGE, _LAST_CORE)
        size = min(_FIRST_CORE << stage, _LAST_CORE, self.population)
        if size not in self._cores:
            self._cores[size] = self.whole.on_island(self.number).with_options({"population": size})
        return self._cores[size]

    def _filling(self, state: AutoGroupState, count: int) -> Batch:
        """Children of the group's own solutions, by equal shares: most are judged elsewhere."""
        members, shares = state.population, np.zeros(state.core["record"].shape[1])
        shares[: breeding.SCREENED] = 1.0
        operator, log_step, *parents = breeding.matings(
            state.rng, count, members.F, state.scale, shares, breeding.FIRST_LOG_STEP
        )
        vary = self.whole.variation_of(breeding.Mixture(operator, log_step), breeding.unchanged)
        return vary(state, members, *parents)


def _view(state: AutoGroupState, **more: Any) -> Any:
    return State(**state.core, **more, **{name: getattr(state, name) for name in _SHARED})


def _own(view: State) -> dict[str, Any]:
    return {name: value for name, value in vars(view).items() if name not in _SHARED}
