"""File access on a disk or in an object store, with atomic publication, through outages."""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
from pyarrow import fs

from islands.store.filesystems import open_place, without_keys
from islands.store.outages import Outages

T = TypeVar("T")
Item = TypeVar("Item")


class Folder:
    """A directory on a disk or in an object store. Names in it are relative and use `/`.

    Only `create` makes the directory itself, so a write never brings back one that was deleted.
    It pickles as its address, for workers to open again.

    Attributes:
        guard: Called before each attempt at a change. It raises if the folder is no longer ours.
    """

    def __init__(self, where: str | os.PathLike[str]) -> None:
        text = os.fspath(where)
        self.files, self.root, self.address = open_place(text)
        self.local = isinstance(self.files, fs.LocalFileSystem)
        self.guard: Callable[[], None] = lambda: None
        self._shown = text if self.local else without_keys(text)
        store = f"{self.root.partition('/')[0]}?{self.address.partition('?')[2]}"
        self.outages = Outages(store, self._shown, local=self.local)

    def __str__(self) -> str:
        return self._shown

    def __reduce__(self) -> tuple[type["Folder"], tuple[str]]:
        return Folder, (self.address,)

    def path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root

    def size(self, name: str) -> int | None:
        """A file's size in bytes; None if there is no such file."""
        info = self.outages.ride_out(lambda: self.files.get_file_info(self.path(name)))
        return int(info.size) if info.type == fs.FileType.File else None

    def entries(self, name: str = "") -> list[str]:
        """The names directly inside a folder, sorted; none if it is not there."""
        # In GCS, Arrow's shallow listing leaves out every folder that has no marker object.
        found = self._listing(name, recursive=self.files.type_name == "gcs")
        return sorted({x.path[len(self.path(name)) + 1 :].partition("/")[0] for x in found} - {""})

    def walk(self, name: str) -> list[str]:
        """All files below a folder, sorted."""
        return sorted(self.sizes(name))

    def sizes(self, name: str) -> dict[str, int]:
        """The size of each file below a folder."""
        found = self._listing(name, recursive=True)
        return {x.path[len(self.root) + 1 :]: x.size for x in found if x.type == fs.FileType.File}

    def read(self, name: str) -> bytes:
        def once() -> bytes:
            with self.files.open_input_stream(self.path(name), compression=None) as stream:
                return bytes(stream.read())

        return self.outages.ride_out(once)

    def read_parsed(self, name: str, parse: Callable[[bytes], T]) -> T:
        """Read a file that a writer may be replacing. `parse` must raise if it is cut short.

        Arrow asks an object store for the length and then for that many bytes, which may be those
        of a longer successor. So a file is damaged only if it reads the same twice.
        """
        before = None
        while True:
            data = self.read(name)
            try:
                return parse(data)
            except (ValueError, OSError):
                if self.local or data == before:
                    raise
                before = data

    def read_json(self, name: str) -> Any:
        try:
            return self.read_parsed(name, json.loads)
        except RecursionError:
            raise ValueError(f"{name} is nested too deeply") from None

    def read_parts(self, name: str, reader: Callable[[pa.NativeFile], T]) -> T:
        """Let `reader` take what it needs from a file that never changes."""

        def once() -> T | OSError:
            with self.files.open_input_file(self.path(name)) as source:
                try:
                    return reader(source)
                except OSError as error:
                    # Arrow reports damaged content as an OSError too. Then the store still answers.
                    if "AWS Error" in str(error) or "google::cloud" in str(error) or error.errno:
                        raise
                    return error

        result = self.outages.ride_out(once)
        if isinstance(result, OSError):
            raise ValueError(str(result))
        return result

    def create(self) -> None:
        if self.local:
            Path(self.root).mkdir(parents=True, exist_ok=True)

    def write(self, name: str, data: Any, *, durable: bool = False) -> None:
        """Write under a name that no reader looks at yet. `durable` forces it to the disk."""
        self._change(lambda: self._write(name, data, durable))

    def publish(self, name: str, data: Any) -> None:
        """Write so that a reader sees the old file or the new, never a part."""
        self._change(lambda: self.put(name, data))

    def put(self, name: str, data: Any) -> None:
        """One attempt at `publish`, which the guard does not see."""
        if not self.local:
            self._write(name, data, durable=True)
            return
        # Readers of a whole folder of Parquet files pass over a name that starts with a dot.
        parent, slash, base = name.rpartition("/")
        draft = f"{parent}{slash}{'.' * len(slash)}{base}.{secrets.token_hex(4)}.part"
        try:
            self._write(draft, data, durable=True)
            os.replace(self.path(draft), self.path(name))
        finally:
            Path(self.path(draft)).unlink(missing_ok=True)

    def move(self, name: str, to: str) -> None:
        tried = False

        def once() -> None:
            nonlocal tried
            if tried and self.files.get_file_info(self.path(name)).type != fs.FileType.File:
                return  # Only the answer to the earlier attempt was lost.
            tried = True
            self._make_parent(to)
            self.files.move(self.path(name), self.path(to))

        self._change(once)

    def copy(self, name: str, to: str) -> None:
        """Copy a file that is only ever replaced whole: on a disk, as a hard link if it can."""

        def once() -> None:
            if not self.local:
                self.files.copy_file(self.path(name), self.path(to))
                return
            self._make_parent(to)
            draft = Path(self.path(f"{to}.part"))
            draft.unlink(missing_ok=True)
            try:
                os.link(self.path(name), draft)
            except OSError:
                shutil.copyfile(self.path(name), draft)
            draft.replace(self.path(to))
            draft.unlink(missing_ok=True)  # Renaming one link onto another leaves both.

        self._change(once)

    def delete(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self._change(lambda: self.files.delete_file(self.path(name)))

    def delete_folder(self, name: str) -> None:
        # A stale worker may still be writing here; what it leaves goes the next time.
        with suppress(OSError):
            if self.files.type_name == "gcs":  # No markers, and Arrow would delete one by one.
                self.each(self.delete, self.sizes(name))
            else:
                self._change(lambda: self.files.delete_dir(self.path(name)))

    def each(self, action: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Apply `action` to all items: side by side where each is a round trip to a store."""
        items = list(items)
        if self.local or len(items) < 2:
            return [action(item) for item in items]
        with ThreadPoolExecutor(32) as threads:
            try:
                return list(threads.map(action, items))
            except BaseException:
                self.outages.stop_waiting()
                raise

    def _listing(self, name: str, *, recursive: bool) -> list[fs.FileInfo]:
        below = fs.FileSelector(self.path(name), allow_not_found=True, recursive=recursive)
        return list(self.outages.ride_out(lambda: self.files.get_file_info(below)))

    def _change(self, operation: Callable[[], None]) -> None:
        def guarded() -> None:
            self.guard()
            operation()

        self.outages.ride_out(guarded)

    def _write(self, name: str, data: Any, durable: bool) -> None:
        if not self.local:
            with self.files.open_output_stream(self.path(name), compression=None) as stream:
                stream.write(data)
            return
        self._make_parent(name)
        with open(self.path(name), "wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())

    def _make_parent(self, name: str) -> None:
        if self.local:
            path = Path(self.root)
            for step in name.split("/")[:-1]:
                (path := path / step).mkdir(exist_ok=True)
