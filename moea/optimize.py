"""One algorithm on one problem, in this process."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moea.algorithms import DEFAULT
from moea.algorithms import algorithm as named_algorithm
from moea.arrays import Floats
from moea.core.algorithm import Algorithm
from moea.core.budget import Budget
from moea.core.extras import Extras, returned_extras
from moea.core.layout import Task, fitted
from moea.core.limits import whole_number
from moea.core.population import Population
from moea.decision.choice import ByObjective
from moea.decision.display import SHOWN_ROWS, html_facts
from moea.decision.limits import Limits
from moea.decision.solutions import Labels, Solution, Solutions
from moea.decision.subset import trimmed_front
from moea.errors import InputError
from moea.problems import as_problem
from moea.problems.initial import points_of
from moea.randomness import fresh_seed
from moea.ranking.archive import Archive
from moea.ranking.front import front_of
from moea.search import Search


@dataclass(frozen=True)
class Result:
    """The non-dominated feasible solutions, in the user's units and signs.

    Attributes:
        X: Their variables; a choice is its index, and a permutation has a column for each place.
        F: Their objectives; NaN where the function skipped them for an infeasible point.
        G: Their constraints, feasible at 0 or below.
        feasible: False if nothing was feasible. These are then the least infeasible solutions.
        evaluations: The number made.
        failures: The number of those that failed.
        generations: The number made, the first included.
        seed: The seed, which reproduces the result.
        population: The whole last generation, as the algorithm sees it.
        extras: The function's other outputs for the solutions, as a column for each name.
        exhausted: Whether every point of the space was evaluated, so that the front is exact.
    """

    X: Floats = field(repr=False)
    F: Floats = field(repr=False)
    G: Floats = field(repr=False)
    feasible: bool
    evaluations: int
    failures: int
    generations: int
    seed: int
    population: Population = field(repr=False)
    extras: Extras = field(default_factory=dict, repr=False)
    exhausted: bool = False
    _front: tuple[Labels, Population] | None = field(default=None, repr=False, compare=False)

    def solutions(self, best: int | None = None) -> Solutions:
        """List the solutions as dicts of the user's own types, which go back into the function.

        Args:
            best: Keep only this many: the compromise, and then those that represent the front best.

        Returns:
            A list that prints as a table, and has `to_pandas`.

        Raises:
            InputError: `best` is invalid, or the result was built by hand and has no names.
        """
        if self._front is None:
            raise InputError("this result has no names; use one from minimize or an Optimizer.")
        labels, front = self._front
        return labels.solutions(front) if best is None else labels.solutions(front).best(best)

    def choose(
        self, weights: ByObjective = None, limits: Limits = None, aim: ByObjective = None
    ) -> Solution:
        """Choose one solution, as `Solutions.choose` does: by default the balanced compromise.

        Args:
            weights: How much each objective matters, by name.
            limits: For any column, `(least, most)`, a value, or a set of values.
            aim: Values of objectives to aim for, by name.

        Returns:
            The solution.

        Raises:
            InputError: An argument is invalid, nothing is feasible, or nothing meets the limits.
        """
        return self.solutions().choose(weights, limits, aim)

    def _repr_html_(self) -> str:
        facts = {
            "Work": f"{self.generations:,} generations, {self.evaluations:,} evaluations",
            "Failed": f"{self.failures:,} evaluations",
            "Front": f"{len(self.F):,} solutions" + "; none is feasible" * (not self.feasible),
            "Seed": str(self.seed),
        }
        return html_facts(facts) + (self.solutions(SHOWN_ROWS)._repr_html_() if self._front else "")


def minimize(
    problem: object,
    algorithm: Algorithm | str | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    initial: Any = None,
) -> Result:
    """Optimise a problem with one algorithm, in this process, and write nothing.

    Args:
        problem: Ours, pymoo's or pygmo's, or the name of a built-in one.
        algorithm: An algorithm or its name; by default `auto`.
        generations: The budget in generations, the first included.
        evaluations: The budget in evaluations. With both, the smaller counts.
        seed: Decides every random choice; drawn if not given.
        initial: Points that lead the first generation: a row or a dict for each, or a table.

    Returns:
        The front that was found.

    Raises:
        InputError: If an argument is wrong, or there is no budget.
        EvaluationError: If every point of the first generation fails.
    """
    problem = as_problem(problem)
    algorithm = as_algorithm(DEFAULT if algorithm is None else algorithm)
    seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
    rows = None if initial is None else points_of(initial, problem.space, "initial")[0]
    task = Task(problem, 1, generations, evaluations, 0 if rows is None else len(rows))
    algorithm, layout = fitted(algorithm, task)
    budget = Budget([algorithm.population], generations=generations, evaluations=evaluations)
    if rows is not None and len(rows) > algorithm.population:
        raise InputError(
            f"initial has {len(rows)} rows, but the population is {algorithm.population}; "
            "give fewer rows or raise the population."
        )

    archive = Archive(layout.archive_size) if layout else None
    observe = (lambda evaluated, errors: archive.add(evaluated)) if archive else None
    search = Search(problem, algorithm, seed=seed, horizon=budget.generations, observe=observe)
    search.start(rows)
    for generation in range(2, budget.generations + 1):
        if search.exhausted:
            break
        search.step(budget.share(generation, 0))

    if archive and layout and not search.exhausted:
        front = front_of(archive.candidates(search.population))
        front = front[trimmed_front(front.F, layout.front_size)]
    else:
        front = search.front()
    return result_of(search, front, search.population, seed)


def result_of(search: Search, front: Population, population: Population, seed: int) -> Result:
    problem = search.problem
    return Result(
        X=problem.space.to_values(front.X),
        F=np.where(front.skipped[:, None], np.nan, front.F * problem.signs),
        G=front.G,
        feasible=not front.cv.any(),
        evaluations=search.evaluations,
        failures=search.failures,
        generations=search.generation,
        seed=seed,
        population=population,
        extras=returned_extras(front.extras),
        exhausted=search.exhausted,
        _front=(Labels.of(problem), front),
    )


def as_algorithm(given: object) -> Algorithm:
    if isinstance(given, str):
        return named_algorithm(given)
    if isinstance(given, type) or not isinstance(given, Algorithm):
        raise InputError(
            f"{given!r} is not an algorithm; give moea.algorithm(NAME), or an object with "
            "population, start, ask, tell and accept."
        )
    return given
