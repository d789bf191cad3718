"""Compile kernels before they are needed, so that a run and its workers find them in the cache."""

import itertools
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

import cluster
import moea
from islands.migration.elites import elites
from islands.spec import IslandBlock
from islands.spec.references import OPERATORS
from islands.store.column_buffer import ColumnBuffer
from islands.store.file_lock import FileLock
from moea.algorithms import registered_name
from moea.algorithms.families.options import DirectionBased
from moea.core.algorithm import Algorithm
from moea.core.population import Population
from moea.kernels.jit import cache_folder, is_cached
from moea.problems import Problem
from moea.randomness import next_bits
from moea.ranking.front import front_of, repeats
from moea.ranking.pareto import ranks
from moea.ranking.replacement import improved
from moea.ranking.stacked import front_sizes
from moea.ranking.subset import best_subset
from moea.search import Search
from moea.threads import usable_threads

_POPULATION = 200
"""Enough to reach the kernels of large populations."""
_GENERATIONS = 12
_WAIT_SECONDS = 300.0
_runs = itertools.count()


@contextmanager
def compiling_ahead(n_obj: int, algorithms: Sequence[Algorithm], *, trims: bool) -> Iterator[None]:
    """In a process's first run on an empty cache, compile its later kernels on a second core.

    `trims` says whether the run limits the size of its front.
    """
    # Every run needs `next_bits`, so it tells whether one has been here.
    if next(_runs) or is_cached(next_bits) or min(cluster.usable_cpus(), usable_threads()) < 2:
        yield
        return
    names = sorted({name for x in algorithms if (name := registered_name(x))})
    call = f"from {__name__} import compile_later_kernels as call; call({n_obj}, {names}, {trims})"
    # The packages come from where ours did, and never from the user's folder.
    paths = {"PYTHONPATH": str(Path(moea.__file__).parents[1])}
    silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen([sys.executable, "-Pc", call], env=os.environ | paths, **silent) as other:
        try:
            yield
        finally:
            other.kill()


def compile_later_kernels(n_obj: int, algorithms: list[str], trims: bool) -> None:
    """The kernels that record, select and migrate, while the run compiles its first steps."""
    F, ids = np.random.default_rng(0).random((2 * _POPULATION, n_obj)), np.arange(2 * _POPULATION)
    rows = Population(F, F, np.empty((len(F), 0)), np.zeros(len(F)), ids, ids, ids)
    problem = Problem(np.copy, n_obj, 0, 1, n_var=n_obj, vectorized=True)

    def compile_selection(*, by_directions: bool) -> None:
        for algorithm in map(moea.algorithm, algorithms):
            if isinstance(algorithm, DirectionBased) == by_directions:
                search = Search(problem, algorithm, seed=0, horizon=_GENERATIONS)
                search.start()
                search.state.generation = _GENERATIONS
                search.accept(rows[:_POPULATION])

    # The others may rank their first generation, which the run is compiling at this moment.
    compile_selection(by_directions=True)
    front_sizes(F, rows.offsets)
    moea.indicators.igd(F, F)
    ColumnBuffer(rows, len(rows)).add(rows, np.array([[0, len(rows), 1]]))
    repeats(F)
    compile_selection(by_directions=False)
    elites(rows, np.array([2]), [(0, 0, 0)])
    improved(rows[:1], rows)
    ranks(F[:_POPULATION], rows.cv[:_POPULATION])
    if trims:
        best_subset(F, _POPULATION // 2)
    moea.indicators.hypervolume(front_of(rows).F, np.full(n_obj, 2.0))


def precompile_once(
    problem: Problem, algorithms: Sequence[Algorithm], blocks: Sequence[IslandBlock]
) -> None:
    """Compile; or, if another process of this installation is at it, wait for that one."""
    if (folder := cache_folder(next_bits)) is None:
        return
    # With no cache to fill, or a disk without locks, each worker compiles what it lacks.
    with suppress(OSError), closing(FileLock(folder / "compile.lock")) as lock:
        if lock.take():
            _precompile(_stand_in(problem), _built_in(algorithms, blocks))
            return
        deadline = time.monotonic() + _WAIT_SECONDS
        while not lock.take() and time.monotonic() < deadline:
            time.sleep(0.05)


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
        front_sizes(population.F, population.offsets)
        search.accept(population[elites(population, np.array([1]), [(0, 0, 0)])])
        if problem.has_front:
            F = np.array(front_of(population).F)
            moea.indicators.igd(F, F)
            moea.indicators.igd_plus(F, F)
