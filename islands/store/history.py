"""Reads the history as of one commit, also while a writer goes on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from islands.store import layout
from islands.store.commit import Commit, HistoryFile, checksum
from islands.store.extras import widened
from islands.store.folder import Folder
from islands.store.manifest import Manifest, read_manifest
from islands.store.tables import column, from_parquet, reader_of
from moea.errors import InputError

T = TypeVar("T")


class Damaged(InputError):
    """A file of a run is missing, or is not what was written."""


@contextmanager
def naming_damage(folder: Folder, name: str) -> Iterator[None]:
    """Turn a failure to read the file `name` into one message."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise Damaged(f"{folder}/{name} is missing; restore it from a copy.") from None
    except (ValueError, OSError, pa.ArrowException) as error:
        if isinstance(error, OSError) and (error.errno or not folder.local):
            raise InputError(f"{folder}/{name} cannot be read: {error}") from None
        raise Damaged(f"{folder}/{name} is damaged; restore it from a copy.") from None


def read_table(folder: Folder, name: str) -> pa.Table:
    with naming_damage(folder, name):
        return folder.read_parsed(name, from_parquet)


def at_last_commit(folder: Folder, read: Callable[[Manifest, Commit], T]) -> T:
    """Read from the last commit, and again if the writer has meanwhile removed it."""
    manifest = read_manifest(folder)
    while True:
        before, failure = manifest, None
        with naming_damage(folder, layout.checkpoint(before["commit"])):
            commit = Commit.read(folder, before["commit"])
        try:
            if commit:
                return read(before, commit)
        except Damaged as error:
            failure = error
        manifest = read_manifest(folder)
        if (manifest["commit"], manifest["status"]) == (before["commit"], before["status"]):
            if failure:
                raise failure
            with naming_damage(folder, ""):
                commit = Commit.found(folder, manifest["commit"])
            return read(manifest, commit)


def recent_rows(folder: Folder, commit: Commit, piece: str) -> dict[int, pa.Table]:
    """A checkpoint's file of recent rows, by island."""
    table = widened(read_table(folder, piece), commit.extras)
    ends = np.searchsorted(
        np.from_dlpack(table["island"].combine_chunks()), commit.islands[piece], "right"
    )
    rows = table.drop_columns("island")
    spans = zip(commit.islands[piece], [0, *ends], ends, strict=False)
    return {island: rows.slice(start, end - start) for island, start, end in spans}


class HistoryTable:
    """One table of a run, as of `commit`, or else of the last one when it was opened."""

    def __init__(self, folder: Folder, table: str, commit: Commit | None = None) -> None:
        self._folder = folder

        def snapshot(commit: Commit) -> None:
            self.files = commit.history_files(table)
            self._growing = set(commit.growing)
            self._recent: dict[int, pa.Table] = {}
            for piece in commit.recent_pieces:
                if layout.table_of(piece) == table:
                    self._recent |= recent_rows(folder, commit, piece)

        if commit:
            snapshot(commit)
        else:
            at_last_commit(folder, lambda _, last: snapshot(last))

    def __bool__(self) -> bool:
        return bool(self.files or self._recent)

    def parts(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """A table that is not split by island, a file at a time."""
        for name in self.files:
            yield self._read(name, None, columns)

    def pieces(self) -> list[tuple[int, str | pa.Table]]:
        """The files of solutions and the recent rows, each with its island, in the rows' order."""
        files = [(layout.island_of(name), name) for name in self.files]
        return sorted([*files, *self._recent.items()], key=lambda piece: piece[0])

    def solutions(
        self, islands: Sequence[int], generations: list[int] | None, columns: Sequence[str] | None
    ) -> Iterator[pa.Table]:
        """Rows by island and generation, a file at a time. Generation -1 is an island's last."""
        by_island: dict[int, list[str | pa.Table]] = {}
        for island, part in self.pieces():
            by_island.setdefault(island, []).append(part)
        for island in islands:
            parts = by_island.get(island, [])
            for part in parts[-1:] if generations == [-1] else parts:
                wanted = generations and [x for x in generations if x != -1 or part is parts[-1]]
                if len(rows := self.rows(island, part, columns, wanted)):
                    yield rows

    def rows(
        self,
        island: int,
        part: str | pa.Table,
        columns: Sequence[str] | None = None,
        generations: list[int] | None = None,
    ) -> pa.Table:
        """The solutions of one of the `pieces`."""
        stored = columns and ["generation", *(x for x in columns if x != "island")]
        if isinstance(part, str):
            rows = self._read(part, generations, stored)
        else:
            rows = part.select(self._known(stored, part.schema) or part.column_names)
        if not rows.num_columns:
            return rows
        if generations is not None and len(rows):
            last = rows["generation"][-1].as_py()
            asked = np.array([last if x == -1 else x for x in generations], np.int64)
            rows = rows.filter(pc.is_in(rows["generation"], column(asked)))
        rows = rows.append_column("island", column(np.full(len(rows), island)))
        return rows.select(list(columns)) if columns else rows

    def _read(
        self, name: str, generations: list[int] | None, columns: Sequence[str] | None
    ) -> pa.Table:
        """A file's committed rows, or none if it has none of these generations."""
        listed: HistoryFile = self.files[name]

        def rows_in(source: Any) -> pa.Table:
            distant = not (self._folder.local or isinstance(source, pa.BufferReader))
            file = pq.ParquetFile(source, pre_buffer=distant)
            names = self._known(columns, file.schema_arrow)
            if file.metadata.num_rows < (listed.rows or 0):
                raise ValueError("rows are missing")
            if generations is not None and -1 not in generations:
                first, last = span(file.metadata)
                if not any(first <= generation <= last for generation in generations):
                    return pa.table({})
            return file.read(names).slice(0, listed.rows)

        def checked(data: bytes) -> pa.Table:
            if len(data) == listed.size and listed.checksum not in (None, checksum(data)):
                raise ValueError("the checksum differs")
            return rows_in(reader_of(data))

        with naming_damage(self._folder, name):
            if name in self._growing or not (columns or generations is not None):
                return self._folder.read_parsed(name, checked)
            return self._folder.read_parts(name, rows_in)

    def _known(self, columns: Sequence[str] | None, schema: pa.Schema) -> list[str] | None:
        if unknown := set(columns or ()) - set(schema.names if columns else ()):
            raise InputError(f"{self._folder} has no column {min(unknown)}.")
        return list(dict.fromkeys(columns)) if columns else None


def span(metadata: Any) -> tuple[int, int]:
    """The first and the last generation in a file of solutions."""
    groups = [metadata.row_group(i).column(0).statistics for i in range(metadata.num_row_groups)]
    return min(group.min for group in groups), max(group.max for group in groups)
