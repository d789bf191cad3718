"""Compile a run's kernels once on a machine, so that its workers find them in the cache."""

import fcntl
from collections.abc import Sequence
from typing import Any

import numpy as np

import moea
from islands.plan import Plan
from moea.algorithms import registered_name
from moea.problems import Problem
from moea.ranking.front import front_of, spread_subset
from moea.ranking.pareto import ranks
from moea.search import Search

_POPULATION = 24
_GENERATIONS = 12


def precompile_once(plan: Plan) -> None:
    """Compile; or, if another process of this installation is at it, wait for that one."""
    with open(__file__, "rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fcntl.flock(lock, fcntl.LOCK_SH)
        except OSError:  # A disk without locks: each worker compiles what it lacks.
            pass
        else:
            _precompile(*_sample_of(plan))


def _sample_of(plan: Plan) -> tuple[Problem, list[tuple[str, dict[str, Any]]]]:
    """A problem and algorithms that use this plan's kernels, but none of the user's code."""
    problem = plan.problem
    if problem.kind != "builtin":
        problem = moea.problem("dtlz2", n_obj=problem.n_obj)
    blocks = [block for block in plan.spec.islands if isinstance(block.algorithm, str)]
    names = {registered_name(algorithm) for algorithm in plan.arrangement.algorithms}
    options = {block.algorithm: block.options for block in blocks}
    return problem, [(name, options.get(name, {})) for name in sorted(filter(None, names))]


def _precompile(problem: Problem, algorithms: Sequence[tuple[str, dict[str, Any]]]) -> None:
    for name, options in algorithms:
        algorithm = moea.algorithm(name, **options | {"population": _POPULATION})
        search = Search(problem, algorithm, seed=0, horizon=_GENERATIONS)
        search.start()
        for _ in range(_GENERATIONS - 1):
            search.step()
        population = search.population
        ranks(population.F, population.cv)
        search.accept(population[spread_subset(population.F, 2)])
        if problem.has_front:
            F = np.array(front_of(population).F)
            moea.indicators.igd(F, F)
            moea.indicators.igd_plus(F, F)
