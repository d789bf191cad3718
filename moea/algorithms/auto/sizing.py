"""What `auto` chooses before a run, from the problem's shape and the budget."""

import math
from typing import Any

from moea.algorithms.auto.many_islands import for_many_islands
from moea.algorithms.auto.planning import REMEMBERED
from moea.algorithms.layout import Layout, Task

_USUAL_POPULATION = 100
"""A budget in generations means the same evaluations as with any other algorithm."""
_LARGEST_POPULATION = 250
_LEAST, _LEAST_MODELLED = 10, 6
"""The fewest solutions of all islands. A model that holds every result gains by smaller batches."""
_OPEN_GENERATIONS = 250
"""Taken as the length of a run that only time, a target or stagnation ends."""
_SMALL_BUDGET = 5000
_MOST_MODELLED = 60
"""With more variables than this, the points that a model can hold say too little."""
_MANY_VARIABLES = 50
_MOST_IN_CONES = 3
"""With more objectives, a population has too few cones to cover the front."""
_FRONT_SIZE = 100


def layout_for(task: Task, given: dict[str, Any]) -> Layout:
    """The layout of a run, around the options that are `given`.

    Sizes, migration and the model follow only a budget in evaluations. So without constraints, a
    run that is extended by generations gives the same rows as one that was planned to be as long.
    """
    problem, islands, evaluations = task.problem, task.islands, task.evaluations
    many = for_many_islands(task, given, _population(task._replace(islands=4, initial=0)))
    given = (many.options if many else {}) | given
    # `keep = 0` asks for the second release's sizes.
    is_tiny = evaluations is not None and evaluations <= REMEMBERED and given.get("keep") != 0
    is_tiny &= problem.n_var <= _MOST_MODELLED and not len(problem.space.encoding.permutations)
    is_noisy = problem.noisy and given.get("keep") != 0
    least = _LEAST_MODELLED if is_tiny else _LEAST
    size = given.get("population") or _population(task, least, is_noisy=is_noisy)
    encoding = problem.space.encoding
    limits = task.generations, evaluations and -(-evaluations // (size * islands))
    generations = min(filter(None, limits), default=_OPEN_GENERATIONS)
    screening = (
        evaluations is not None
        and evaluations <= _SMALL_BUDGET
        and size <= _LARGEST_POPULATION
        and problem.n_var <= _MOST_MODELLED
        and not len(encoding.permutations)
    )
    roles = ["spread", "converge", *(["relax", "ignore"] if problem.n_con else ["spread"] * 2)]
    options = {
        "population": size,
        "roles": roles[:islands] if islands > 2 else ["whole", "converge"][:islands],
        "screening": screening,
        "cones": not (screening or problem.n_con or is_noisy)
        and size <= _LARGEST_POPULATION
        and problem.n_obj <= _MOST_IN_CONES,
        "many_variables": problem.n_var >= _MANY_VARIABLES and not len(encoding.permutations),
        "relax_until": round(0.7 * generations),
    } | given
    interval, fraction = 10, 0.2
    if evaluations is not None and size < _USUAL_POPULATION:
        interval, fraction = 1 if evaluations <= _SMALL_BUDGET else 5, 1.0
    migration = many.migration if many else {"interval": interval, "fraction": fraction}
    front_size = max(_FRONT_SIZE, given.get("population", 0))
    if encoding.size is not None and encoding.size <= generations * size * islands:
        front_size = max(front_size, encoding.size)  # All can be tried, for the exact front.
    archive_size = max(front_size, 400 if islands > 1 else 1000)
    return Layout(options, migration, archive_size, front_size)


def _population(task: Task, least_in_all: int = _LEAST, *, is_noisy: bool = False) -> int:
    """Small populations converge sooner, and the archive keeps what they cannot hold."""
    if task.evaluations is None:
        return _USUAL_POPULATION
    each = task.evaluations // task.islands
    least = max(4, -(-least_in_all // task.islands), min(2 * task.problem.n_obj + 1, each // 20))
    most = _USUAL_POPULATION if task.generations else _LARGEST_POPULATION
    # Under noise a few lucky draws would take over a small population.
    size = min(max(round((1.0 if is_noisy else 0.4) * math.sqrt(each)), least), most)
    warm = min(-(-task.initial // task.islands), _USUAL_POPULATION)
    return max(min(max(size, warm), each), 2)
