"""The Python entry points. They make the same spec as a TOML file or the flags do."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from islands.display import watching
from islands.lifecycle.replay import replay_run
from islands.lifecycle.rerun import start_or_resume
from islands.lifecycle.resume import Location, resume_run
from islands.lifecycle.start import start
from islands.progress import Watch
from islands.spec import Migration, Spec, build_spec
from islands.spec.references import anchor
from islands.spec.sources import as_values, file_values
from islands.store.run import Run
from moea.decision.choice import ByObjective
from moea.decision.limits import Limits
from moea.errors import renaming

Watching = Watch | bool | Sequence[Watch | bool] | None

_SETTINGS = {
    "groups": "groups.count",
    "generations": "stop.generations",
    "evaluations": "stop.evaluations",
    "backend": "resources.backend",
    "workers": "resources.workers",
    "address": "resources.address",
}
"""The setting that each of these arguments stands for."""


def run(
    problem: Any = None,
    algorithm: Any = None,
    *,
    islands: int | str | None = None,
    groups: int | str | None = None,
    parallel: int | str | None = None,
    population: int | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    out: Location | None = None,
    resume: bool = False,
    migration: Migration | Mapping[str, Any] | None = None,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    simulate: int | Mapping[str, Any] | None = None,
    initial: Any = None,
    aim: ByObjective = None,
    limits: Limits = None,
    weights: ByObjective = None,
    spec: Spec | Location | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Watching = None,
) -> Run:
    """Optimise a problem on islands or subspace groups, and record the run.

    Args:
        problem: A problem of ours, pymoo's or pygmo's, a name, `FILE.py:OBJECT`, or a function that
            returns a problem.
        algorithm: An algorithm or its name, or a list of them to divide the islands among.
        islands: The number of populations; `"auto"` chooses it from the workers and the budget.
        groups: The number of subspace groups to split one population into, in place of `islands`;
            `"auto"` chooses it from the population.
        parallel: The evaluations to keep going at a time, for a costly function; `"auto"` is one
            for each worker. The run lays itself out for that, and takes results as they finish.
        population: The solutions in one algorithm instance.
        generations: The budget in generations, the first included.
        evaluations: The budget in evaluations of all islands together.
        seed: The seed of all random streams. By default one is drawn and recorded.
        out: A new folder or URI for the run. By default one under `runs/`.
        resume: If `out` already holds this same run, go on with it, up to the budget given here.
        migration: A `Migration`, or its settings as a mapping.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        simulate: Run on a simulated cluster, in this process: its number of workers, or its
            settings, as in `{"workers": 256, "seconds": "lognormal", "latency": 0.001}`.
        initial: Points to start from: a CSV or Parquet file, a run, a table or an array.
        aim: Values of objectives to steer the search to, by name or in order.
        limits: Limits on any columns to steer it within, as `Run.choose` takes them.
        weights: How much each objective matters to it, by name or in order.
        spec: A TOML file or a `Spec`, which the other arguments override.
        settings: Any other settings by dotted name, as in `{"record.every": 10}`.
        progress: True for a progress bar, a function to call with a `Progress` a few times a
            second, or a list of both. The function may raise `Stop`.

    Returns:
        The finished run.

    Raises:
        InputError: A setting, the problem or `out` cannot be used.
        RunFailed: The run failed after it had started. `resume` continues it.
        KeyboardInterrupt: The run was interrupted. `resume` continues it.
    """
    is_file = isinstance(initial, str | os.PathLike)
    if isinstance(algorithm, str):
        algorithm = [name.strip() for name in algorithm.split(",")]
    elif not isinstance(algorithm, Sequence):
        algorithm = [] if algorithm is None else [algorithm]
    named: dict[str, Any] = {"generations": generations, "evaluations": evaluations}
    named |= {"groups": groups, "backend": backend, "workers": workers, "address": address}
    given = {
        "problem.name": problem,
        "parallel": parallel,
        "seed": seed,
        "aim": aim,
        "limits": limits,
        "weights": weights,
        "out": None if out is None else os.fspath(out),
        "initial": os.fspath(initial) if is_file else None,
        "migration": dict(migration) if isinstance(migration, Mapping) else migration,
        **_simulation(simulate),
        **_as_settings(named),
        **(settings or {}),
    }
    values = as_values(spec) if isinstance(spec, Spec) else file_values(spec)
    with _in_own_words(named | {"population": population}), watching(progress) as watch:
        built = build_spec(
            values, algorithms=algorithm, islands=islands, population=population, settings=given
        )
        values = as_values(built)
        anchor(values, Path.cwd())
        begin = start_or_resume if resume else start
        return begin(Spec.parse(values), watch, None if is_file else initial)


def resume(
    location: Location,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    problem: Any = None,
    algorithm: Any = None,
    migration: Migration | None = None,
    changed_problem: bool = False,
    aim: ByObjective = None,
    limits: Limits = None,
    weights: ByObjective = None,
    settings: Mapping[str, Any] | None = None,
    progress: Watching = None,
) -> Run:
    """Resume a run from its last checkpoint, or extend it to a larger budget.

    A run stores no code, so whatever it was given as a Python object must be given again.

    Args:
        location: The run's folder or URI.
        generations: A new total budget in generations.
        evaluations: A new total budget in evaluations.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        problem: The run's problem, if it was a Python object or its file has moved.
        algorithm: The run's algorithm, or a list of them, if they were Python objects.
        migration: The run's migration settings, if a policy was a Python object.
        changed_problem: The model has changed: evaluate the survivors again, and set all earlier
            results aside.
        aim: A new aim to steer to. `{}` drops the run's own, here and for the next two.
        limits: New limits to steer within.
        weights: New weights to steer by.
        settings: Dotted settings of `stop`, `checkpoint` or `resources`.
        progress: True for a progress bar, a function to call with a `Progress` a few times a
            second, or a list of both. The function may raise `Stop`.

    Returns:
        The finished run.

    Raises:
        InputError: There is no usable run at `location`, another process is writing it, its problem
            has changed, or a setting cannot be used.
        RunFailed: The run failed after it had started. `resume` continues it.
        KeyboardInterrupt: The run was interrupted. `resume` continues it.
    """
    named: dict[str, Any] = {"generations": generations, "evaluations": evaluations}
    named |= {"backend": backend, "workers": workers, "address": address}
    objects = {"problem": problem, "algorithm": algorithm, "migration": migration}
    given = _as_settings(named) | {"aim": aim, "limits": limits, "weights": weights}
    given |= settings or {}
    with _in_own_words(named), watching(progress) as watch:
        return resume_run(location, given, objects, changed_problem=changed_problem, watch=watch)


def replay(
    location: Location,
    *,
    out: Location | None = None,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    problem: Any = None,
    algorithm: Any = None,
    migration: Migration | None = None,
    progress: Watching = None,
) -> Run:
    """Reproduce a run up to its last checkpoint, row for row.

    An async run follows its log of deliveries.

    Args:
        location: The folder or URI of the run to reproduce.
        out: A new folder or URI for the replay. By default one under `runs/`.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        problem: The run's problem, if it was a Python object or its file has moved.
        algorithm: The run's algorithm, or a list of them, if they were Python objects.
        migration: The run's migration settings, if a policy was a Python object.
        progress: True for a progress bar, a function to call with a `Progress` a few times a
            second, or a list of both. The function may raise `Stop`.

    Returns:
        The new run. If its rows are not the original's, a warning and `summary["replay"]` say so.

    Raises:
        InputError: The run is still running or has saved nothing, its problem has changed, or `out`
            cannot be used.
        RunFailed: The run failed after it had started. `resume` continues it.
        KeyboardInterrupt: The run was interrupted. `resume` continues it.
    """
    objects = {"problem": problem, "algorithm": algorithm, "migration": migration}
    target = None if out is None else os.fspath(out)
    named = {"backend": backend, "workers": workers, "address": address}
    with _in_own_words(named), watching(progress) as watch:
        return replay_run(location, target, _as_settings(named), objects, watch)


def _as_settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {_SETTINGS[name]: value for name, value in arguments.items()}


def _simulation(given: Any) -> dict[str, Any]:
    """A table replaces that of a spec's file, and a number only its workers."""
    return {"simulate": dict(given)} if isinstance(given, Mapping) else {"simulate.workers": given}


def _in_own_words(arguments: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Have an error about a setting name the argument that gave it."""
    patterns = {name: re.escape(key) for name, key in _SETTINGS.items()}
    patterns["population"] = r"\S+\.population"
    return renaming({patterns[name]: name for name, x in arguments.items() if x is not None})
