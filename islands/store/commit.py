"""Commits: each lists one checkpoint of all islands, and the history files that came with it."""

import json
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

from islands.store import layout
from islands.store.folder import Folder

_FILE = "commit.json"


@dataclass
class Commit:
    """The content of a `commit.json`. Number 0 is the start of a run, before anything is saved."""

    number: int = 0
    counts: list[tuple[int, int, int]] = field(default_factory=list)
    """Each island's completed generations, evaluations and failures."""
    seconds: float = 0.0
    stop: dict[str, Any] = field(default_factory=dict)
    files: dict[str, tuple[int, int | None]] = field(default_factory=dict)
    """Each file's size, and a checkpoint's CRC-32."""

    @property
    def completed(self) -> list[int]:
        return [island[0] for island in self.counts]

    @property
    def front_pieces(self) -> list[str]:
        return [name for name in self.files if name.endswith(".front")]

    def write(self, folder: Folder) -> None:
        folder.publish(layout.checkpoint(self.number, _FILE), json.dumps(asdict(self)).encode())

    @staticmethod
    def read(folder: Folder, number: int) -> "Commit | None":
        """Read a commit; None if its file is missing or damaged."""
        if number == 0:
            return Commit()
        try:
            commit = Commit(**json.loads(folder.read(layout.checkpoint(number, _FILE))))
        except (FileNotFoundError, ValueError, TypeError):
            return None
        return commit if commit.number == number else None

    def damaged_file(self, folder: Folder) -> str | None:
        for name, (size, crc) in self.files.items():
            found = folder.size(name)
            if found is None and name.endswith(layout.LAST):  # The next commit removes these.
                continue
            if found != size or (crc is not None and zlib.crc32(folder.read(name)) != crc):
                return name
        return None
