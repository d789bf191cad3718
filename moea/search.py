"""The ask, evaluate, tell loop: one algorithm on one problem, a generation at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm, Batch
from moea.core.population import FAILED, NO_PARENT, ORIGIN_SHIFT, Population
from moea.core.state import State
from moea.errors import EvaluationError, InputError
from moea.problems import Evaluation, Problem
from moea.randomness import new_rng, uniform_points

Evaluate = Callable[[Floats, Ints], Evaluation]
Observe = Callable[[Population, dict[int, str]], None]

_SEARCH_STREAM = 0


class Search:
    """Runs `algorithm` on `problem`. `island` picks the random stream and the range of ids.

    `evaluate` stands in for `problem.evaluate`. `observe` sees every evaluated batch, with the
    cause of each failed row.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        *,
        seed: int,
        horizon: int,
        island: int = 0,
        evaluate: Evaluate | None = None,
        observe: Observe | None = None,
    ) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.evaluations = 0
        self.failures = 0
        self.state = State(
            rng=new_rng(seed, island, _SEARCH_STREAM),
            lower=problem.space.lower,
            upper=problem.space.upper,
            generation=0,
            horizon=horizon,
        )
        self._first_id = island << ORIGIN_SHIFT
        self._evaluate = evaluate or problem.evaluate
        self._observe = observe
        self._maximises = bool((problem.signs < 0).any())

    @property
    def population(self) -> Population:
        return self.state.population

    @property
    def generation(self) -> int:
        return self.state.generation

    def first_points(self, initial: Floats | None = None) -> Floats:
        """Draw generation 1 in the search's coordinates, led by the user's `initial` rows."""
        state = self.state
        X = uniform_points(state.rng, self.algorithm.population, state.lower, state.upper)
        if initial is not None:
            X[: len(initial)] = self.problem.space.to_search(initial)
        return X

    def start(self, initial: Floats | None = None) -> None:
        """Make generation 1."""
        X = self.first_points(initial)
        self.state.generation = 1
        self.algorithm.start(self.state, self._evaluated(Batch(X, np.full(len(X), NO_PARENT))))

    def step(self, evaluations: int | None = None) -> None:
        """Make the next generation, of `population` evaluations unless told otherwise."""
        algorithm, state = self.algorithm, self.state
        size = algorithm.population
        left = size if evaluations is None else evaluations
        state.generation += 1
        while left > 0:
            limit = min(left, size)
            batch = algorithm.ask(state, limit)
            if not 0 < len(batch.X) <= limit:
                raise InputError(
                    f"{type(algorithm).__name__}.ask returned {len(batch.X)} points; "
                    f"expected between 1 and its limit of {limit}."
                )
            algorithm.tell(state, self._evaluated(batch))
            left -= len(batch.X)

    def accept(self, outsiders: Population) -> None:
        if len(outsiders):
            self.algorithm.accept(self.state, outsiders)

    def replace(self, rows: Ints, newcomers: Population) -> None:
        """Put `newcomers` in these rows, whatever their merit.

        An algorithm that derives state from its population renews that in a method `reseat`.
        """
        if len(rows):
            size = len(self.population)
            seats = np.arange(size)
            seats[rows] = np.arange(size, size + len(rows))
            population = (self.population + newcomers)[seats]
            if reseat := getattr(self.algorithm, "reseat", None):
                reseat(self.state, population)
            else:
                self.state.population = population

    def save(self) -> dict[str, Any]:
        """All that `restore` needs, fit for `moea.core.state.to_arrays`."""
        counts = {"evaluations": self.evaluations, "failures": self.failures}
        return {"state": vars(self.state), **counts}

    def restore(self, saved: dict[str, Any]) -> None:
        """Go on from `saved`, under this search's own horizon."""
        self.state = State(**saved["state"] | {"horizon": self.state.horizon})
        self.evaluations, self.failures = saved["evaluations"], saved["failures"]

    def _evaluated(self, batch: Batch) -> Population:
        count = len(batch.X)
        first = self._first_id + self.evaluations
        ids = np.arange(first, first + count)
        F, G, errors = self._evaluate(self.problem.space.to_values(batch.X), ids)
        if self._maximises:
            F = F * self.problem.signs
        cv = np.maximum(G, 0.0).sum(axis=1) if G.shape[1] else np.zeros(count)
        if errors:
            F = self._rank_last(F, cv, errors)
        born = np.empty(count, np.int64)
        born.fill(self.state.generation)
        evaluated = Population(batch.X, F, G, cv, ids, batch.parent, born)
        self.evaluations += count
        if self._observe:
            self._observe(evaluated, errors)
        return evaluated

    def _rank_last(self, F: Floats, cv: Floats, errors: dict[int, str]) -> Floats:
        """Give failed rows the worst objectives in sight, so that no algorithm meets a NaN."""
        rows = list(errors)
        known = np.delete(F, rows, axis=0)
        if not len(known):
            if self.generation == 1:
                raise EvaluationError(
                    f"all {len(F)} evaluations of the first generation of {self.problem.name} "
                    f"failed. The first one:\n{errors[min(errors)]}"
                )
            known = self.population.F
        self.failures += len(rows)
        cv[rows] = FAILED
        F = F.copy()
        F[rows] = known.max(axis=0)
        return F
