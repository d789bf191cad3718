"""Puts a commit's rows into the history, in few files.

A small file grows: a longer version replaces it under the same name. That is one atomic step, so
a query over the files never meets a row twice and never misses one, whenever the writer is killed.
The version before is kept beside its checkpoint, for a resume to go back to.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import pyarrow as pa

from islands.store import layout
from islands.store.commit import Commit, HistoryFile, checksum
from islands.store.extras import common_types, widened
from islands.store.folder import Folder
from islands.store.history import read_table, recent_rows
from islands.store.staging import Staged
from islands.store.tables import from_parquet, to_parquet

_GROWN_BYTES = 4 * 2**20


class Publisher:
    """The driver's side of the history: it names the files, and merges the hosts' small pieces."""

    def __init__(self, folder: Folder, compression: str) -> None:
        self._folder = folder
        self._compression = compression
        self._series: dict[tuple[str, int | None], str] = {}
        """The name of each host's growing files."""
        self._merged: dict[str, tuple[str, pa.Table]] = {}
        """The name and the rows of each table's common file."""
        self._recent: dict[str, str] = {}
        """The host of each file of recent rows in the last commit."""

    def publish(self, files: Sequence[Staged], before: Commit, commit: Commit) -> None:
        """Bring the staged files of all hosts into place, and list them in `commit`."""
        earlier = before.history_files(*layout.HISTORY)
        history = {name: file for name, file in earlier.items() if not name.endswith(layout.LAST)}
        commit.extras = common_types([before.extras, *(file.extras or {} for file in files)])
        hosts, serials = {file.host for file in files}, itertools.count()
        steps: dict[str, Callable[[], None]] = {}

        def new_name(folder: str, last: bool = False) -> str:
            return layout.history_file(folder, commit.number, next(serials), last=last)

        def listed(name: str, table: pa.Table) -> pa.Buffer:
            data = to_parquet(table, self._compression)
            history[name] = HistoryFile(len(data), len(table), checksum(data))
            return data

        def write(name: str, table: pa.Table) -> None:
            steps[name] = partial(self._folder.publish, name, listed(name, table))

        # A host that has gone can no longer put its recent rows into its islands' files.
        for piece in before.recent_pieces:
            if self._recent.get(piece) not in hosts:
                for island, rows in recent_rows(self._folder, before, piece).items():
                    partition = layout.partition(layout.table_of(piece), island)
                    write(new_name(partition), widened(rows, commit.extras))
        self._series = {key: name for key, name in self._series.items() if key[0] in hosts}
        self._recent = {}

        def widen(name: str, source: str) -> None:
            rows = widened(read_table(self._folder, source), commit.extras)
            self._folder.publish(name, listed(name, rows))
            if source != name:
                self._folder.delete(source)

        if commit.extras != before.extras:
            solutions = (layout.POPULATIONS, layout.EVALUATIONS)
            narrow = [x for x in earlier if x in history and layout.table_of(x) in solutions]
            steps |= {name: partial(widen, name, name) for name in narrow}

        pieces: dict[str, list[pa.Table]] = {}
        superseded: dict[str, list[str]] = {}
        for file in files:
            if file.merged:
                pieces.setdefault(file.destination, []).append(from_parquet(file.data))
                continue
            if file.kind == "checkpoint":
                name = self._list_in(commit, file)
            else:
                name = self._series.pop((file.host, file.series), "") or new_name(
                    file.destination, file.kind == "last"
                )
                if file.growing:
                    self._series[file.host, file.series] = name
                history[name] = HistoryFile(file.size, file.rows, file.checksum)
            if name != file.name:
                steps[name] = partial(self._folder.move, file.name, name)
                if file.kind != "checkpoint" and file.extras not in (None, commit.extras):
                    steps[name] = partial(widen, name, file.name)
                superseded.setdefault(name, []).append(file.name)
        for table, parts in pieces.items():
            name, *old = self._merged.pop(table, None) or (new_name(table),)
            rows = pa.concat_tables([*old, *parts], promote_options="permissive").combine_chunks()
            write(name, rows)
            if rows.nbytes < _GROWN_BYTES:
                self._merged[table] = name, rows

        def carry_out(name: str) -> None:
            if name in earlier:
                self._folder.copy(name, layout.kept(before.number, name))
            steps[name]()
            for version in superseded.get(name, [])[:-1]:
                self._folder.delete(version)

        self._folder.each(carry_out, steps)
        commit.history = history
        commit.growing = [*self._series.values(), *(name for name, _ in self._merged.values())]

    def _list_in(self, commit: Commit, file: Staged) -> str:
        """Enter a checkpoint's file in the commit, and return the name that it is to have."""
        staged = file.name.startswith(layout.STAGING)
        name = layout.checkpoint(commit.number, file.destination) if staged else file.name
        commit.files[name] = file.size, file.checksum
        if file.islands:
            commit.islands[name] = list(file.islands)
        if name.endswith(layout.RECENT):
            self._recent[name] = file.host
        return name
