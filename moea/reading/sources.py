"""Snapshots of the user's Python files, so that a run keeps the version that it started with."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from moea.errors import InputError
from moea.reading.text import read_text

_MOST_BYTES = 20 * 2**20

Sources = dict[str, str]
"""The content of each file, by its absolute path."""

_pinned: Sources = {}


def snapshot(folders: Iterable[Path]) -> Sources:
    """The modules that are loaded from under these folders, and the others directly in them."""
    files = [
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    ]
    loaded = [x for x in files if isinstance(x, str) and x.endswith(".py") and "-packages" not in x]
    sources: Sources = {}
    room = _MOST_BYTES
    for folder in folders:
        inside = [Path(file) for file in loaded if file.startswith(f"{folder}/")]
        for path in dict.fromkeys([*inside, *sorted(folder.glob("*.py"))]):
            with suppress(OSError, InputError):
                if (size := path.stat().st_size) <= room:
                    sources[str(path)] = pinned_content(path) or read_text(path)
                    room -= size
    return sources


def pin(sources: Mapping[str, str]) -> None:
    """From now on, load these files from their snapshots."""
    _pinned.update(sources)
    if sources and _Finder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)


@contextmanager
def pinned(sources: Mapping[str, str]) -> Iterator[None]:
    """As `pin`, for the time of a block."""
    before = dict(_pinned)
    pin(sources)
    try:
        yield
    finally:
        _pinned.clear()
        _pinned.update(before)


def pinned_content(path: Path) -> str | None:
    """A file's snapshot, if one is pinned."""
    return _pinned.get(str(path))


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType | None:
        if self.path not in _pinned:
            return super().get_code(fullname)
        return compile(_pinned[self.path], self.path, "exec", dont_inherit=True)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if _pinned else None
        if spec is None or spec.origin not in _pinned:
            return None
        spec.loader = _Loader(name, spec.origin)
        return spec
