"""Digests a value by walking through all that it refers to.

Pickles will not do: they hold paths, line numbers and the order of sets. Installed libraries count
by name only, as do objects with no plain state, such as locks and open files.
"""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from pathlib import PurePath
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from moea.problems.fingerprint.models import library_of, model_state, pickled_state, value_state
from moea.problems.fingerprint.origin import is_installed, is_users_class
from moea.problems.fingerprint.own_state import OwnState
from moea.problems.fingerprint.released import released_attributes

_PLAIN = (str, bytes, int, float, complex, type(None), range, PurePath, np.generic)
_LIBRARIES_OF_DATA = {"moea", "pymoo", "scipy", "types", "argparse"}
_DEEPEST = 40
_AS_RELEASED = ContextVar("as_released", default=False)


def digest(value: Any) -> str:
    """Covers trained models too, and leaves out the caches and counts that the code keeps."""
    walk = _PlainWalk(OwnState(None)) if _AS_RELEASED.get() else _Walk(OwnState(value))
    return walk.hexdigest(value)


@contextmanager
def released_digests(wanted: bool = True) -> Iterator[None]:
    """Make `digest` give what the first release stored. It is the same for code and plain data."""
    token = _AS_RELEASED.set(wanted)
    try:
        yield
    finally:
        _AS_RELEASED.reset(token)


class _PlainWalk:
    """Walks code, containers, arrays and the user's objects. Stored runs depend on every byte."""

    def __init__(self, own: OwnState) -> None:
        self._own = own
        # Each value is held beside its digest, so that its id is not used again.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def hexdigest(self, value: Any) -> str:
        return hashlib.sha256(self.digest(value, 0)).hexdigest()[:32]

    def digest(self, value: Any, depth: int) -> bytes:
        if isinstance(value, _PLAIN):
            return repr(value).encode(errors="backslashreplace") + b"\0"
        if id(value) not in self._known and depth < _DEEPEST:
            self._known[id(value)] = value, b"cycle"
            parts = self.pieces(value, depth + 1)
            if isinstance(value, set | frozenset):
                parts.sort()
            self._known[id(value)] = value, hashlib.sha256(b"".join(parts)).digest()
        return self._known.get(id(value), (None, b"deep"))[1]

    def pieces(self, value: Any, depth: int) -> list[bytes]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [f"{value.dtype}{value.shape}".encode(), value.tobytes()]
        return [self.digest(part, depth) for part in self.parts(self._own.given_part(value))]

    def parts(self, value: Any) -> list[Any]:
        match value:
            case list() | tuple() | set() | frozenset():
                return list(value)
            case np.ndarray():
                return list(value.flat)
            case dict():
                return list(value.items())
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names]
            case FunctionType() if not is_installed(value.__code__.co_filename):
                return list(self._function_parts(value))
            case MethodType():
                return [value.__func__, value.__self__]
            case partial():
                return [value.func, value.args, value.keywords]
            case property():
                return [value.fget]
            case ModuleType():
                return [value.__name__]
            case type() if is_users_class(value):
                return [value.__bases__, *self.members(value, vars(value))]
            case type():
                return [value.__name__]
        return self.object_parts(value)

    def object_parts(self, value: Any) -> list[Any]:
        library = library_of(value)
        if is_users_class(type(value)) or library in _LIBRARIES_OF_DATA:
            slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
            state: Mapping[str, Any] = {**getattr(value, "__dict__", {}), **slots}
            if library == "moea" and _AS_RELEASED.get():
                state = released_attributes(value, state)
            return [type(value), *self.members(value, state)]
        if library in ("pandas", "polars") and hasattr(value, "to_numpy"):
            return [value.to_numpy()]
        # Decorators, numba's among them, keep the user's function as __wrapped__.
        return [type(value), getattr(value, "__name__", None), getattr(value, "__wrapped__", None)]

    def members(self, owner: Any, members: Mapping[str, Any]) -> list[tuple[str, Any]]:
        return [
            (name, members[name])
            for name in sorted(members)
            if (name in ("__call__", "__init__") or not name.startswith(("__", "_abc")))
            and not self._own.is_assigned(owner, name)
        ]

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        names, scope = sorted(set(_names(function.__code__))), function.__globals__
        used = [scope[x] for x in names if x in scope and not self._own.is_assigned(scope, x)]
        for cell in function.__closure__ or ():
            try:
                if not self._own.is_assigned(cell, ""):
                    used.append(cell.cell_contents)
            except ValueError:  # The enclosing function has not assigned it.
                continue
        for value in used:
            yield value
            if isinstance(value, ModuleType) and not is_installed(getattr(value, "__file__", None)):
                scope = vars(value)
                yield from (scope.get(x) for x in names if not self._own.is_assigned(scope, x))


class _Walk(_PlainWalk):
    """Also walks through other libraries' models and values."""

    _open_libraries: frozenset[str] = frozenset()
    """The libraries of the models that the walk is inside of. All their objects are state."""

    def pieces(self, value: Any, depth: int) -> list[bytes]:
        if isinstance(value, np.ndarray) and value.dtype.names:  # Its padding holds anything.
            return [self.digest((name, value[name]), depth) for name in value.dtype.names]
        outer = self._open_libraries
        try:
            return super().pieces(value, depth)
        finally:
            self._open_libraries = outer

    def object_parts(self, value: Any) -> list[Any]:
        if hasattr(type(value), "_identity") and library_of(value) == "moea":
            return [value._identity()]  # A problem that the function builds on.
        if isinstance(value, BuiltinMethodType) and not isinstance(
            value.__self__, ModuleType | type | None
        ):
            return [value.__name__, value.__self__]
        if (state := value_state(value)) is not None:
            return [type(value), state]
        libraries, attributes = model_state(value)
        self._open_libraries |= libraries
        if attributes is not None:
            return [type(value), *self.members(value, attributes)]
        if library_of(value) in self._open_libraries:
            state = pickled_state(value)
            named = isinstance(state, dict) and all(isinstance(key, str) for key in state)
            return [type(value), self.members(value, state) if named else state]
        return super().object_parts(value)

    def members(self, owner: Any, members: Mapping[str, Any]) -> list[tuple[str, Any]]:
        if "elementwise_runner" in members and (pymoo := sys.modules.get("pymoo.core.problem")):
            # A runner only decides where the calls are made.
            members = {**members, "elementwise_runner": pymoo.LoopedElementwiseEvaluation()}
        return [
            (name, member)
            for name, member in super().members(owner, members)
            if not isinstance(getattr(type(owner), name, None), cached_property)
        ]


def _names(code: CodeType) -> Iterator[str]:
    yield from (name for name in code.co_names if not name.startswith("__"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
