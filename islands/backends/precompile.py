"""Compile a run's kernels once on a machine, so that its workers find them in the cache."""

import fcntl
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache

import moea
from islands.spec import IslandBlock
from islands.spec.references import OPERATORS
from moea.algorithms import registered_name
from moea.core.algorithm import Algorithm
from moea.problems import Problem
from moea.ranking.front import front_of, spread_subset
from moea.ranking.pareto import ranks
from moea.search import Search

_POPULATION = 200
"""Enough to reach the kernels of large populations."""
_GENERATIONS = 12


def precompile_once(
    problem: Problem, algorithms: Sequence[Algorithm], blocks: Sequence[IslandBlock]
) -> None:
    """Compile; or, if another process of this installation is at it, wait for that one."""
    try:
        # In the cache's folder, since NFS locks only a file that is open for writing.
        lock = Path(FunctionCache(precompile_once).cache_path, "compile.lock").open("a+b")  # noqa: SIM115
    except (OSError, RuntimeError):  # With no cache to fill, each worker compiles for itself.
        return
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fcntl.flock(lock, fcntl.LOCK_SH)
        except OSError:  # A disk without locks: each worker compiles what it lacks.
            pass
        else:
            _precompile(_stand_in(problem), _built_in(algorithms, blocks))


def _stand_in(problem: Problem) -> Problem:
    """A problem that uses the same kernels, but none of the user's code."""
    if problem.kind == "builtin" and not problem.repair:
        return problem
    if problem.space.encoding.is_ordinary:
        return moea.problem("dtlz2", n_obj=problem.n_obj)
    rng = np.random.default_rng(0)

    def objectives(x: dict[str, Any]) -> Any:
        return rng.random((len(next(iter(x.values()))), problem.n_obj))

    names = [f"x{k}" for k in range(len(problem.space.names))]
    variables = dict(zip(names, problem.space.variables, strict=True))
    return Problem(objectives, problem.n_obj, variables=variables, vectorized=True)


def _built_in(
    algorithms: Sequence[Algorithm], blocks: Sequence[IslandBlock]
) -> list[tuple[str, dict[str, Any]]]:
    """The name and the options of each built-in algorithm among these."""
    sizes = {registered_name(x): min(x.population, _POPULATION) for x in algorithms}
    options = {x.algorithm: x.options for x in blocks if isinstance(x.algorithm, str)}
    names = sorted(filter(None, sizes))
    return [(name, options.get(name, {}) | {"population": sizes[name]}) for name in names]


def _precompile(problem: Problem, algorithms: Sequence[tuple[str, dict[str, Any]]]) -> None:
    for name, options in algorithms:
        ours = {key: x for key, x in options.items() if key not in (*OPERATORS, "directions")}
        algorithm = moea.algorithm(name, **ours)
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
