"""Checks before any work starts: that the run fits in memory and on the disk."""

import logging
import os
import shutil
from pathlib import Path

import cluster
from islands.engine.stopping import UNLIMITED
from islands.spec import Spec
from islands.store.folder import Folder
from moea.core.budget import Budget
from moea.errors import InputError
from moea.problems import Problem

log = logging.getLogger("islands")

_COPIES_IN_MEMORY = 6
"""Parents, offspring, their pool, the survivors, and a generation on its way to the disk twice."""


def check_capacity(
    spec: Spec, problem: Problem, budget: Budget, folder: Folder, generations_done: int = 0
) -> None:
    """Refuse a run that cannot fit in memory, and warn if its history may not fit on the disk."""
    record = spec.record
    generation_bytes = sum(budget.sizes) * 8 * (problem.n_var + problem.n_obj + problem.n_con + 2)
    needed, memory = _COPIES_IN_MEMORY * generation_bytes, _memory()
    if needed > memory and not cluster.address_in_use(spec.resources.address):
        raise InputError(
            f"{sum(budget.sizes):,} solutions of {problem.n_var:,} variables need about "
            f"{in_units(needed)} of memory, and this machine has {in_units(memory)}; "
            "lower the population or the islands, or join a cluster with --address."
        )
    per_generation = generation_bytes * (record.evaluations + (record.every and 1 / record.every))
    if budget.generations == UNLIMITED:
        log.info("History: up to %s for each generation.", in_units(per_generation))
        return
    history = per_generation * (budget.generations - generations_done) + generation_bytes
    log.info("History: up to %s in %s.", in_units(history), folder)
    if folder.local:
        existing = next(p for p in (Path(folder.root), *Path(folder.root).parents) if p.exists())
        if history > (free := shutil.disk_usage(existing).free):
            log.warning(
                "The history may not fit in the %s that is free. Keep fewer generations with "
                "--set record.every=10, or choose another --out.",
                in_units(free),
            )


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
