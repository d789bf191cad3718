"""Carries a study from its definition to its tables, doing only the runs that are missing."""

import json
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from islands.display import run_counter
from islands.errors import RunFailed
from islands.lifecycle.start import probe_first_points
from islands.plan import Plan
from islands.spec import Resources
from islands.spec.sources import as_values
from islands.store.folder import Folder
from islands.store.lock import is_lock_file, lock_output
from islands.store.manifest import versions
from islands.store.tables import to_parquet
from islands.study import captions, continuity, layout, measures, tables
from islands.study.cells import Cell, Design, design_of
from islands.study.definition import Definition, Source, read_definition, shown
from islands.study.dispatch import Job, packed_for_ray, run_inline, run_on_ray
from islands.study.imported import Imported
from islands.study.latex import latex
from islands.study.reading import Study, read_manifest
from islands.study.results import tabulate
from islands.study.scoring import reference_kind
from islands.study.settings import imported_settings, settings_of
from islands.study.single_run import Outcome, Runner
from islands.upgrade.manifests import DEFAULTS
from moea.errors import InputError, argument

log = logging.getLogger("islands")

StudyManifest = dict[str, Any]


def run_study(
    study: Source,
    out: str | os.PathLike[str],
    *,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Callable[[int, int], None] | bool | None = None,
) -> Study:
    """Do the runs of a study that `out` does not hold yet, and write its tables.

    A failed run raises nothing: it is logged, marked in the results, and tried again by the next
    call.

    Args:
        study: A TOML file, or the same settings as a dict.
        out: The study's folder or `s3://` URI.
        backend: `auto`, `inline` or `ray`. The results are the same on each.
        workers: The most Ray actors to use.
        address: `HOST:PORT` of a running Ray cluster to join.
        progress: True to print the number of runs that have ended, or a function to call with
            that number and their total.

    Returns:
        The study.

    Raises:
        InputError: A setting cannot be used, or `out` holds something other than this study.
    """
    count = run_counter() if progress is True else progress or None
    definition, home = read_definition(study)
    folder = Folder(out)
    design = design_of(definition, home, _defaults(folder))
    if stored := _stored(folder):
        design = design._replace(cells=continuity.with_stored_keys(folder, stored, design.cells))
    cells = design.cells
    resources = _resources(cells, backend=backend, workers=workers, address=address)
    _keys(folder, design.all_cells)  # Refuses a foreign folder before anything is tried.
    jobs = _missing(folder, definition, cells)
    packed = packed_for_ray(_probed(jobs, resources), resources)
    with ExitStack() as stack:
        lock = lock_output(folder)
        stack.callback(lock.release)
        manifest = _manifest(folder, design)  # Afresh, now that nobody can change it.
        _write_manifest(folder, manifest)
        if warning := captions.archive_warning(manifest):
            log.warning("%s Set record.archive in the base to treat all alike.", warning)
        for cell in design.imported:
            for seed, front in cell.fronts.items():
                folder.publish(layout.front(cell.key, seed), front)
        total, errors = len({cell.key for cell in cells}) * len(definition.seeds), {}
        done = total - len(jobs)

        def on_outcome(job: Job, outcome: Outcome) -> None:
            nonlocal done
            lock.check()
            if outcome.error is None:
                _store(folder, job, outcome)
            else:
                errors[layout.front(job.cell.key, job.seed)] = outcome.error
                run = f"{job.cell.arm} on {job.cell.problem}, seed {job.seed}"
                log.warning("%s failed: %s", run, tables.last_line(outcome.error))
            done += 1
            if count:
                count(done, total)

        if count:
            count(done, total)
        history = tuple(x.name for x in design.indicators if x.name in measures.OF_HISTORY)
        runner = Runner(definition.snapshots, definition.keep_runs, history=history)
        try:
            if packed is None:
                run_inline(jobs, runner, on_outcome)
            else:
                run_on_ray(jobs, packed, runner, resources, on_outcome)
        finally:
            with suppress(InputError, OSError, RunFailed):
                lock.check()
                manifest["identities"] = continuity.identities(manifest, cells)
                _write_manifest(folder, manifest)
        return _finish(folder, manifest, design, errors)


def _resources(cells: Sequence[Cell], **given: Any) -> Resources:
    values = as_values(cells[0].spec.resources) if cells and given["backend"] != "inline" else {}
    if (given["workers"] or given["address"]) and values.get("backend") == "inline":
        del values["backend"]
    return Resources.parse(values | {key: x for key, x in given.items() if x is not None})


def _missing(folder: Folder, definition: Definition, cells: Sequence[Cell]) -> list[Job]:
    """Seed by seed, so that a fault in any arm shows early. Equal arms share their runs."""
    stored = set(folder.walk(layout.FRONTS))
    distinct = {cell.key: cell for cell in cells}.values()
    jobs = (Job(cell, seed) for seed in definition.seeds for cell in distinct)
    return [job for job in jobs if layout.front(job.cell.key, job.seed) not in stored]


def _probed(jobs: list[Job], resources: Resources) -> list[Job]:
    """Try each of the user's functions once, which also times it."""
    seconds: dict[str, float | None] = {}
    for cell, _ in jobs if not resources.address else ():
        if cell.problem not in seconds:
            probe_first_points(Plan(cell.spec, cell.instance, cell.inputs))
            seconds[cell.problem] = cell.inputs.seconds_each
        cell.inputs.seconds_each = seconds[cell.problem]
    return jobs


def _manifest(folder: Folder, design: Design) -> StudyManifest:
    """What `study.json` is to say. Refuses a folder that holds anything but this same study."""
    definition = design.definition
    arms = list(definition.all_arms())
    problems: StudyManifest = {
        label: {"evaluations": None, "reference": reference_kind(problem), "estimated": []}
        for label, problem in design.problems.items()
    }
    settings: StudyManifest = {problem: {} for problem in problems}
    for cell in design.all_cells:
        if isinstance(cell, Imported):
            settings[cell.problem][cell.arm] = imported_settings(cell)
            continue
        settings[cell.problem][cell.arm] = settings_of(cell)
        problems[cell.problem]["evaluations"] = cell.evaluations
        if target := _target(design, cell):
            problems[cell.problem]["target"] = target
    return {
        "format": layout.FORMAT,
        "status": "running",
        "name": definition.name,
        "problems": problems,
        "arms": arms,
        "baseline": definition.baseline or arms[0],
        "seeds": definition.seeds,
        "factors": list(definition.levels),
        "levels": {
            arm: {factor: shown(level) for factor, level in levels.items()}
            for arm, levels in definition.grid_arms().items()
        },
        "imported": list(definition.imported),
        "indicators": [*design.timings, *(x.name for x in design.indicators)],
        "maximised": sorted(x.name for x in design.indicators if x.maximised),
        "scaled": definition.scaled,
        "clock": design.clock,
        "target_from_snapshots": bool(design.targets),
        "average": definition.average,
        "output_size": definition.output_size,
        "keep_runs": definition.keep_runs,
        "keys": _keys(folder, design.all_cells),
        "identities": continuity.identities(_stored(folder), design.cells),
        "defaults": _defaults(folder),
        "versions": versions(),
        "settings": settings,
    }


def _target(design: Design, cell: Cell) -> str | None:
    """The target of a cell's problem, in words."""
    if (value := design.targets.get(cell.problem)) is not None:
        name, count = design.indicators[0].name, design.definition.snapshots
        return f"{measures.TITLES.get(name, name)} {value:g}, looked for in {count} snapshots"
    stop = cell.spec.stop
    if stop.target is None:
        return None
    return f"{measures.TITLES[stop.indicator]} {stop.target:g} in the run's own units"


def _defaults(folder: Folder) -> int:
    """The version of the defaults that the study began with."""
    return int(_stored(folder).get("defaults", DEFAULTS))


def _stored(folder: Folder) -> StudyManifest:
    """The folder's `study.json`; empty if it has none."""
    is_new = folder.size("") is not None or folder.size(layout.MANIFEST) is None
    return {} if is_new else read_manifest(folder)


def _keys(folder: Folder, cells: Sequence[Cell | Imported]) -> dict[str, dict[str, str]]:
    """The key of every cell that the folder has ever held, by problem and arm."""
    if folder.size("") is not None:
        raise InputError(f"{folder} is a file; give a folder as {argument('out')}.")
    keys: dict[str, dict[str, str]] = {}
    if folder.size(layout.MANIFEST) is not None:
        keys = read_manifest(folder)["keys"]
    elif any(not (is_lock_file(x) or x.startswith(layout.MANIFEST)) for x in folder.entries()):
        raise InputError(
            f"{folder} is not empty and holds no study; choose another {argument('out')}."
        )
    begun = {name.partition("-")[0] for name in folder.entries(layout.FRONTS)}
    for cell in cells:
        before = keys.setdefault(cell.problem, {}).get(cell.arm)
        if before != cell.key and before in begun:
            raise InputError(
                f"{folder} holds runs of {cell.arm!r} on {cell.problem} that were made with other "
                f"settings, code or another version; undo the change, or choose another "
                f"{argument('out')}."
            )
        keys[cell.problem][cell.arm] = cell.key
    return keys


def _write_manifest(folder: Folder, manifest: StudyManifest) -> None:
    folder.publish(layout.MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")


def _store(folder: Folder, job: Job, outcome: Outcome) -> None:
    run = job.cell.key, job.seed
    if outcome.files:
        folder.delete_folder(layout.run(*run))
    for name, data in outcome.files.items():
        folder.publish(f"{layout.run(*run)}/{name}", data)
    if outcome.snapshots:
        folder.publish(layout.snapshots(*run), outcome.snapshots)
    folder.publish(layout.front(*run), outcome.front)


def _finish(
    folder: Folder,
    manifest: StudyManifest,
    design: Design,
    errors: dict[str, str],
) -> Study:
    results, curves, scoring = tabulate(folder, design, errors)
    folder.publish(layout.RESULTS, to_parquet(results))
    folder.publish(layout.CURVES, to_parquet(curves))
    for problem, facts in scoring.items():
        manifest["problems"][problem] |= facts
    _write_manifest(folder, manifest | {"status": "failed" if errors else "finished"})
    study = Study(folder.address)
    folder.publish(layout.MARKDOWN, tables.markdown(study).encode())
    folder.publish(layout.LATEX, latex(study).encode())
    return study
