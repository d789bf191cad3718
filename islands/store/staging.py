"""Where workers put their files. Only the driver's commit makes them part of the run.

Every worker has names of its own here, so one that outlives its driver can spoil nothing.
"""

import itertools
import secrets
import zlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

from islands.store import layout
from islands.store.folder import Folder

Kind = Literal["history", "last", "checkpoint"]

_QUEUED = 4
"""Islands of one size fill their files in the same generation, and should not wait in line."""


@dataclass
class Staged:
    name: str
    kind: Kind
    destination: str
    """A table's folder, or a checkpoint file's name."""
    size: int
    crc: int | None
    data: bytes | None
    """The content, if the worker cannot see the run's folder and the driver is to write it."""


class Staging:
    """Encodes and writes one file at a time, in the background."""

    def __init__(self, folder: Folder | None) -> None:
        self._folder = folder
        self._token = secrets.token_hex(6)
        self._serial = itertools.count()
        self._thread = ThreadPoolExecutor(1, "islands-writer")
        self._files: list[Future[Staged]] = []

    def put(self, kind: Kind, destination: str, encode: Callable[[], Any]) -> None:
        if len(self._files) >= _QUEUED:
            self._files[-_QUEUED].result()  # Bounds the memory.
        name = f"{layout.STAGING}/{self._token}-{next(self._serial)}.part"
        self._files.append(self._thread.submit(self._write, name, kind, destination, encode))

    def take(self, *, wait: bool) -> list[Staged]:
        """The files finished since the last call; with `wait`, all that were put."""
        count = len(self._files)
        while count and not (wait or self._files[count - 1].done()):
            count -= 1
        done, self._files = self._files[:count], self._files[count:]
        return [file.result() for file in done]

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _write(self, name: str, kind: Kind, destination: str, encode: Callable[[], Any]) -> Staged:
        data = encode()
        crc = zlib.crc32(data) if kind == "checkpoint" else None
        if self._folder is None:
            return Staged(name, kind, destination, len(data), crc, bytes(data))
        self._folder.write(name, data)
        return Staged(name, kind, destination, len(data), crc, None)
