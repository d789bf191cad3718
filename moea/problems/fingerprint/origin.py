"""Tells the user's own code from that of installed packages."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import PurePath


def is_users_class(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    if cls.__module__.partition(".")[0] == "moea":
        return False
    if module is None or cls.__module__ == "__main__":
        return True
    return not is_installed(getattr(module, "__file__", None))


@cache
def is_installed(file: str | None) -> bool:
    roots = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    ours = PurePath(__file__).parents[2]
    if file is None or file.startswith("<frozen"):
        return True
    return any(PurePath(file).is_relative_to(str(root)) for root in (*roots, ours))
