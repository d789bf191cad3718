"""A digest of the user's code and of the data that it refers to, the same in every process.

Pickles will not do: they hold paths, line numbers and the order of sets. Installed libraries count
by name only, as do objects with no plain state, such as locks and open files.
"""

import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (str, bytes, int, float, complex, type(None), range, PurePath, np.generic)
_LIBRARIES_OF_DATA = {"moea", "pymoo", "scipy", "types", "argparse"}
_DEEPEST = 40


def digest(value: Any) -> str:
    return hashlib.sha256(_Walk().digest(value, 0)).hexdigest()[:32]


class _Walk:
    def __init__(self) -> None:
        # Each value is held beside its digest, so that its id is not used again.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any, depth: int) -> bytes:
        if isinstance(value, _PLAIN):
            return repr(value).encode(errors="backslashreplace") + b"\0"
        if id(value) not in self._known and depth < _DEEPEST:
            self._known[id(value)] = value, b"cycle"
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                parts = [f"{value.dtype}{value.shape}".encode(), value.tobytes()]
            else:
                parts = [self.digest(part, depth + 1) for part in _parts(value)]
            if isinstance(value, set | frozenset):
                parts.sort()
            self._known[id(value)] = value, hashlib.sha256(b"".join(parts)).digest()
        return self._known.get(id(value), (None, b"deep"))[1]


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple() | set() | frozenset():
            return list(value)
        case np.ndarray():
            return list(value.flat)
        case dict():
            return list(value.items())
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case FunctionType() if not _installed(value.__code__.co_filename):
            return list(_function_parts(value))
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
        case property():
            return [value.fget]
        case ModuleType():
            return [value.__name__]
        case type() if _users_class(value):
            return [value.__bases__, *_members(vars(value))]
        case type():
            return [value.__name__]
    state = getattr(value, "__dict__", {})
    library = type(value).__module__.partition(".")[0]
    if _users_class(type(value)) or library in _LIBRARIES_OF_DATA:
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        return [type(value), *_members({**state, **slots})]
    if library in ("pandas", "polars") and hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    # Decorators, numba's among them, keep the user's function as __wrapped__.
    return [type(value), getattr(value, "__name__", None), getattr(value, "__wrapped__", None)]


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    names = sorted(set(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        try:
            used.append(cell.cell_contents)
        except ValueError:  # The enclosing function has not assigned it.
            continue
    for value in used:
        yield value
        if isinstance(value, ModuleType) and not _installed(getattr(value, "__file__", None)):
            yield from (vars(value).get(name) for name in names)


def _names(code: CodeType) -> Iterator[str]:
    yield from (name for name in code.co_names if not name.startswith("__"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _members(members: Mapping[str, Any]) -> list[tuple[str, Any]]:
    names = (
        n for n in members if n in ("__call__", "__init__") or not n.startswith(("__", "_abc"))
    )
    return [(name, members[name]) for name in sorted(names)]


def _users_class(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    if cls.__module__.partition(".")[0] == "moea":
        return False
    if module is None or cls.__module__ == "__main__":
        return True
    return not _installed(getattr(module, "__file__", None))


@cache
def _installed(file: str | None) -> bool:
    roots = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    ours = PurePath(__file__).parents[1]
    if file is None or file.startswith("<frozen"):
        return True
    return any(PurePath(file).is_relative_to(str(root)) for root in (*roots, ours))
