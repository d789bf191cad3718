"""Tells the user's own code from that of installed packages."""

import sys
import sysconfig
from contextlib import suppress
from functools import cache
from pathlib import Path

_OURS = ("moea", "islands", "cluster")


def is_users_class(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    if module is None or cls.__module__ == "__main__":
        return True
    return not is_installed(getattr(module, "__file__", None))


@cache
def is_installed(file: str | None) -> bool:
    """Whether a file is Python's, ours or a library's, wherever on the path that was installed."""
    if file is None or file.startswith("<frozen"):
        return True
    path, root = Path(file), Path(__file__).parents[2]
    roots = Path(sysconfig.get_path("stdlib")), *(root / x for x in _OURS)
    if {"site-packages", "dist-packages"} & {*path.parts} or any(map(path.is_relative_to, roots)):
        return True
    return any(x.name in _installed_in(x.parent) for x in (path, *path.parents))


@cache
def _installed_in(folder: Path) -> set[str]:
    """The packages and modules that an installer has put there, as `pip install --target` does."""
    names: set[str] = set()
    with suppress(OSError, UnicodeError):
        for record in folder.glob("*.dist-info/RECORD"):
            names.update(x.split(",")[0].split("/")[0] for x in record.read_text().splitlines())
    return names
