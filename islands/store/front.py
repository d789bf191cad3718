"""A stored run's answer, from the pieces that lie beside a checkpoint and from its history."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from islands.store.commit import Commit
from islands.store.extras import widened
from islands.store.folder import Folder
from islands.store.history import read_table
from islands.store.kept import KeptRows, errors_of_means, present_rows
from islands.store.manifest import Manifest, first_serial
from islands.store.steering import limited_columns, misses, preferences_of, stored_steering
from islands.store.tables import numbers, rows_of
from moea.arrays import Floats, Ints
from moea.core.limits import whole_number
from moea.core.population import FAILED_VIOLATION, Population, no_columns
from moea.decision.answer import answer
from moea.decision.means import error_extras
from moea.decision.subset import representative_subset
from moea.ranking.front import front_of, repeats, spread_subset


class StoredAnswer(NamedTuple):
    """An `Answer` as tables."""

    front: pa.Table
    archive: pa.Table


def stored_answer(
    folder: Folder, manifest: Manifest, commit: Commit, candidates: pa.Table | None = None
) -> StoredAnswer | None:
    """The answer as of a commit, however islands were spread over hosts; None before the first.

    `candidates` stand in for the pieces of a checkpoint that is lost.
    """
    if candidates is None:
        if not commit.front_pieces:
            return None
        names = sorted(commit.front_pieces, key=lambda name: (len(name), name))
        candidates = pa.concat_tables(widened(read_table(folder, x), commit.extras) for x in names)
    if first_serial(manifest):
        candidates = rows_of(candidates, present_rows(candidates, manifest))
        if not len(candidates):
            return None
    problem, kept = manifest["problem"], KeptRows(folder, manifest, commit, candidates)
    results = [x["name"] for x in problem["objectives"]] + ["cv"] * bool(problem["constraints"])
    results = list(dict.fromkeys(results + limited_columns(candidates, manifest)))
    steering = stored_steering(manifest)
    exhausted = (commit.stop.get("met") or [None])[0] == "exhausted"
    front, archive = answer(
        _distinct(candidates, manifest),
        None if exhausted else manifest["spec"]["record"].get("front_size"),
        (_results(rows, manifest, addresses) for addresses, rows in kept.recorded(results)),
        steering,
    )
    table = kept.at(archive.id)
    if front is archive:
        return StoredAnswer(table, table)
    order = archive.id.argsort()
    return StoredAnswer(rows_of(table, order[archive.id[order].searchsorted(front.id)]), table)


def front_rows(table: pa.Table, manifest: Manifest) -> pa.Table:
    """The non-dominated feasible rows of a table, or else the least infeasible."""
    return rows_of(table, front_of(_distinct(table, manifest)).id)


def _distinct(table: pa.Table, manifest: Manifest) -> Population:
    """The results of a table's solutions, each once, with their row numbers as ids."""
    X = numbers(table, [variable["name"] for variable in manifest["problem"]["variables"]])
    rows = _results(table, manifest, np.arange(len(table)))
    if (errors := errors_of_means(table, manifest)) is None:
        return rows[~repeats(X, np.column_stack((rows.F, rows.cv)))]
    rows.extras = error_extras(errors)
    return rows[~repeats(X, 1.0 * np.isnan(errors))]


def _results(table: pa.Table, manifest: Manifest, ids: Ints) -> Population:
    """A table's objectives and violations. The ids stand in for all else."""
    F = minimised(table, manifest)
    cv = numbers(table, ["cv"])[:, 0] if manifest["problem"]["constraints"] else np.zeros(len(F))
    failed = np.isnan(F[:, 0]) & ~(cv > 0)  # Objectives that were skipped come with a violation.
    cv[failed], F[np.isnan(F)] = FAILED_VIOLATION, np.inf
    X = ids[:, None].astype(np.float64)
    G = misses(table, manifest)[:, None] if preferences_of(manifest).limits else no_columns(len(F))
    return Population(X, F, G, cv, ids, ids, ids, failed)


def minimised(table: pa.Table, manifest: Manifest) -> Floats:
    """A table's objectives as a matrix in which less is better."""
    objectives = manifest["problem"]["objectives"]
    F = numbers(table, [objective["name"] for objective in objectives])
    F *= [-1.0 if objective["maximize"] else 1.0 for objective in objectives]
    return F


def best_rows(
    table: pa.Table, manifest: Manifest, count: int, extremes: bool = False, lead: int | None = None
) -> pa.Table:
    """Up to `count` rows that represent a front, led by its extremes, or else by one solution.

    That is the one with the id `lead` if the table has it, and otherwise the compromise.
    """
    F, count = np.nan_to_num(minimised(table, manifest)), whole_number("best", count, 1)
    if extremes:
        return rows_of(table, spread_subset(F, count))
    ids = [] if lead is None else table["id"].to_pylist()
    return rows_of(table, representative_subset(F, count, ids.index(lead) if lead in ids else None))
