"""Where workers put their files. Only the driver's commit makes them part of the run.

Every file has a name of its own here, so a worker that outlives its driver can spoil nothing.
"""

import secrets
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from islands.store import layout
from islands.store.commit import checksum
from islands.store.folder import Folder

Kind = Literal["history", "last", "checkpoint"]

_QUEUED = 4
"""Islands of one size fill their files in the same generation, and should not wait in line."""
_UPLOADS = 8


class Saving(NamedTuple):
    """How hosts are to save a checkpoint."""

    folder: str
    """Where its files go. A move costs an object store three requests, so there they stay put."""
    publish: bool
    """Bring each island's history file up to date, instead of one file of recent rows for all."""


@dataclass
class Staged:
    """A file on its way into the run."""

    kind: Kind
    destination: str
    """A table's folder, or a checkpoint file's name."""
    rows: int = 0
    islands: Sequence[int] = ()
    """The islands in a checkpoint's file."""
    extras: dict[str, str] | None = None
    """The type of each extra output in a file of solutions; None for any other file."""
    series: int | None = None
    """A host's history files of one series are versions of one file, each longer than the last."""
    growing: bool = False
    """A longer version may follow."""
    replaces: bool = False
    """It takes the place of rows that are safe, so it must be safe too before it does."""
    merged: bool = False
    """It is too small for a file of its own, so the driver adds its rows to a common one."""
    host: str = ""
    """The token of the host that made it. A restarted host has another."""
    name: str = ""
    size: int = 0
    checksum: int = 0
    data: bytes | None = None
    """The content, if the driver is to write it."""


class Staging:
    """Encodes and writes files in the background. Without a `folder` the driver writes them."""

    def __init__(self, folder: Folder | None) -> None:
        self._folder = folder
        self._token = secrets.token_hex(6)
        threads = 1 if folder is None or folder.local else _UPLOADS
        self._queued = max(_QUEUED, threads)
        self._threads = ThreadPoolExecutor(threads, "islands-writer")
        self._files: list[Future[Staged]] = []

    def put(self, file: Staged, encode: Callable[[], Any], folder: str = layout.STAGING) -> None:
        if len(self._files) >= self._queued:
            self._files[-self._queued].result()  # Bounds the memory.
        file.host, unique = self._token, secrets.token_hex(8)
        in_place = f"{folder}/{file.destination.replace('.', f'.{unique}.')}"
        file.name = f"{folder}/{unique}.part" if folder == layout.STAGING else in_place
        self._files.append(self._threads.submit(self._write, file, encode))

    def take(self, *, wait: bool) -> list[Staged]:
        """The files finished since the last call, in order; with `wait`, all that were put."""
        count = 0
        while count < len(self._files) and (wait or self._files[count].done()):
            count += 1
        done = [file.result() for file in self._files[:count]]
        del self._files[:count]
        return done

    def close(self) -> None:
        if self._folder and not all(file.done() for file in self._files):
            self._folder.outages.stop_waiting()
        self._threads.shutdown(cancel_futures=True)

    def _write(self, file: Staged, encode: Callable[[], Any]) -> Staged:
        data = encode()
        file.size = len(data)
        file.checksum = zlib.crc32(data) if file.kind == "checkpoint" else checksum(data)
        if self._folder is None or file.merged:
            file.data = bytes(data)
        else:
            self._folder.write(file.name, data, durable=file.replaces)
        return file
