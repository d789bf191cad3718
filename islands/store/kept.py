"""A table of solutions and those of a run's history, read a file and a few columns at a time."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pyarrow as pa

from islands.store import layout
from islands.store.commit import Commit
from islands.store.folder import Folder
from islands.store.history import HistoryTable
from islands.store.manifest import Manifest, first_serial
from islands.store.tables import numbers, rows_of
from moea.arrays import Floats, Ints
from moea.core.population import ORIGIN_SHIFT
from moea.decision.means import mean_columns

_FILE_SHIFT = 32


def present_rows(table: pa.Table, manifest: Manifest) -> Ints:
    """The rows that hold results of the present model."""
    ids = np.asarray(table["id"].to_numpy(), np.int64)
    return np.flatnonzero(ids % (1 << ORIGIN_SHIFT) >= first_serial(manifest))


def errors_of_means(table: pa.Table, manifest: Manifest) -> Floats | None:
    """The objectives' standard errors, with NaN for single draws; None if all rows are those."""
    problem, spec = manifest["problem"], cast(dict[str, Any], manifest["spec"])
    if not spec.get("evaluation", {}).get("draws"):
        return None
    outputs = [x["name"] for x in problem["objectives"]] + problem["constraints"]
    count, *errors = mean_columns(outputs, (x["name"] for x in problem["variables"]))
    if count not in table.column_names or table[count].null_count == len(table):
        return None
    values = numbers(table, [count, *errors[: len(problem["objectives"])]])
    return np.where(np.isnan(values[:, :1]), np.nan, values[:, 1:])


class KeptRows:
    """The rows of `first`, and then the recorded evaluations, or else the recorded populations.

    Each row has an address. Those of `first` are their row numbers. The history's results of an
    earlier model are left out, and so are its single draws if `first` holds means.

    Attributes:
        table: The history's table; None if it holds no more than the last generation.
    """

    def __init__(self, folder: Folder, manifest: Manifest, commit: Commit, first: pa.Table) -> None:
        record, self._first = manifest["spec"]["record"], first
        self._manifest = manifest
        table = layout.EVALUATIONS if record["evaluations"] else layout.POPULATIONS
        self._history = HistoryTable(folder, table, commit)
        self._pieces = self._history.pieces() if record["evaluations"] or record["every"] else []
        if errors_of_means(first, manifest) is not None:
            self._pieces = []
        self.table = table if self._pieces else None

    def recorded(self, columns: list[str]) -> Iterator[tuple[Ints, pa.Table]]:
        """The addresses and these columns of each file of the history."""
        for number, piece in enumerate(self._pieces, 1):
            rows = self._history.rows(*piece, columns)
            if not first_serial(self._manifest):
                yield (number << _FILE_SHIFT) + np.arange(len(rows)), rows
            elif len(at := present_rows(self._history.rows(*piece, ["id"]), self._manifest)):
                yield (number << _FILE_SHIFT) + at, rows_of(rows, at)

    def at(self, addresses: Ints) -> pa.Table:
        """These rows, whole. Only the files that hold one are read."""
        files, rows = np.divmod(addresses, 1 << _FILE_SHIFT)
        parts = [rows_of(self._first, rows[files == 0])]
        if not files.any():
            return parts[0]
        for number in np.unique(files[files > 0]):
            whole = self._history.rows(*self._pieces[number - 1])
            parts.append(rows_of(whole, rows[files == number]))
        table = pa.concat_tables(parts, promote_options="permissive")
        return rows_of(table, files.argsort(kind="stable").argsort())
