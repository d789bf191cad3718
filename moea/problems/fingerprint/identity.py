"""An identity: the digests of named parts, so that a change can be told and explained.

A function may keep caches, counts and logs. Which values these are is not read from its code, but
seen: they are those that change while it is being called.
"""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from moea.errors import InputError

Parts = dict[str, str]
"""A digest by the part's name. Code has two, `source/compiled`, of which either may match."""
Seen = dict[str, list[str]]
"""Each part's digest before the first call, and then any that the calls have left it with."""

DEFINITION, VERSION = "the definition", "the version"
CODE, VALUE, PROGRAM, FILE = "the code of ", "the value of ", "the program ", "the file "
BLANK = "blank"
"""The digest of what is absent, empty or zero, as a cache or a count is at first."""
_MOST_SEEN = 4


class Difference(NamedTuple):
    """The parts that have `changed`, and those whose change may be harmless (`doubtful`)."""

    changed: list[str]
    doubtful: list[str]


def noted(seen: Seen | None, parts: Parts) -> Seen:
    """Add what the function's own calls have made of the values. None begins a new record."""
    if seen is None:
        return {name: [digest] for name, digest in parts.items()}
    seen = dict(seen)
    for name in _differing(seen, parts):
        if name.startswith((VALUE, CODE)):
            first, *later = seen.get(name, [BLANK])
            seen[name] = [first, *later[-_MOST_SEEN:], parts.get(name, BLANK)]
    return seen


def difference(seen: Seen, parts: Parts) -> Difference:
    """What has changed, code first. Under a declared version, code and data only raise doubt."""
    found = Difference([], [])
    filled = {_path(name) for name, digests in seen.items() if digests[0] == BLANK and digests[1:]}
    for name in _differing(seen, parts):
        steps = _path(name).split(".")
        if name.startswith((VALUE, CODE)) and any(
            ".".join(steps[:count]) in filled for count in range(1, len(steps) + 1)
        ):
            continue
        is_declared = VERSION in parts and name.startswith((VALUE, CODE, PROGRAM))
        (found.doubtful if is_declared or seen.get(name, [])[1:] else found.changed).append(name)
    found.changed.sort(key=lambda name: name.startswith(VALUE))
    return found


def declared_files(files: Any, base: Path | None = None) -> tuple[Path, ...]:
    """The absolute paths of `files=`, which start at `base` or the working directory."""
    names = [files] if isinstance(files, str | os.PathLike) else [] if files is None else files
    if not isinstance(names, list | tuple) or not all(
        isinstance(x, str | os.PathLike) for x in names
    ):
        raise InputError(f"files is {files!r:.80}; give a list of the paths of files or folders.")
    paths = tuple(((base or Path()) / Path(x).expanduser()).absolute() for x in names)
    for path in paths:
        if not os.access(path, os.R_OK):
            raise InputError(f"files names {path}, which is missing or cannot be read; correct it.")
    return paths


def file_parts(kind: str, paths: Iterable[Path]) -> Parts:
    """The content of files and folders by their names alone, as a project may be moved."""
    parts: Parts = {}
    for path in paths:
        inside = sorted(x for x in path.rglob("*") if x.is_file() and x.suffix != ".pyc")
        whole = hashlib.sha256(parts.get(kind + path.name, "").encode())
        for file in [path] if path.is_file() else inside:
            with file.open("rb") as content:
                whole.update(os.fsencode(file.relative_to(path)))
                whole.update(hashlib.file_digest(content, "sha256").digest())
        parts[kind + path.name] = whole.hexdigest()[:16]
    return parts


def _differing(seen: Seen, parts: Parts) -> list[str]:
    return [
        name
        for name in {**parts, **seen}
        if not any(
            set(parts.get(name, BLANK).split("/")) & set(digest.split("/"))
            for digest in seen.get(name, [BLANK])
        )
    ]


def _path(name: str) -> str:
    return name.removeprefix(VALUE).removeprefix(CODE)
