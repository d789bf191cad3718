"""Copies the user's code folders to the nodes of a joined cluster."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from cluster.errors import ClusterError
from cluster.shared import Shared

MAX_FILE_BYTES = 10 * 2**20
MAX_FOLDER_BYTES = 100 * 2**20
MAX_FOLDER_FILES = 10_000
_SKIPPED_NAMES = {"__pycache__", "node_modules", "site-packages"}
_SKIPPED_IF_HOLDING = ("pyvenv.cfg", "conda-meta", "run.json")

Files = dict[str, tuple[bytes, bool]]  # relative path: content, whether executable

copies: dict[Path, Path] = {}  # the driver's folder: its copy on this node


def shipped(path: str | os.PathLike[str]) -> Path:
    """Translate a path of the driver's for this process.

    Args:
        path: An absolute path on the driver's machine.

    Returns:
        The path in this node's copy of a code folder, or unchanged if it lies in none.
    """
    path = Path(path)
    for folder in (path, *path.parents):
        if folder in copies:
            return copies[folder] / path.relative_to(folder)
    return path


def in_ray_cache(path: str | os.PathLike[str]) -> bool:
    """Tell whether a path lies in a temporary working folder of a Ray job or a Tune trial.

    Args:
        path: A local path. A Ray Job with a `working_dir` starts in such a folder, as does a trial.

    Returns:
        True if what is written there would be lost.
    """
    parts = Path(path).resolve().parts
    return any(
        (a == "runtime_resources" and b.endswith("_files"))
        or (a.startswith("session_") and b == "artifacts" and "working_dirs" in parts)
        for a, b in pairwise(parts)
    )


def read_folder(folder: Path) -> Files:
    """The modules and small data files under `folder`."""
    files: Files = {}
    total = 0
    for path in _small_files(folder):
        content = path.read_bytes()
        files[path.relative_to(folder).as_posix()] = content, os.access(path, os.X_OK)
        total += len(content)
        if total > MAX_FOLDER_BYTES or len(files) > MAX_FOLDER_FILES:
            raise ClusterError(
                f"{folder} is too large to send to the workers: the limit is "
                f"{MAX_FOLDER_BYTES >> 20} MB in {MAX_FOLDER_FILES:,} files. Move the code to a "
                "folder of its own, and large data to a path that every node can read."
            )
    return files


def _small_files(folder: Path) -> Iterator[Path]:
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        visited.add(os.path.realpath(parent))
        folders[:] = [
            name
            for name in sorted(folders)
            if not _skipped(Path(parent, name))
            and os.path.realpath(Path(parent, name)) not in visited
        ]
        for name in sorted(names):
            path = Path(parent, name)
            readable = not name.startswith(".") and os.access(path, os.R_OK) and path.is_file()
            if readable and path.stat().st_size <= MAX_FILE_BYTES:
                yield path


def _skipped(folder: Path) -> bool:
    return (
        folder.name.startswith(".")
        or folder.name in _SKIPPED_NAMES
        or any(os.path.exists(folder / marker) for marker in _SKIPPED_IF_HOLDING)
    )


@dataclass(frozen=True)
class CodeBundle:
    """One code folder on its way to the workers."""

    origins: tuple[Path, ...]  # the folder as given and with links resolved
    digest: str
    files: Shared[Files]

    @classmethod
    def of(cls, folder: Path, files: Files) -> "CodeBundle":
        digest = hashlib.sha256()
        for name, (content, executable) in files.items():
            digest.update(repr((name, len(content), executable)).encode() + content)
        return cls((folder.absolute(), folder.resolve()), digest.hexdigest()[:24], Shared(files))

    def install(self, store: Path) -> None:
        """Put the folder on `sys.path`, unpacking it unless this node has it already."""
        copy = store / self.digest
        if not copy.exists():
            store.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(dir=store))
            for name, (content, executable) in self.files.get().items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(content)
                (draft / name).chmod(0o755 if executable else 0o644)
            try:
                draft.rename(copy)
            except OSError:
                shutil.rmtree(draft)
                if not copy.exists():  # otherwise another worker was faster
                    raise
        copies.update(dict.fromkeys(self.origins, copy))
        sys.path.insert(0, str(copy))
