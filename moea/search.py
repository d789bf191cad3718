"""The ask, evaluate, tell loop: one algorithm on one problem, a generation at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm, Batch, DeclaresState, Reseating
from moea.core.population import (
    FAILED_VIOLATION,
    NO_PARENT,
    NONE_FAILED,
    ORIGIN_SHIFT,
    Offspring,
    Population,
)
from moea.core.state import State, restored, stored
from moea.errors import EvaluationError, InputError
from moea.problems import Evaluation, Problem
from moea.randomness import new_rng, uniform_points

Evaluate = Callable[[Floats, Ints], Evaluation]
Observe = Callable[[Population, dict[int, str]], None]

_SEARCH_STREAM = 0


class Search:
    """One algorithm on one problem, advanced a generation at a time.

    Args:
        problem: What to optimise.
        algorithm: How.
        seed: Decides every random choice.
        horizon: The number of generations planned.
        island: Picks the random stream and the range of ids.
        evaluate: Stands in for `problem.evaluate`.
        observe: Sees every evaluated batch, with the cause of each failed row.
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
        self._reseat = algorithm.reseat if isinstance(algorithm, Reseating) else None
        self._maximises = bool((problem.signs < 0).any())

    @property
    def population(self) -> Population:
        """The current solutions."""
        return self.state.population

    @property
    def generation(self) -> int:
        """The last generation made; 0 before the start."""
        return self.state.generation

    def first_points(self, initial: Floats | None = None) -> Floats:
        """Draw the points of generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Returns:
            The points, in the coordinates of the search.
        """
        state = self.state
        X = uniform_points(state.rng, self.algorithm.population, state.lower, state.upper)
        if initial is not None:
            X[: len(initial)] = self.problem.space.to_search(initial)
        return X

    def start(self, initial: Floats | None = None) -> None:
        """Make generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Raises:
            EvaluationError: If every point fails.
        """
        X = self.first_points(initial)
        self.state.generation = 1
        self.algorithm.start(self.state, self._evaluated(Batch(X, np.full(len(X), NO_PARENT))))

    def step(self, evaluations: int | None = None) -> None:
        """Make the next generation.

        Args:
            evaluations: Its size; by default the algorithm's population.

        Raises:
            InputError: If the algorithm proposes no points, or too many.
        """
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
        """Let solutions that were evaluated elsewhere compete for survival.

        Args:
            outsiders: Any number of them.
        """
        if len(outsiders):
            self.algorithm.accept(self.state, outsiders)

    def replace(self, rows: Ints, newcomers: Population) -> None:
        """Overwrite solutions, whatever their merit.

        Args:
            rows: The rows of the population to give up.
            newcomers: A solution for each of them.
        """
        if len(rows):
            size = len(self.population)
            source = np.arange(size)
            source[rows] = np.arange(size, size + len(rows))
            population = (self.population + newcomers)[source]
            if self._reseat:
                self._reseat(self.state, population)
            else:
                self.state.population = population

    def save(self) -> dict[str, Any]:
        """The state and the counts, which is all that `restore` needs."""
        counts = {"evaluations": self.evaluations, "failures": self.failures}
        return {
            "state": stored(self.state, declared=isinstance(self.algorithm, DeclaresState)),
            **counts,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Resume from a saved point, under this search's own horizon.

        Args:
            saved: What `save` returned.
        """
        algorithm = self.algorithm
        names = algorithm.declared_state() if isinstance(algorithm, DeclaresState) else None
        self.state = restored(saved["state"] | {"horizon": self.state.horizon}, names)
        self.evaluations, self.failures = saved["evaluations"], saved["failures"]

    def _evaluated(self, batch: Batch) -> Population:
        X = batch.X
        count = len(X)
        first = self._first_id + self.evaluations
        ids = np.arange(first, first + count)
        F, G, errors = self._evaluate(self.problem.space.to_values(X), ids)
        if self._maximises:
            F = F * self.problem.signs
        cv = np.maximum(G, 0.0).sum(axis=1) if G.shape[1] else np.zeros(count)
        failed = NONE_FAILED
        if errors:
            failed = np.zeros(count, np.bool_)
            failed[list(errors)] = True
            F = self._rank_last(F, cv, errors)
        born = np.empty(count, np.int64)
        born.fill(self.state.generation)
        evaluated = Offspring(X, F, G, cv, ids, batch.parent, born, failed)
        evaluated.context = batch.context if isinstance(batch, Batch) else None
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
        cv[rows] = FAILED_VIOLATION
        F = F.copy()
        F[rows] = known.max(axis=0)
        return F
