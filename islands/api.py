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
    """Optimise `problem` on islands, or on subspace groups, and record it under `out`.

    `problem` is ours, pymoo's or pygmo's, a name, `FILE.py:OBJECT`, or a function that returns a
    problem. `algorithm` is one algorithm or name, or a list to deal the islands among. `initial`
    is a file, a run, a table or an array. The arguments override `spec`, a TOML file or a `Spec`,
    and `settings` reaches any other setting, as in `{"record.every": 10}`. `progress` is called
    a few times a second.

    Raises `InputError` before any work starts, and `RunFailed` or `KeyboardInterrupt` for a run
    that `resume` can take up.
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
    """Go on from the last checkpoint; a larger budget, given as the new total, extends the run.

    A run stores no code, so what it was given as the user's own Python objects (`problem`,
    `algorithm`, `migration`) must be given again. `changed_problem` accepts a problem whose code
    or data has changed.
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
    """Repeat a run into `out`, row for row; an async one follows its log of deliveries."""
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
