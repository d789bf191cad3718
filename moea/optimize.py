"""One algorithm on one problem, in this process."""

from typing import Any

from moea.algorithms import DEFAULT
from moea.algorithms import algorithm as named_algorithm
from moea.algorithms.layout import Task, fitted
from moea.core.algorithm import Algorithm
from moea.core.budget import Budget
from moea.core.limits import whole_number
from moea.decision.answer import answer
from moea.decision.choice import ByObjective
from moea.decision.limits import Limits
from moea.decision.preferences import Preferences
from moea.errors import InputError
from moea.problems import as_problem
from moea.problems.initial import points_of
from moea.randomness import fresh_seed
from moea.search import Search
from moea.search.noise import noise_plan, usual_draws
from moea.search.result import Result, result_of


def minimize(
    problem: object,
    algorithm: Algorithm | str | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    initial: Any = None,
    draws: int | None = None,
    aim: ByObjective = None,
    limits: Limits = None,
    weights: ByObjective = None,
) -> Result:
    """Optimise a problem with one algorithm, in this process, and write nothing.

    Args:
        problem: Ours, pymoo's or pygmo's, or the name of a built-in one.
        algorithm: An algorithm or its name; by default `auto`.
        generations: The budget in generations, the first included.
        evaluations: The budget in evaluations. With both, the smaller counts.
        seed: Decides every random choice; drawn if not given.
        initial: Points that lead the first generation: a row or a dict for each, or a table.
        draws: The fresh draws of each finalist, whose means are then the front. By default `auto`
            makes some for a noisy problem.
        aim: Values of objectives to steer the search to, by name or in order.
        limits: Limits on any columns to steer it within, as `Result.choose` takes them.
        weights: How much each objective matters to it, by name or in order.

    Returns:
        The front that was found; if steered, the best solution and alternatives round it.

    Raises:
        InputError: If an argument is wrong, there is no budget, or the algorithm cannot be
            steered.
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

    kept, shown = (layout.archive_size, layout.front_size) if layout else (None, None)
    draws = usual_draws(problem, [algorithm], budget.evaluations) if draws is None else draws
    noise = noise_plan(whole_number("draws", draws, 0), budget, shown)
    search = Search(
        problem,
        algorithm,
        seed=seed,
        horizon=budget.generations,
        archive_size=kept,
        preferences=Preferences(weights, limits, aim),
        noise=noise,
    )
    search.start(rows)
    while search.generation < budget.generations and not search.exhausted:
        search.step(budget.share(search.generation + 1, 0))
    found = answer(search.candidates(), None if search.exhausted else shown, (), search.steering)
    return result_of(search, found, seed)


def as_algorithm(given: object) -> Algorithm:
    if isinstance(given, str):
        return named_algorithm(given)
    if isinstance(given, type) or not isinstance(given, Algorithm):
        raise InputError(
            f"{given!r} is not an algorithm; give moea.algorithm(NAME), or an object with "
            "population, start, ask, tell and accept."
        )
    return given
