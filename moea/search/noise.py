"""What a search does about noise: it breeds from averages, and ends with fresh draws of finalists.

The solutions that survive a noisy search are partly the lucky ones, so their own values flatter
them. Draws that are made after the finalists have been chosen do not.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from moea.algorithms.layout import Adaptive
from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm
from moea.core.budget import Budget
from moea.core.population import ORIGIN_SHIFT, Population
from moea.decision.means import mean_columns, means_of
from moea.errors import InputError
from moea.operators.pooling import LEAST_RESULTS, Pool, best_first
from moea.problems import Problem
from moea.randomness import Rng, uniform
from moea.ranking.front import repeats, spread_subset
from moea.search.in_flight import Proposal

FRESH_DRAW = "fresh_draw"
"""The context that marks a proposal of fresh draws."""

_DRAWN_SHARE = 0.15
"""The most of a budget that goes to fresh draws; twice that if it pays for too few finalists."""
_FEW_FINALISTS, _USUAL_FINALISTS, _MOST_FINALISTS = 10, 100, 1000
_LEAST_DRAWS, _USUAL_DRAWS, _MOST_DRAWS = 3, 5, 30
_LEAST_BUDGET = 50
_POOLED_SHARE = 0.4
_RECENT = 600
_POOL_LIFE = 20
"""The results after which the pool is made anew."""


def usual_draws(problem: Problem, algorithms: Iterable[Algorithm], evaluations: int | None) -> int:
    """The default number of fresh draws of each finalist. A named algorithm runs as published."""
    if not (problem.noisy and all(isinstance(x, Adaptive) for x in algorithms)):
        return 0
    if evaluations is None:
        return _MOST_DRAWS
    if (drawn := _DRAWN_SHARE * evaluations) < _FEW_FINALISTS * _USUAL_DRAWS:
        return _LEAST_DRAWS if evaluations >= _LEAST_BUDGET else 0
    return int(min(max(drawn / _USUAL_FINALISTS, _USUAL_DRAWS), _MOST_DRAWS))


class NoisePlan(NamedTuple):
    """One search's part in the fresh draws of a run.

    Attributes:
        draws: Those of each finalist.
        places: The places of its own finalists, among those of the whole run.
        last: The size of its last generation.
    """

    draws: int
    places: range
    last: int


def noise_plan(
    draws: int, budget: Budget, front_size: int | None, island: int = 0
) -> NoisePlan | None:
    """Deal out as many finalists as the front holds and the budget allows; None for no draws."""
    if not draws:
        return None
    if draws == 1:
        raise InputError("draws is 1, which gives no standard error; give 2 or more, or 0.")
    paid = _DRAWN_SHARE * budget.evaluations / draws
    paid = max(paid, min(2 * paid, _FEW_FINALISTS))
    finalists = min(front_size or sum(budget.sizes), _MOST_FINALISTS, int(paid))
    places = range(island, finalists, len(budget.sizes))
    return NoisePlan(draws, places, budget.share(budget.generations, island))


class Noise:
    """The recent results and the finalists of one search. Only an adaptive algorithm `pools`."""

    def __init__(self, problem: Problem, plan: NoisePlan, *, pools: bool) -> None:
        self.plan = plan
        self.reserved = plan.draws * len(plan.places)
        """The evaluations at the end of the budget that are fresh draws."""
        self._encoding = encoding = problem.space.encoding
        self._pools = pools and len(encoding.reals) + len(encoding.integers) > 1
        outputs = *problem.objective_names, *problem.constraint_names
        self._columns = mean_columns(outputs, problem.space.names)
        self._recent: list[Population] = []
        """The results that the pool is made from, and then any later ones."""
        self._pool: Pool | None = None
        self._finalists: tuple[Floats, Ints] | None = None
        self._asked = 0
        self._draws: list[Population] = []

    @property
    def has_finalists(self) -> bool:
        return self._finalists is not None

    def note(self, solutions: Population) -> None:
        """Take results of the search, or migrants."""
        self._recent.append(solutions[~(solutions.failed | solutions.skipped)])
        if sum(map(len, self._recent[1:])) >= _POOL_LIFE:
            self._recent, self._pool = [_distinct(Population.joined(self._recent))[-_RECENT:]], None

    def pool(self, rng: Rng, members: Population, proposal: Proposal) -> None:
        """Replace a share of an algorithm's new points by children of averages."""
        self._finalists, self._draws = None, []  # The budget may have been extended.
        pool = self._current_pool()
        if pool and (count := int(_POOLED_SHARE * len(proposal) + uniform(rng))):
            proposal.X, proposal.parent = np.array(proposal.X, float), np.array(proposal.parent)
            proposal.X[:count], proposal.parent[:count] = pool.children(rng, members, count)

    def nominees(self, front: Population) -> tuple[Floats, Ints] | None:
        """Points spread along the front and their origins' ids; None without any result."""
        places, front = self.plan.places, front[~front.skipped]
        if any(map(len, self._recent)):  # Those just behind a short front may be as good.
            behind = best_first(Population.joined(self._recent))
            behind = behind[behind.cv <= front.cv.min(initial=behind.cv[0])]
            both = front + behind
            front = both[~repeats(both.X)][: max(len(front), places.stop)]
        if not len(front):
            return None
        spread = spread_subset(front.F, places.stop)
        rows = spread[places.start % len(spread) :: places.step]
        X = front.X[rows]
        if (pool := self._current_pool()) is not None:
            # An average is usually the better point, but may fall between two basins.
            is_averaged = (np.arange(len(rows)) + places.start) % 4 > 0
            X = np.where(is_averaged[:, None], pool.averaged(front)[0][rows], X)
        return X, front.id[rows]

    def choose(self, X: Floats, parent: Ints) -> None:
        """Fix the finalists."""
        X = self._encoding.encode(self._encoding.decode(X))
        new = ~repeats(X)
        self._finalists, self._asked, self._draws = (X[new], parent[new]), 0, []

    def next_draws(self, count: int) -> tuple[Floats, Ints]:
        """The finalists in turn, with their parents."""
        assert self._finalists is not None
        X, parent = self._finalists
        rows = np.arange(self._asked, self._asked + count) % len(X)
        self._asked += count
        return X[rows], parent[rows]

    def take(self, draws: Population) -> None:
        if self._finalists is not None:
            self._draws.append(draws)

    def offered(self, single: Population) -> Population:
        """The finalists' means once all have two draws; until then, these `single` draws."""
        if self._finalists and sum(map(len, self._draws)) >= 2 * len(self._finalists[0]):
            means = means_of(Population.joined(self._draws), self._columns)
            if means is not None:
                return means
        single = single[:]  # Results from an earlier run may have such columns too.
        single.extras = {k: x for k, x in single.extras.items() if k != self._columns[0]}
        return single

    def save(self) -> dict[str, Any]:
        draws = [Population.joined(self._draws)] if self._draws else []
        finalists = self._finalists and list(self._finalists)
        state = {"finalists": finalists, "asked": self._asked, "draws": draws}
        return {"recent": list(self._recent), **state}

    def restore(self, saved: dict[str, Any], first_serial: int) -> None:
        """Go on from `saved`, unless it is of an earlier model, whose ids are lower."""
        if any((x.id % (1 << ORIGIN_SHIFT) < first_serial).any() for x in saved["recent"]):
            return
        self._recent, self._draws = list(saved["recent"]), list(saved["draws"])
        self._finalists = saved["finalists"] and tuple(saved["finalists"])
        self._asked, self._pool = saved["asked"], None

    def _current_pool(self) -> Pool | None:
        enough = self._recent and len(self._recent[0]) >= LEAST_RESULTS
        if self._pool is None and self._pools and enough:
            self._pool = Pool(self._recent[0], self._encoding)
        return self._pool


def _distinct(results: Population) -> Population:
    """A migrant may come several times."""
    return results[np.sort(np.unique(results.id, return_index=True)[1])]
