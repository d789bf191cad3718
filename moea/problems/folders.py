"""The folders in which evaluations leave their files."""

import os
import tempfile
from itertools import count
from pathlib import Path
from typing import Any

from moea.errors import InputError

FOLDER = "folder"
"""The function's parameter, and the extra output that keeps its value."""
DEFAULT_ROOT = "evaluation-files"


def usable_root(base: Path, folder: Any) -> Path:
    """Validate the option `folder`, and make it absolute."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder is {folder!r}; it should be a path.")
    path = (base / Path(folder).expanduser()).resolve()
    nearest = next(p for p in (path, *path.parents) if p.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"folder is {path}, where no folders can be made; choose another.")
    return path


def new_folder(root: Path | None, number: int) -> Path:
    """An empty folder for the point with this id, which nothing else has. None is a temporary."""
    if root is None:
        return Path(tempfile.mkdtemp(prefix=_prefix(number)))
    root.mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        try:
            (folder := root / f"{_prefix(number)}{attempt}").mkdir()
            break
        except FileExistsError:
            continue
    return folder


def folder_pattern(root: Path | None, number: int) -> str:
    """Where a point's folders are, in words that are the same in every run."""
    return f"{(root or Path(tempfile.gettempdir())) / _prefix(number)}*"


def _prefix(number: int) -> str:
    return f"evaluation-{number}-"
