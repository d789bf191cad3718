"""File access on a local disk or in S3, with atomic publication."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from pyarrow import fs

from moea.errors import InputError


class Folder:
    """A directory on a disk or in S3. Names in it are relative and use `/`.

    It pickles as its address, for workers to open again.
    """

    def __init__(self, where: str | os.PathLike[str]) -> None:
        text = os.fspath(where)
        scheme = urlsplit(text).scheme if "://" in text else ""
        self.local = scheme in ("", "file")
        if scheme == "s3":
            self.address = _with_environment(text)
            try:
                self.files, root = fs.FileSystem.from_uri(self.address)
            except (OSError, ValueError) as error:
                raise InputError(f"{_without_keys(text)} cannot be opened: {error}") from None
            self.root: str = root.rstrip("/")
        elif self.local:
            path = fs.FileSystem.from_uri(text)[1] if scheme else text
            self.address = self.root = Path(path).expanduser().absolute().as_posix()
            self.files = fs.LocalFileSystem()
        else:
            raise InputError(f"{scheme}:// is not supported; give a folder or s3://BUCKET/PREFIX.")
        self._shown = text if self.local else _without_keys(text)

    def __str__(self) -> str:
        return self._shown

    def __reduce__(self) -> tuple[type["Folder"], tuple[str]]:
        return Folder, (self.address,)

    def path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root

    def size(self, name: str) -> int | None:
        """A file's size in bytes; None if there is no such file."""
        info = self.files.get_file_info(self.path(name))
        return int(info.size) if info.type == fs.FileType.File else None

    def entries(self, name: str = "") -> list[str]:
        """The names directly inside a folder, sorted; none if it is not there."""
        found = self.files.get_file_info(fs.FileSelector(self.path(name), allow_not_found=True))
        return sorted(info.base_name for info in found)

    def walk(self, name: str) -> list[str]:
        """All files below a folder, sorted."""
        below = fs.FileSelector(self.path(name), allow_not_found=True, recursive=True)
        found = self.files.get_file_info(below)
        return sorted(x.path[len(self.root) + 1 :] for x in found if x.type == fs.FileType.File)

    def read(self, name: str) -> bytes:
        with self.files.open_input_stream(self.path(name), compression=None) as stream:
            return bytes(stream.read())

    def write(self, name: str, data: Any) -> None:
        """Write under a name that no reader looks at yet."""
        self._make_parent(name)
        with self.files.open_output_stream(self.path(name), compression=None) as stream:
            stream.write(data)

    def publish(self, name: str, data: Any) -> None:
        """Write so that a reader sees the old file or the new, never a part."""
        if not self.local:
            self.write(name, data)
            return
        self._make_parent(name)
        draft = Path(self.path(f"{name}.{secrets.token_hex(4)}.part"))
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path(name))
        finally:
            draft.unlink(missing_ok=True)

    def move(self, name: str, to: str) -> None:
        self._make_parent(to)
        self.files.move(self.path(name), self.path(to))

    def delete(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self.files.delete_file(self.path(name))

    def delete_folder(self, name: str) -> None:
        # A stale worker may still be writing here; what it leaves goes the next time.
        with suppress(OSError):
            self.files.delete_dir(self.path(name))

    def _make_parent(self, name: str) -> None:
        if self.local:
            Path(self.path(name)).parent.mkdir(parents=True, exist_ok=True)


def _with_environment(uri: str) -> str:
    """Name the endpoint and region, so that Arrow does not ask AWS and workers agree with us."""
    parts = urlsplit(uri)
    options = dict(parse_qsl(parts.query))
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        options.setdefault("endpoint_override", endpoint)
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        options.setdefault("region", region)
    return parts._replace(query=urlencode(options)).geturl()


def _without_keys(uri: str) -> str:
    parts = urlsplit(uri)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
