"""Checks before any work starts: will the run fit, and does the user's function answer rightly."""

import logging
import os
import shutil
from pathlib import Path
from time import perf_counter

import numpy as np

import cluster
from islands.evaluation.evaluator import joined
from islands.plan import UNLIMITED, Plan
from islands.store.folder import Folder
from moea.errors import InputError
from moea.search import Search

log = logging.getLogger("islands")

_COPIES_IN_MEMORY = 6
"""Parents, offspring, their pool, the survivors, and a generation on its way to the disk twice."""
_PROBE_POINTS = 5
_PROBE_SECONDS = 0.1


def check_room(plan: Plan, folder: Folder, generations_done: int = 0) -> None:
    problem, record = plan.problem, plan.spec.record
    generation_bytes = sum(plan.sizes) * 8 * (problem.n_var + problem.n_obj + problem.n_con + 2)
    needed, memory = _COPIES_IN_MEMORY * generation_bytes, _memory()
    if needed > memory and not cluster.address_in_use(plan.spec.resources.address):
        raise InputError(
            f"{sum(plan.sizes):,} solutions of {problem.n_var:,} variables need about "
            f"{in_units(needed)} of memory, and this machine has {in_units(memory)}; "
            "lower the population or the islands, or join a cluster with --address."
        )
    per_generation = generation_bytes * (record.evaluations + (record.every and 1 / record.every))
    if plan.budget.generations == UNLIMITED:
        log.info("History: up to %s for each generation.", in_units(per_generation))
        return
    history = per_generation * (plan.budget.generations - generations_done) + generation_bytes
    log.info("History: up to %s in %s.", in_units(history), folder)
    if folder.local:
        existing = next(p for p in (Path(folder.root), *Path(folder.root).parents) if p.exists())
        if history > (free := shutil.disk_usage(existing).free):
            log.warning(
                "The history may not fit in the %s that is free. Keep fewer generations with "
                "--set record.every=10, or choose another --out.",
                in_units(free),
            )


def probe(plan: Plan) -> None:
    """Evaluate the run's very first points here, and keep the results so that none is wasted.

    A wrong shape is then refused before Ray starts, and the time taken tells `auto` what to do.
    """
    problem, resources = plan.problem, plan.spec.resources
    if problem.kind != "function" or not resources.probe or resources.custom:
        return
    search = Search(problem, plan.arrangement.algorithms[0], seed=plan.seed, horizon=1)
    X = problem.space.to_values(search.first_points(plan.initial_rows(0)))
    ids = np.arange(len(X))
    size = len(X) if problem.vectorized else 1
    parts, seconds, answered = [], [], False
    for start in range(0, min(len(X), _PROBE_POINTS), size):
        began = perf_counter()
        parts.append(problem.evaluate(X[start : start + size], ids[start : start + size]))
        seconds.append((perf_counter() - began) / size)
        answered |= len(parts[-1].errors) < size
        if answered and sum(seconds) > _PROBE_SECONDS:
            break
    # Failures here may only mean that the function needs a worker's machine.
    if answered or not cluster.address_in_use(resources.address):
        plan.inputs.probed = joined(parts)
    if answered:
        times = [t for t, part in zip(seconds, parts, strict=True) if len(part.errors) < size]
        plan.inputs.seconds_each = min(times)


def in_units(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def _memory() -> int:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if limit.exists() else ""
    return min(total, int(text)) if text.isdigit() else total
