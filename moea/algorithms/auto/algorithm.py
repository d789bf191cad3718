"""The steps of `auto`: breed by the operators that succeed, and survive as the role says."""

from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator

from moea.algorithms.auto import breeding
from moea.algorithms.auto.sizing import layout_for
from moea.algorithms.auto.survival import survivors
from moea.algorithms.families.options import BuiltinAlgorithm
from moea.algorithms.layout import Layout, Task
from moea.arrays import Floats
from moea.core.algorithm import Batch
from moea.core.limits import MAX_POPULATION
from moea.core.population import FAILED_VIOLATION, Population, context_of
from moea.decomposition.reference_directions import even_directions
from moea.operators.normalization import (
    NormalizedState,
    start_normalization,
    update_normalization,
    widen_by,
)
from moea.randomness import uniform
from moea.ranking.front import repeats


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
_REMEMBERED = 150
"""The latest solutions that the model is fitted to, besides the population."""
_ROUNDS, _CANDIDATES, _VIRTUAL_POPULATION = 4, 100, 20


class AutoState(NormalizedState):
    weights: Floats
    """Those of the weighted sums; none if the role spreads evenly."""
    record: Floats
    """For each operator, a fading count of its children and sum of their gains."""
    log_step: float
    relaxed: Population | None
    """The best solutions under a shrinking tolerance, while that lasts."""
    tolerance: float
    """The violation from which the tolerance shrinks."""
    recent: Population
    """What the model learns from."""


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
    relax_until: int = Field(
        50, ge=0, description="The generation from which no violation is tolerated."
    )

    @field_validator("roles", mode="before")
    @classmethod
    def _listed(cls, roles: Any) -> Any:
        return [roles] if isinstance(roles, str) else list(roles) if type(roles) is tuple else roles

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
        state.record = np.zeros((2, breeding.SCREENED + 1))
        state.log_step = breeding.FIRST_LOG_STEP
        state.population = first[first.cv.argsort(kind="stable")]
        state.relaxed = state.population if role.relaxed and first.G.shape[1] else None
        violations = first.cv[(first.cv > 0) & ~first.failed]
        state.tolerance = float(np.median(violations)) if len(violations) else 0.0
        state.recent = first if self.screening else first[:0]

    def ask(self, state: AutoState, limit: int) -> Batch:
        shares = breeding.shares_of(state.record, self.screening)
        if state.relaxed is None and not self.screening:
            return self._bred(state, state.population, limit, shares)
        screened = self._part(state, limit, shares[breeding.SCREENED])
        parts = self._screened(state, screened) if screened else []
        left = limit - sum(len(part.X) for part in parts)
        if state.relaxed and (count := self._part(state, left, ROLES[self.roles[0]].relaxed)):
            parts.append(self._bred(state, state.relaxed, count, shares))
            left -= count
        if left:
            parts.append(self._bred(state, state.population, left, shares))
        return _joined(parts)

    def tell(self, state: AutoState, offspring: Population) -> None:
        gain = self._compete(state, offspring)
        if context := context_of(offspring):
            made = context["operator"], context["log_step"]
            state.record, state.log_step = breeding.credited(
                state.record,
                state.log_step,
                *made,
                gain,
                max(self.population, _CREDITED * self.keep),
            )

    def accept(self, state: AutoState, outsiders: Population) -> None:
        if self.normalize:
            widen_by(state, outsiders)
        self._compete(state, outsiders)

    def offered(self, state: AutoState) -> Population:
        # An island that breeds few children cannot advance a relaxed population alone.
        return state.relaxed if self.keep and state.relaxed else state.population

    def _compete(self, state: AutoState, newcomers: Population) -> Floats:
        """Let newcomers compete for each population, and return the gain of each."""
        update_normalization(state, newcomers, self.normalize)
        rule = state.scale, max(self.population, self.keep), state.weights
        pool = state.population + newcomers
        kept, gain = survivors(pool.F, self.violation(state, pool), *rule, len(state.population))
        state.population = pool[kept]
        if state.generation >= self.relax_until:
            state.relaxed = None
        if (relaxed := state.relaxed) is not None:
            pool = relaxed + newcomers
            kept, more = survivors(pool.F, self._tolerated(state, pool), *rule, len(relaxed))
            state.relaxed = pool[kept]
            gain = np.maximum(gain, more) if ROLES[self.roles[0]].relaxed < 1 else more
        if self.screening:
            fresh = newcomers[~state.recent.holds(newcomers.id)]
            state.recent = (state.recent + fresh)[-_REMEMBERED:]
        return gain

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

    def _bred(self, state: AutoState, members: Population, count: int, shares: Floats) -> Batch:
        operator, log_step, *parents = breeding.matings(
            state.rng, count, members.F, state.scale, shares, state.log_step
        )
        vary = self.variation_of(breeding.Mixture(operator, log_step), breeding.unchanged)
        return vary(state, members, *parents, context={"operator": operator, "log_step": log_step})

    def _screened(self, state: AutoState, count: int) -> list[Batch]:
        """The best of a few generations that are bred on the model, if one can be fitted."""
        from moea.algorithms.auto.screening import Model, one_thread  # scipy is slow to import.

        known = state.population + state.recent
        known = known[~repeats(known.X)]
        if np.count_nonzero(~known.failed) < 4:
            return []
        size, even = max(self.population, _VIRTUAL_POPULATION), np.ones(breeding.SCREENED)
        pool, rounds = known, []
        with one_thread(), np.errstate(all="ignore"):
            model = Model(known, state.lower, state.upper)
            for _ in range(_ROUNDS):
                keep = min(size, len(pool) - 1)
                pool = pool[survivors(pool.F, pool.cv, state.scale, keep, state.weights[:0], 0)[0]]
                rounds.append(
                    model.predicted(*self._bred(state, pool, max(_CANDIDATES, count), even))
                )
                if not np.isfinite(rounds[-1].F).all():
                    return []
                pool += rounds[-1]
            candidates = Population.joined(rounds)
            chosen = candidates[model.most_promising(candidates, state.scale, count)]
        context = {"operator": np.full(count, breeding.SCREENED), "log_step": np.zeros(count)}
        return [Batch(chosen.X, chosen.parent, context)]


def _joined(parts: list[Batch]) -> Batch:
    if len(parts) == 1:
        return parts[0]
    contexts = [part.context or {} for part in parts]
    context = {name: np.concatenate([x[name] for x in contexts]) for name in contexts[0]}
    X, parent = map(np.concatenate, zip(*parts, strict=True))
    return Batch(X, parent, context)
