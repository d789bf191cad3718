"""Gathers the history of one host's islands into large Parquet files, in bounded memory."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from islands.exchange import Arrivals
from islands.store import layout
from islands.store.column_buffer import ColumnBuffer
from islands.store.extras import common_types, extra_columns, extra_types, widened
from islands.store.staging import Saving, Staged, Staging
from islands.store.tables import (
    Columns,
    as_table,
    column,
    no_solutions,
    objective_columns,
    solution_columns,
    to_parquet,
    variable_columns,
)
from islands.store.timings import TimedRows, timing_columns
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.core.stack import plain
from moea.problems import Problem

_MERGED_BYTES = 256 * 2**10
"""A smaller piece of a table that is not split by island goes to the driver, to be merged."""
_ENTRY_BYTES = 1024
"""The memory of one buffered entry's Python objects, beside its rows."""
_METRICS = {
    **dict.fromkeys(("island", "generation", "evaluations", "failures"), np.int64),
    "seconds": np.float64,
    **{f"{part}_seconds": np.float64 for part in ("evaluate", "select", "wait", "write")},
    "front_size": np.int64,
    "igd": np.float64,
    "igd_plus": np.float64,
}
"""The columns of the metrics table. Counts are running totals."""


@dataclass
class _OpenFile:
    """The rows of an island's newest file. A checkpoint leaves them here while they are few."""

    buffer: ColumnBuffer
    series: int
    published: int = 0
    """The rows that a version of the file already holds."""


class Recorder:
    """Buffers the rows of each history table, and stages them as files."""

    def __init__(self, problem: Problem, staging: Staging, compression: str, islands: int) -> None:
        self._problem = problem
        self._staging = staging
        self._compression = compression
        self._row_bytes = 8 * (problem.n_var + problem.n_obj + problem.n_con + 4)
        self._file_rows = layout.rows_in_a_file(self._row_bytes, islands)
        self._open: dict[tuple[str, int], _OpenFile] = {}
        self._series = itertools.count()
        self._extras: dict[str, str] = {}
        self._entries: dict[str, list[Any]] = {}
        self._bytes: dict[str, int] = {}
        self._builders: dict[str, Callable[[list[Any]], Columns]] = {
            layout.MIGRATIONS: self._migrations,
            layout.FAILURES: self._failures,
            layout.METRICS: _metrics,
            layout.DELIVERIES: _deliveries,
            layout.TIMINGS: timing_columns,
        }

    def solutions(self, table: str, island: int, rows: Population, parts: Ints) -> None:
        """Add generations, which are never split between files; see `ColumnBuffer.add`."""
        key, count = (table, island), sum(stop - start for start, stop, _ in parts.tolist())
        if key in self._open and self._open[key].buffer.free_rows < count:
            self._publish(key, growing=False)
        if key not in self._open:
            buffer = ColumnBuffer(rows, max(self._file_rows, count))
            self._open[key] = _OpenFile(buffer, next(self._series))
        buffer = self._open[key].buffer
        buffer.add(rows, parts)
        if buffer.free_rows < count:
            self._publish(key, growing=False)

    def migration(
        self, generation: int, target: int | Ints, arrivals: Arrivals, accepted: Mask, interval: int
    ) -> None:
        sent = arrivals.epoch * interval
        targets = np.full(len(accepted), target)
        entry = (plain(arrivals.migrants), generation, targets, arrivals.source, accepted, sent)
        self._add(layout.MIGRATIONS, entry, len(accepted) * self._row_bytes)

    def failures(self, island: int, evaluated: Population, errors: dict[int, str]) -> None:
        nbytes = len(errors) * self._row_bytes + sum(map(len, errors.values()))
        self._add(layout.FAILURES, _failed(island, evaluated, errors), nbytes)

    def metrics(self, rows: Floats) -> None:
        """Add rows with the columns of `_METRICS`. NaN is not measured."""
        self._add(layout.METRICS, rows, rows.nbytes)

    def deliveries(self, target: int, epoch: int, messages: Sequence[tuple[int, int]]) -> None:
        """Which messages, as (epoch of sending, source), an island of an async run applied."""
        for sent, source in messages:
            self._add(layout.DELIVERIES, (target, epoch, source, sent), 0)

    def timings(self, rows: list[TimedRows]) -> None:
        self._add(layout.TIMINGS, rows, sum(48 * x.size for x in rows))

    def last_timings(self, rows: list[TimedRows]) -> None:
        self._put(Staged("last", layout.TIMINGS), as_table(timing_columns([rows])))

    def last_generation(self, island: int, generation: int, rows: Population) -> None:
        folder = layout.partition(layout.POPULATIONS, island)
        self._put(Staged("last", folder), self._table(rows, np.full(len(rows), generation)))

    def untold(self, island: int, rows: Population, errors: dict[int, str], *, keep: bool) -> None:
        """Stage results that were not told before the run stopped; unless `keep`, the failures."""
        if keep:
            folder = layout.partition(layout.EVALUATIONS, island)
            self._put(Staged("last", folder), self._table(rows, rows.born))
        if errors:
            failures = self._failures([_failed(island, rows, errors)])
            self._put(Staged("last", layout.FAILURES), as_table(failures))

    def fronts(self, name: str, fronts: list[tuple[int, int, Population]], folder: str) -> None:
        """Stage the islands' fronts, each as (island, generation, front), beside a checkpoint."""
        self._put(Staged("checkpoint", name), self._fronts(fronts), folder)

    def headers(self) -> None:
        """Stage empty pieces, so that a query on a table with no rows finds its columns."""
        none = no_solutions(self._problem)
        arrivals = Arrivals(none, none.id, none.id)
        self.migration(0, 0, arrivals, np.empty(0, bool), 1)
        self.failures(0, none, {})
        self._flush(layout.MIGRATIONS)
        self._flush(layout.FAILURES)

    def flush(self, saving: Saving, *, closing: bool) -> None:
        """Stage every row so far, for a checkpoint."""
        recent: dict[str, dict[int, pa.Table]] = {}
        for key, file in sorted(self._open.items()):
            if closing or file.buffer.free_rows < self._file_rows // 2:
                self._publish(key, growing=False)
            elif saving.publish:
                self._publish(key, growing=True)
            elif len(file.buffer) > file.published:
                rows = self._rows_of(file).slice(file.published)
                island = column(np.full(len(rows), key[1]))
                recent.setdefault(key[0], {})[key[1]] = rows.append_column("island", island)
        for table, parts in recent.items():
            piece = Staged("checkpoint", layout.recent_rows(table, min(parts)), islands=list(parts))
            rows = pa.concat_tables(
                (widened(part, self._extras) for part in parts.values()),
                promote_options="permissive",
            )
            self._put(piece, rows.combine_chunks(), saving.folder)
        for table in list(self._entries):
            self._flush(table)

    def _add(self, table: str, entry: Any, nbytes: int) -> None:
        self._entries.setdefault(table, []).append(entry)
        total = self._bytes[table] = self._bytes.get(table, 0) + nbytes + _ENTRY_BYTES
        if total >= layout.FILE_BYTES:
            self._flush(table)

    def _flush(self, table: str) -> None:
        del self._bytes[table]
        rows = as_table(self._builders[table](self._entries.pop(table)))
        self._put(Staged("history", table, merged=rows.nbytes < _MERGED_BYTES), rows)

    def _publish(self, key: tuple[str, int], *, growing: bool) -> None:
        """Stage an island's open file. Unless it is `growing`, later rows start another."""
        file = self._open[key] if growing else self._open.pop(key)
        if len(file.buffer) > file.published:
            version = Staged("history", layout.partition(*key), series=file.series, growing=growing)
            version.replaces, file.published = file.published > 0, len(file.buffer)
            self._put(version, self._rows_of(file))

    def _rows_of(self, file: _OpenFile) -> pa.Table:
        return self._table(*file.buffer.content())

    def _table(self, rows: Population, generation: Ints) -> pa.Table:
        """Solutions, with a column for every extra output that this host has met."""
        extras = extra_columns(rows.extras)
        table = as_table(solution_columns(self._problem, rows, generation) | extras)
        self._extras = common_types([self._extras, extra_types(table, extras)])
        return widened(table, self._extras)

    def _put(self, file: Staged, table: pa.Table, folder: str = layout.STAGING) -> None:
        # Only Arrow's part goes to the writer's thread: numpy's would fight the search for the GIL.
        file.rows = len(table)
        if "born" in table.column_names:
            file.extras = self._extras
        self._staging.put(file, lambda: to_parquet(table, self._compression), folder)

    def _fronts(self, fronts: list[tuple[int, int, Population]]) -> pa.Table:
        islands, generations, parts = zip(*fronts, strict=True)
        rows, counts = Population.joined(list(parts)), [len(part) for part in parts]
        table = self._table(rows, np.repeat(generations, counts))
        return table.append_column("island", column(np.repeat(islands, counts)))

    def _migrations(self, entries: list[Any]) -> Columns:
        parts, generations, *rest = zip(*entries, strict=True)
        migrants, counts = Population.joined(list(parts)), [len(part) for part in parts]
        generation = column(np.repeat(generations, counts))
        target, source, accepted, sent = (column(np.concatenate(x)) for x in rest)
        route = {"generation": generation, "source": source, "target": target}
        outcome = {"id": column(migrants.id), "accepted": accepted, "sent": sent}
        return route | outcome | objective_columns(self._problem, migrants)

    def _failures(self, entries: list[tuple[int, Population, list[str]]]) -> Columns:
        islands, parts, causes = zip(*entries, strict=True)
        rows = Population.joined(list(parts))
        return {
            "island": column(np.repeat(islands, [len(part) for part in parts])),
            "generation": column(rows.born),
            "id": column(rows.id),
            **variable_columns(self._problem, rows),
            "cause": column(np.array([cause for some in causes for cause in some], object)),
        }


def _failed(
    island: int, evaluated: Population, errors: dict[int, str]
) -> tuple[int, Population, list[str]]:
    rows = np.array(sorted(errors), np.int64)
    return island, evaluated[rows], [errors[row] for row in rows.tolist()]


def _metrics(entries: list[Floats]) -> Columns:
    rows = np.concatenate(entries)
    return {
        name: column(np.nan_to_num(values, posinf=np.inf).astype(kind), np.isnan(values))
        for (name, kind), values in zip(_METRICS.items(), rows.T, strict=True)
    }


def _deliveries(rows: list[tuple[int, int, int, int]]) -> Columns:
    names = ("target", "epoch", "source", "sent_epoch")
    return dict(zip(names, map(column, np.array(rows).T), strict=True))
