"""The front of a whole run, merged from the pieces that lie beside a checkpoint."""

import numpy as np
import pyarrow as pa

from islands.store.commit import Commit
from islands.store.extras import widened
from islands.store.folder import Folder
from islands.store.manifest import Manifest
from islands.store.tables import from_parquet, numbers, rows_of
from moea.arrays import Floats
from moea.core.limits import whole_number
from moea.core.population import FAILED_VIOLATION, Population
from moea.decision.subset import representative_subset, trimmed_front
from moea.ranking.front import front_of, spread_subset


def merged_front(folder: Folder, manifest: Manifest, commit: Commit) -> pa.Table | None:
    """Merge a commit's front pieces, to the same rows however islands were spread over hosts."""
    if not commit.front_pieces:
        return None
    names = sorted(commit.front_pieces, key=lambda name: (len(name), name))
    pieces = (widened(from_parquet(folder.read(name)), commit.extras) for name in names)
    table = front_rows(pa.concat_tables(pieces), manifest)
    size = manifest["spec"]["record"].get("front_size", len(table))
    if len(table) <= size:
        return table
    return rows_of(table, trimmed_front(np.nan_to_num(minimised(table, manifest)), size))


def front_rows(table: pa.Table, manifest: Manifest) -> pa.Table:
    """The non-dominated feasible rows of a table, or else the least infeasible."""
    X = numbers(table, [variable["name"] for variable in manifest["problem"]["variables"]])
    cv = numbers(table, ["cv"])[:, 0] if manifest["problem"]["constraints"] else np.zeros(len(X))
    F, rows = minimised(table, manifest), np.arange(len(table))
    failed = np.isnan(F[:, 0]) & ~(cv > 0)  # Objectives that were skipped come with a violation.
    cv[failed], F[np.isnan(F)] = FAILED_VIOLATION, np.inf
    front = front_of(Population(X, F, X[:, :0], cv, rows, rows, rows, failed))
    return rows_of(table, front.id)


def minimised(table: pa.Table, manifest: Manifest) -> Floats:
    """A table's objectives as a matrix in which less is better."""
    objectives = manifest["problem"]["objectives"]
    F = numbers(table, [objective["name"] for objective in objectives])
    F *= [-1.0 if objective["maximize"] else 1.0 for objective in objectives]
    return F


def best_rows(table: pa.Table, manifest: Manifest, count: int, extremes: bool = False) -> pa.Table:
    """Up to `count` rows that represent a front, led by its compromise or by its extremes."""
    subset = spread_subset if extremes else representative_subset
    return rows_of(
        table, subset(np.nan_to_num(minimised(table, manifest)), whole_number("best", count, 1))
    )
