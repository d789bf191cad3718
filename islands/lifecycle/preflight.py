"""Checks before any work starts: that the run fits in memory and on the disk."""

import logging
import math
import shutil
from collections.abc import Sequence
from pathlib import Path

import cluster
from islands.spec import Spec
from islands.spec.sources import LARGE_POPULATION
from islands.store.folder import Folder
from islands.store.layout import rows_in_a_file
from moea.core.budget import Budget
from moea.core.extras import Extras, is_text, returned_extras
from moea.core.limits import UNLIMITED
from moea.errors import InputError, argument, setting
from moea.problems import Problem

log = logging.getLogger("islands")

_COPIES_IN_MEMORY = 6
"""Parents, offspring, their pool, the survivors, and a generation on its way to the disk twice."""
_PAIR_BYTES = 400
"""The memory of an edge, or of any two islands that hear from each other, in each process."""
_COLUMN_BYTES = 256
"""What a Parquet file takes for each column beside its values and its name: about 220 bytes."""
_METRICS_BYTES = 96
_ARCHIVE_COPIES = 7
"""The answer, and in each of two checkpoints an archive, its waiting rows and a front."""
_TEXT_GROWTH = 2
"""Later texts may be longer than the first few."""
_OTHER_COLUMNS = 6
"""Of a solution: its generation, id, parent, birth, origin and violation."""


def check_capacity(spec: Spec, problem: Problem, budget: Budget) -> None:
    """Refuse a run that cannot fit in memory."""
    islands, columns = len(budget.sizes), _columns(problem)
    generation_bytes = _generation_rows(spec, budget) * 8 * columns
    pairs, migrants = _traffic(spec, budget)
    needed = _COPIES_IN_MEMORY * generation_bytes + migrants * 8 * columns + pairs * _PAIR_BYTES
    memory = cluster.usable_memory()
    if needed > memory and not cluster.address_in_use(spec.resources.address):
        raise InputError(
            f"{sum(budget.sizes):,} solutions of {problem.n_var:,} variables on {islands:,} "
            f"islands need about {in_units(needed)} of memory, and this job has "
            f"{in_units(memory)}; lower the population or the islands, or join a cluster with "
            f"{argument('address')}."
        )
    _warn_of_large_islands(spec, max(budget.sizes))


def extra_bytes(extras: Extras) -> list[int]:
    """The most that a row takes for each extra output, judged by these rows."""
    texts = {
        name: max(len(text.encode()) for text in values.tolist())
        for name, values in extras.items()
        if is_text(values)
    }
    return [8 + _TEXT_GROWTH * texts.get(name, 0) for name in returned_extras(extras)]


def announce_history(
    spec: Spec,
    problem: Problem,
    budget: Budget,
    folder: Folder,
    extras: Sequence[int],
    generations_done: int = 0,
) -> None:
    """Say how large the history may grow, and warn if that does not fit on the disk.

    `extras` are the bytes of each extra output.
    """
    islands, record = len(budget.sizes), spec.record
    row_bytes = 8 * _columns(problem) + sum(extras)
    generation_bytes = _generation_rows(spec, budget) * row_bytes
    migrants = _traffic(spec, budget)[1]
    file_bytes = (_columns(problem) + len(extras)) * _COLUMN_BYTES
    # A file is closed once it is half full, and holds a generation at least.
    capacity = rows_in_a_file(row_bytes, islands)
    files = sum(min(1.0, size / max(capacity // 2, 1)) for size in budget.sizes)
    stored = generation_bytes + files * file_bytes
    per_generation = stored * (record.evaluations + (record.every and 1 / record.every))
    per_generation += migrants * 8 * (problem.n_obj + 6) / spec.migration.interval
    per_generation += islands * _METRICS_BYTES
    if budget.generations == UNLIMITED:
        log.info("History: up to %s for each generation.", in_units(per_generation))
        return
    # The first and the last generation are always kept. So are a front and two checkpoints.
    history = per_generation * (budget.generations - generations_done) + 2 * stored
    # A checkpoint also keeps a version of each file that is still growing.
    history += min(history, islands * (1 + record.evaluations) * capacity * row_bytes)
    if record.archive:
        archived = min(islands * record.archive_size, budget.evaluations)
        history += _ARCHIVE_COPIES * archived * row_bytes
    history += (islands * (2 + record.evaluations) + 5) * file_bytes + 5 * generation_bytes
    log.info("History: up to %s in %s.", in_units(history), folder)
    if folder.local:
        existing = next(p for p in (Path(folder.root), *Path(folder.root).parents) if p.exists())
        if history > (free := shutil.disk_usage(existing).free):
            log.warning(
                "The history may not fit in the %s that is free. Keep fewer generations with "
                f"{setting('record.every', 10)}, or choose another {argument('out')}.",
                in_units(free),
            )


def _columns(problem: Problem) -> int:
    return problem.n_var + problem.n_obj + problem.n_con + _OTHER_COLUMNS


def _generation_rows(spec: Spec, budget: Budget) -> int:
    kept: int = sum(x.count * x.options["keep"] for x in spec.islands if x.algorithm == "auto")
    return max(sum(budget.sizes), kept)


def _warn_of_large_islands(spec: Spec, size: int) -> None:
    is_auto = all(block.algorithm == "auto" for block in spec.islands)
    if is_auto and not spec.groups and size >= LARGE_POPULATION:
        log.warning(
            "An island of %s solutions converges slowly. With %s in place of islands, so large a "
            "population finds a far better front.",
            f"{size:,}",
            argument("groups", "auto"),
        )


def _traffic(spec: Spec, budget: Budget) -> tuple[int, int]:
    """Roughly, the pairs of islands that hear from each other, and the migrants of an epoch."""
    islands, migration = len(budget.sizes), spec.migration
    given = migration.topology
    options = given if isinstance(given, dict) else {"name": given}
    name = options.get("name") if isinstance(options.get("name"), str) else None
    degrees = {"none": 0, "complete": islands - 1, "ring": 2}
    degrees |= dict.fromkeys(("hypercube", "exponential"), islands.bit_length())
    degree = options.get("degree") or degrees.get(str(name).lower(), 4)
    edges = len(given) if isinstance(given, list) else islands * min(degree, islands - 1)
    each = migration.count or math.ceil(migration.fraction * max(budget.sizes))
    each = min(each, _generation_rows(spec, budget))
    if spec.groups:  # All the groups of a process read one copy of each message.
        return islands, sum(budget.sizes)
    return islands * islands if spec.portfolio else edges, edges * each


def in_units(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
