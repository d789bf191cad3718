"""Commits: each lists one checkpoint of all islands, and the whole history up to it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from islands.store import layout
from islands.store.folder import Folder
from islands.upgrade.commits import upgraded_commit

_FILE = "commit.json"


class HistoryFile(NamedTuple):
    """What a commit knows of a history file. Of one that it had to find, only the size."""

    size: int
    rows: int | None = None
    checksum: int | None = None


def checksum(data: Any) -> int:
    """The sum of the 32-bit words. A CRC would take ten times as long, on every row written."""
    return int(np.frombuffer(data, "<u4", len(data) // 4).sum(dtype=np.uint32))


@dataclass
class Commit:
    """The content of a `commit.json`. Number 0 is the start of a run, before anything is saved."""

    number: int = 0
    counts: list[tuple[int, int, int]] = field(default_factory=list)
    """Each island's completed generations, evaluations and failures."""
    seconds: float = 0.0
    stop: dict[str, Any] = field(default_factory=dict)
    files: dict[str, tuple[int, int | None]] = field(default_factory=dict)
    """The size and CRC-32 of the checkpoint's files."""
    islands: dict[str, list[int]] = field(default_factory=dict)
    """The islands in each of those files."""
    history: dict[str, HistoryFile] = field(default_factory=dict)
    """Every history file."""
    inferred: bool = False
    """Whether that list was taken from the folder, so that it would not show a lost file."""
    growing: list[str] = field(default_factory=list)
    """Those that a later commit may replace by a version with more rows at the end."""
    extras: dict[str, str] = field(default_factory=dict)
    """The type of each extra output. Every history file of solutions has these columns."""
    beyond: Sequence[int] = (0, 0)
    """The evaluations and failures that are recorded, but belong to no completed generation."""

    @property
    def completed(self) -> list[int]:
        return [island[0] for island in self.counts]

    @property
    def front_pieces(self) -> list[str]:
        return [name for name in self.files if name.endswith(".front")]

    @property
    def recent_pieces(self) -> list[str]:
        return [name for name in self.files if name.endswith(layout.RECENT)]

    def history_files(self, *tables: str) -> dict[str, HistoryFile]:
        """The files of these tables as of this commit, in the order of their rows."""
        names = sorted((x for x in self.history if layout.table_of(x) in tables), key=_in_order)
        return {name: self.history[name] for name in names}

    def write(self, folder: Folder) -> None:
        folder.publish(layout.checkpoint(self.number, _FILE), json.dumps(vars(self)).encode())

    @staticmethod
    def read(folder: Folder, number: int) -> "Commit | None":
        """Read a commit; None if its file is missing or damaged."""
        if number == 0:
            return Commit()
        try:
            stored = folder.read_json(layout.checkpoint(number, _FILE))
            commit = Commit(**upgraded_commit(stored, lambda: _found_history(folder, number)))
            commit.history = {x: HistoryFile(*file) for x, file in commit.history.items()}
            outside = any(".." in x for x in (*commit.files, *commit.islands, *commit.history))
        except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, AttributeError):
            return None
        return commit if commit.number == number and not outside else None

    @staticmethod
    def found(folder: Folder, number: int) -> "Commit":
        """What the history's files say of a commit whose own file is lost."""
        history = {x: HistoryFile(size) for x, size in _found_history(folder, number).items()}
        return Commit(number, history=history, inferred=True)


def _found_history(folder: Folder, number: int) -> dict[str, int]:
    sizes = {x: size for table in layout.HISTORY for x, size in folder.sizes(table).items()}
    return {name: size for name, size in sizes.items() if layout.belongs_to(name, number)}


def _in_order(name: str) -> tuple[str, int, str]:
    return name.rpartition("/")[0], layout.commit_of(name) or 0, name
