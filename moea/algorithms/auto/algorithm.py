"""The steps of `auto`: breed by the operators that succeed, and survive as the role says."""

from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator

from moea.algorithms.auto import breeding, cones, many_variables, planning, steered
from moea.algorithms.auto.sizing import layout_for
from moea.algorithms.auto.survival import survivors
from moea.algorithms.families.options import BuiltinAlgorithm
from moea.algorithms.layout import Layout, Task
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.limits import MAX_POPULATION
from moea.core.population import FAILED_VIOLATION, Population, context_of
from moea.decomposition.reference_directions import even_directions
from moea.operators.normalization import (
    start_normalization,
    update_normalization,
    widen_by,
)
from moea.randomness import permutation, uniform


class Role(NamedTuple):
    """What an island is for.

    Attributes:
        sums: Whether it keeps the least weighted sums, rather than an even spread.
        relaxed: Under constraints, the share of its children that the relaxed population breeds.
        ignoring: The share of the relaxed phase in which that population ignores the constraints.
    """

    sums: bool
    relaxed: float
    ignoring: float


ROLES = {
    "whole": Role(False, 0.6, 0.3),
    "spread": Role(False, 0.0, 0.0),
    "converge": Role(True, 1.0, 0.3),
    "relax": Role(False, 1.0, 0.0),
    "ignore": Role(False, 1.0, 0.3),
}

_LAST_TOLERANCE = 1e-4
"""The share of its first value to which the tolerance falls, before it is dropped."""
_MOST_WEIGHTS = 256
_CREDITED = 4
"""A few children say little of their operators, so with `keep` their record fades more slowly."""


class AutoState(cones.ConeState, planning.ModelState):
    weights: Floats
    """Those of the weighted sums; none if the role spreads evenly."""
    record: Floats
    """For each operator, a fading count of its children and sum of their gains."""
    log_step: float
    relaxed: Population | None
    """The best solutions under a shrinking tolerance, while that lasts."""
    tolerance: float
    """The violation from which the tolerance shrinks."""


class Auto(BuiltinAlgorithm):
    """Fits its sizes, operators and islands to the problem and the budget; the default."""

    STATE = AutoState

    roles: list[Literal["whole", "spread", "converge", "relax", "ignore"]] = Field(
        ["whole"], min_length=1, description="What each island is for, dealt out in turn."
    )
    keep: int = Field(
        0,
        ge=0,
        le=MAX_POPULATION,
        description="Survivors, if more than the `population` it breeds.",
    )
    screening: bool = Field(False, description="Let a cheap model pick among many candidates.")
    cones: bool = Field(
        False, description="Also keep the best of each cone, which breed as far as they succeed."
    )
    many_variables: bool = Field(False, description="Also move many variables at once.")
    relax_until: int = Field(
        50, ge=0, description="The generation from which no violation is tolerated."
    )

    @field_validator("roles", mode="before")
    @classmethod
    def _listed(cls, roles: Any) -> Any:
        return [roles] if isinstance(roles, str) else list(roles) if type(roles) is tuple else roles

    @property
    def steerable(self) -> bool:
        return True

    def layout(self, task: Task) -> Layout:
        return layout_for(task, {name: getattr(self, name) for name in self.model_fields_set})

    def with_options(self, options: dict[str, Any]) -> Self:
        return self.model_copy(update=options)

    def on_island(self, number: int) -> Self:
        return self.with_options({"roles": [self.roles[number % len(self.roles)]]})

    def start(self, state: AutoState, first: Population) -> None:
        role, n_obj = ROLES[self.roles[0]], first.F.shape[1]
        start_normalization(state, first, self.normalize)
        count = min(max(self.population, self.keep), _MOST_WEIGHTS)
        state.weights = np.array(even_directions(n_obj, count) if role.sums else first.F[:0])
        state.record = np.zeros((2, breeding.OPERATORS))
        state.log_step = breeding.FIRST_LOG_STEP
        state.population = first[first.cv.argsort(kind="stable")]
        state.relaxed = state.population if role.relaxed and first.G.shape[1] else None
        violations = first.cv[(first.cv > 0) & ~first.failed]
        state.tolerance = float(np.median(violations)) if len(violations) else 0.0
        planning.start_model(state, first if self.screening else first[:0])
        state.cones = None
        if self.cones and not self.screening:
            cones.start_cones(state, first, count)

    def ask(self, state: AutoState, limit: int) -> Batch:
        _fill_in(state)
        shares = breeding.shares_of(state.record, self._operator_weights)
        parts = self._screened(state, limit, shares[breeding.SCREENED]) if self.screening else []
        if left := limit - sum(len(part.X) for part in parts):
            bred = self._from_populations(state, left, shares)
            parts.append(planning.note_asked(state, bred) if self.screening else bred)
        return _joined(parts)

    def tell(self, state: AutoState, offspring: Population) -> None:
        gain, context = self._compete(state, offspring), context_of(offspring)
        size = max(self.population, _CREDITED * self.keep)
        if state.cones is not None:
            advance = cones.compete_in_cones(state, offspring)
        if not context:
            return
        made = state.log_step, context["operator"], context["log_step"]
        if state.cones is not None:
            own = "from_cones" in context
            state.effort, state.cone_share = cones.shared_effort(state.effort, own, advance, size)
            if own:
                state.cone_record = breeding.credited(state.cone_record, *made, advance, size)[0]
                return
        state.record, state.log_step = breeding.credited(state.record, *made, gain, size)

    def accept(self, state: AutoState, outsiders: Population) -> None:
        if self.normalize:
            widen_by(state, outsiders)
        self._compete(state, outsiders)
        if state.cones is not None and state.cone_share > cones.LEAST_SHARE:
            cones.compete_in_cones(state, outsiders)

    def offered(self, state: AutoState) -> Population:
        _fill_in(state)
        if state.steering:
            return steered.emigrants(state, max(self.population, self.keep))
        if state.cones is not None and state.cone_share > 0.5:
            return state.cones
        # An island that breeds few children cannot advance a relaxed population alone.
        return state.relaxed if self.keep and state.relaxed else state.population

    def _compete(self, state: AutoState, newcomers: Population) -> Floats:
        """Let newcomers compete for each population, and return the gain of each."""
        _fill_in(state)
        update_normalization(state, newcomers, self.normalize)
        pool = state.population + newcomers
        kept, gain = self._survivors(state, pool, self.violation(state, pool), len(newcomers))
        state.population = pool[kept]
        if state.generation >= self.relax_until:
            state.relaxed = None
        if (relaxed := state.relaxed) is not None:
            pool = relaxed + newcomers
            kept, more = self._survivors(state, pool, self._tolerated(state, pool), len(newcomers))
            state.relaxed = pool[kept]
            gain = np.maximum(gain, more) if ROLES[self.roles[0]].relaxed < 1 else more
        if self.screening:
            planning.note_results(state, newcomers)
        return gain

    def _survivors(
        self, state: AutoState, pool: Population, cv: Floats, newcomers: int
    ) -> tuple[Ints, Floats]:
        size, residents = max(self.population, self.keep), len(pool) - newcomers
        if state.steering:
            return steered.steered_survivors(state, pool, cv, size, residents)
        return survivors(pool.F, cv, state.scale, size, state.weights, residents)

    def _tolerated(self, state: AutoState, pool: Population) -> Floats:
        """The relaxed population's constraint rule: push past the constraints, then pull back.

        After Fan and others, "Push and pull search", Swarm and Evolutionary Computation 44, 2019.
        """
        spent, ignoring = state.generation / self.relax_until, ROLES[self.roles[0]].ignoring
        if spent < ignoring:
            assert state.relaxed is not None
            state.tolerance = float(state.relaxed.cv.max(where=~state.relaxed.failed, initial=0.0))
            return np.where(pool.failed, FAILED_VIOLATION, 0.0)
        tolerance = state.tolerance * _LAST_TOLERANCE ** ((spent - ignoring) / (1 - ignoring))
        return np.asarray(np.maximum(pool.cv - tolerance, 0.0))

    def _part(self, state: AutoState, count: int, share: float) -> int:
        """`share` of `count`, rounded at random, so that it holds for the smallest batches too."""
        return int(count * share + uniform(state.rng)) if 0 < share < 1 else int(count * share)

    @cached_property
    def _operator_weights(self) -> Floats:
        """How many operators each counts as; the model stands for all that it picks from."""
        weights = np.ones(breeding.OPERATORS)
        weights[breeding.SCREENED] = breeding.SCREENED * self.screening
        # A user's operators may keep to a part of the space.
        weights[breeding.THIN :] = self.many_variables and not self.users_operators
        return weights

    def _from_populations(self, state: AutoState, count: int, shares: Floats) -> Batch:
        """Children of the cones, or of the population and the relaxed one."""
        whole = steered.outline_share(state)
        if state.cones is not None and uniform(state.rng) < state.cone_share * whole:
            members = state.cones[permutation(state.rng, len(state.cones))]
            shares = breeding.shares_of(state.cone_record, self._operator_weights)
            batch = self._bred(state, members, count, shares)
            return Batch(*batch, {**(batch.context or {}), "from_cones": np.ones(count, np.bool_)})
        if state.relaxed is None:
            return self._children(state, state.population, count, shares)
        relaxed = self._part(state, count, ROLES[self.roles[0]].relaxed)
        sources = (state.relaxed, relaxed), (state.population, count - relaxed)
        return _joined([self._children(state, members, n, shares) for members, n in sources if n])

    def _children(self, state: AutoState, members: Population, count: int, shares: Floats) -> Batch:
        """Children of a population; if it is steered, some of them of its outline."""
        if not state.steering or len(members) <= (size := max(self.population, self.keep)):
            return self._bred(state, members, count, shares)
        shares = steered.operator_shares(shares)
        ends = self._part(state, count, steered.outline_share(state))
        parts = (
            (members[:size], count - ends),
            (steered.outline_parents(state, members, size), ends),
        )
        return _joined([self._bred(state, parents, n, shares) for parents, n in parts if n])

    def _bred(self, state: AutoState, members: Population, count: int, shares: Floats) -> Batch:
        operator, log_step, *parents = breeding.matings(
            state.rng, count, members.F, state.scale, shares, state.log_step
        )
        vary = self.variation_of(breeding.Mixture(operator, log_step), breeding.unchanged)
        batch = vary(state, members, *parents, context={"operator": operator, "log_step": log_step})
        if shares[breeding.THIN]:
            many_variables.move(state, batch.X, members.X, parents[0], operator)
        return batch

    def _screened(self, state: AutoState, limit: int, share: float) -> list[Batch]:
        """The points that the model picks: all while it holds every result, and then its share."""
        left = limit if planning.knows_all(state) else self._part(state, limit, share)
        even = (np.arange(breeding.OPERATORS) < breeding.SCREENED).astype(np.float64)
        breed, parts = partial(self._bred, state, shares=even), []
        while left and (found := planning.next_points(state, left, breed)):
            count = len(found[0])
            context = {"operator": np.full(count, breeding.SCREENED), "log_step": np.zeros(count)}
            parts.append(planning.note_asked(state, Batch(*found, context)))
            left -= count
        return parts


def _fill_in(state: AutoState) -> None:
    """Add what the state of an earlier release lacks."""
    if (missing := breeding.OPERATORS - state.record.shape[1]) > 0:
        state.record, state.cones = np.pad(state.record, ((0, 0), (0, missing))), None
        planning.start_model(state, state.recent)


def _joined(parts: list[Batch]) -> Batch:
    if len(parts) == 1:
        return parts[0]
    contexts = [part.context or {} for part in parts]
    context = {name: np.concatenate([x[name] for x in contexts]) for name in contexts[0]}
    X, parent = map(np.concatenate, zip(*parts, strict=True))
    return Batch(X, parent, context)
