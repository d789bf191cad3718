"""The Python entry points. They make the same spec as a TOML file or the flags do."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from islands.lifecycle.resume import Location, replay_run, resume_run
from islands.lifecycle.start import start
from islands.progress import Watch
from islands.spec import Migration, Spec, build_spec
from islands.spec.references import anchor
from islands.spec.sources import as_values, file_values
from islands.store.run import Run


def run(
    problem: Any = None,
    algorithm: Any = None,
    *,
    islands: int | None = None,
    groups: int | None = None,
    population: int | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    out: Location | None = None,
    migration: Migration | Mapping[str, Any] | None = None,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    initial: Any = None,
    spec: Spec | Location | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Watch | None = None,
) -> Run:
    """Optimise a problem on islands or subspace groups, and record the run.

    Args:
        problem: A problem of ours, pymoo's or pygmo's, a name, `FILE.py:OBJECT`, or a function that
            returns a problem.
        algorithm: An algorithm or its name, or a list of them to divide the islands among.
        islands: The number of populations.
        groups: The number of subspace groups to split one population into, in place of `islands`.
        population: The solutions in one algorithm instance.
        generations: The budget in generations, the first included.
        evaluations: The budget in evaluations of all islands together.
        seed: The seed of all random streams. By default one is drawn and recorded.
        out: A new folder or `s3://` URI for the run. By default one under `runs/`.
        migration: A `Migration`, or its settings as a mapping.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        initial: Points to start from: a CSV or Parquet file, a run, a table or an array.
        spec: A TOML file or a `Spec`, which the other arguments override.
        settings: Any other settings by dotted name, as in `{"record.every": 10}`.
        progress: Called with a `Progress` a few times a second.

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
    given = {
        "problem.name": problem,
        "groups.count": groups,
        "seed": seed,
        "out": None if out is None else os.fspath(out),
        "initial": os.fspath(initial) if is_file else None,
        "migration": dict(migration) if isinstance(migration, Mapping) else migration,
        **_resources(backend, workers, address),
        **_budget(generations, evaluations),
        **(settings or {}),
    }
    values = as_values(spec) if isinstance(spec, Spec) else file_values(spec)
    built = build_spec(
        values, algorithms=algorithm, islands=islands, population=population, settings=given
    )
    values = as_values(built)
    anchor(values, Path.cwd())
    return start(Spec.parse(values), progress, None if is_file else initial)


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
    settings: Mapping[str, Any] | None = None,
    progress: Watch | None = None,
) -> Run:
    """Resume a run from its last checkpoint, or extend it to a larger budget.

    A run stores no code, so whatever it was given as a Python object must be given again.

    Args:
        location: The run's folder or `s3://` URI.
        generations: A new total budget in generations.
        evaluations: A new total budget in evaluations.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        problem: The run's problem, if it was a Python object or its file has moved.
        algorithm: The run's algorithm, or a list of them, if they were Python objects.
        migration: The run's migration settings, if a policy was a Python object.
        changed_problem: Accept a problem whose code or data has changed.
        settings: Dotted settings of `stop`, `checkpoint` or `resources`.
        progress: Called with a `Progress` a few times a second.

    Returns:
        The finished run.

    Raises:
        InputError: There is no usable run at `location`, another process is writing it, its problem
            has changed, or a setting cannot be used.
        RunFailed: The run failed after it had started. `resume` continues it.
        KeyboardInterrupt: The run was interrupted. `resume` continues it.
    """
    given = _resources(backend, workers, address) | _budget(generations, evaluations)
    objects = {"problem": problem, "algorithm": algorithm, "migration": migration}
    given |= settings or {}
    return resume_run(location, given, objects, changed_problem=changed_problem, watch=progress)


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
    progress: Watch | None = None,
) -> Run:
    """Reproduce a run up to its last checkpoint, row for row.

    An async run follows its log of deliveries.

    Args:
        location: The folder or `s3://` URI of the run to reproduce.
        out: A new folder or URI for the replay. By default one under `runs/`.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        problem: The run's problem, if it was a Python object or its file has moved.
        algorithm: The run's algorithm, or a list of them, if they were Python objects.
        migration: The run's migration settings, if a policy was a Python object.
        progress: Called with a `Progress` a few times a second.

    Returns:
        The new run.

    Raises:
        InputError: The run is still running or has saved nothing, its problem has changed, or `out`
            cannot be used.
        RunFailed: The run failed after it had started. `resume` continues it.
        KeyboardInterrupt: The run was interrupted. `resume` continues it.
    """
    objects = {"problem": problem, "algorithm": algorithm, "migration": migration}
    target = None if out is None else os.fspath(out)
    return replay_run(location, target, _resources(backend, workers, address), objects, progress)


def _resources(backend: str | None, workers: int | None, address: str | None) -> dict[str, Any]:
    return {
        "resources.backend": backend,
        "resources.workers": workers,
        "resources.address": address,
    }


def _budget(generations: int | None, evaluations: int | None) -> dict[str, Any]:
    return {"stop.generations": generations, "stop.evaluations": evaluations}
