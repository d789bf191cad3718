"""Digests a value by walking through all that it refers to.

Pickles will not do: they hold paths, line numbers and the order of sets. Installed libraries count
by name only, as do objects with no plain state, such as locks and open files.
"""

import hashlib
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import PurePath
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from moea.problems.fingerprint.identity import BLANK, CODE, PROGRAM, VALUE, VERSION, Parts
from moea.problems.fingerprint.models import library_of, model_state, pickled_state, value_state
from moea.problems.fingerprint.source import compiled, nested, source_of
from moea.reading.origin import is_installed, is_users_class

_PLAIN = (str, bytes, int, float, complex, type(None), range, slice, PurePath, np.generic)
_LIBRARIES_OF_DATA = {"moea", "pymoo", "scipy", "types", "argparse"}
_DEEPEST = 40
_MOST_DOTS = 3
"""What lies deeper in an object counts under the name of the attribute that leads to it."""


def digest(value: Any) -> str:
    """32 hexadecimal digits for a value. Stored runs depend on those of plain data."""
    return hashlib.sha256(_alone(value, 0)).hexdigest()[:32]


def parts_of(roots: Mapping[str, Any]) -> Parts:
    """A digest of each function, variable and attribute that these named values lead to."""
    walk = _Walk()
    for name, value in roots.items():
        walk.add(name, value, 0)
    parts = {VALUE + x: _short(all_) if any(all_) else BLANK for x, all_ in walk.values.items()}
    for name, functions in walk.code.items():
        parts[CODE + name] = "/".join(map(_short, zip(*functions, strict=True)))
    return parts


def fingerprint_of(parts: Parts) -> str:
    """One digest of all the parts that decide. Code counts as compiled: a worker has no source."""
    ignored = (CODE, VALUE, PROGRAM) if VERSION in parts else ()
    kept = sorted((x, d.rpartition("/")[2]) for x, d in parts.items() if not x.startswith(ignored))
    return kept[0][1] if len(kept) == 1 else digest(kept)


def _short(digests: Any) -> str:
    return hashlib.sha256(b",".join(digests)).hexdigest()[:16]


class _Walk:
    """Collects digests under the names by which the code reaches the values."""

    def __init__(self) -> None:
        self.values: dict[str, list[bytes]] = defaultdict(list)
        self.code: dict[str, list[tuple[bytes, bytes]]] = defaultdict(list)
        """For each function, a digest of its source and one of what it was compiled to."""
        # Each value is held beside its digest, so that its id is not used again.
        self._known: dict[int, tuple[Any, bytes]] = {}
        self._objects: Counter[str] = Counter()
        self._open_libraries: frozenset[str] = frozenset()
        """The libraries of the models that the walk is inside of. All their objects are state."""

    def add(self, name: str, value: Any, depth: int) -> None:
        is_blank = isinstance(value, list | dict | set | deque | int | float) and not value
        found = b"" if is_blank else self.digest(value, name, depth)
        self.values[name].append(found)

    def digest(self, value: Any, name: str, depth: int) -> bytes:
        if isinstance(value, _PLAIN):
            return repr(value).encode(errors="backslashreplace") + b"\0"
        if id(value) not in self._known and depth < _DEEPEST:
            self._known[id(value)] = value, b"cycle"
            outer = self._open_libraries
            try:
                pieces = self._pieces(value, name, depth + 1)
            except Exception:  # One that cannot give its state counts by its type.
                pieces = [type(value).__name__.encode()]
            self._open_libraries = outer
            self._known[id(value)] = value, hashlib.sha256(b"".join(pieces)).digest()
        return self._known.get(id(value), (None, b"deep"))[1]

    def _pieces(self, value: Any, name: str, depth: int) -> list[bytes]:
        if isinstance(value, np.ndarray) and not (value.dtype.hasobject or value.dtype.names):
            return [f"{value.dtype}{value.shape}".encode(), value.tobytes()]
        if isinstance(value, set | frozenset):  # Its order must not reach the named parts either.
            return sorted(
                self.digest(x, name, depth) if isinstance(x, _PLAIN) else _alone(x, depth)
                for x in value
            )
        if isinstance(value, FunctionType) and not is_installed(value.__code__.co_filename):
            loaded = _Walk().digest(compiled(value.__code__, value.__doc__), "", 0)
            self.code[name].append(((source_of(value.__code__) or "").encode() or loaded, loaded))
            number = len(self.code[name])
            for used in _used_by(value):
                self.add(*used, depth)
            return [f"{name} {number}".encode()]
        items, members = self._contents(value)
        pieces = [self.digest(item, name, depth) for item in items]
        if not members:
            return pieces
        if name.count(".") >= _MOST_DOTS or self._open_libraries:
            return [*pieces, self.digest(members, name, depth)]
        for key, member in members.items():
            self.add(f"{name}.{key}", member, depth)
        self._objects[name] += 1
        return [*pieces, f"{name} {self._objects[name]}".encode()]

    def _contents(self, value: Any) -> tuple[list[Any], dict[str, Any]]:
        """What a value is made of: the items, and the attributes that have names of their own."""
        match value:
            case list() | tuple():
                return list(value), {}
            case np.ndarray():  # The padding of records holds anything.
                fields = [(x, value[x]) for x in value.dtype.names or ()]
                return fields or list(value.flat), {}
            case dict():
                return list(value.items()), {}
            case MethodType():
                return [value.__func__, value.__self__], {}
            case BuiltinMethodType() if not isinstance(value.__self__, ModuleType | type | None):
                return [value.__name__, value.__self__], {}
            case partial():
                return [value.func, value.args, value.keywords], {}
            case property() | cached_property():
                return [value.fget if isinstance(value, property) else value.func], {}
            case type() if is_users_class(value):
                options = getattr(value, "__pydantic_fields__", {}).items()
                defaults = {key: field.default for key, field in options}
                return [value.__bases__], _members(value, {**vars(value), **defaults})
            case ModuleType() | type():
                return [value.__name__], {}
        return self._object_contents(value)

    def _object_contents(self, value: Any) -> tuple[list[Any], dict[str, Any]]:
        kind, library = type(value), library_of(value)
        if any(x.__module__ == "moea.problems.definition" for x in kind.__mro__):
            return [value._identity(), *value._code().values()], {}  # A problem that is built on.
        if (state := value_state(value)) is not None:
            return [kind, state], {}
        libraries, state = model_state(value)
        self._open_libraries |= libraries
        if state is None and library in self._open_libraries:
            state = pickled_state(value)
            if not (isinstance(state, dict) and all(isinstance(key, str) for key in state)):
                return [kind, state], {}
        if state is None and (is_users_class(kind) or library in _LIBRARIES_OF_DATA):
            slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
            state = {**getattr(value, "__dict__", {}), **slots}
        if state is not None:
            return [kind], _members(value, state)
        # Decorators, numba's among them, keep the user's function as __wrapped__.
        inner = getattr(value, "__wrapped__", None)
        return [kind, inner or getattr(value, "__name__", None)], {}


def _alone(value: Any, depth: int) -> bytes:
    walk = _Walk()
    own = walk.digest(value, "", depth)
    code = {name: [loaded for _, loaded in all_] for name, all_ in walk.code.items()}
    return own + repr((dict(walk.values), code)).encode() if walk.values or code else own


def _members(owner: Any, members: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: member
        for name, member in sorted(members.items(), key=lambda item: item[0])
        if (not name.startswith(("__", "_abc")) or _is_written_method(name, member))
        and name != "elementwise_runner"  # pymoo's only decides where the calls are made.
        and not isinstance(getattr(type(owner), name, None), cached_property)
    }


def _is_written_method(name: str, member: Any) -> bool:
    """Whether a special method is the user's, and not one that Python has generated."""
    if not isinstance(member, FunctionType) or hasattr(member, "__wrapped__"):
        return name == "__call__"
    code = member.__code__
    is_generated = any(x in code.co_qualname for x in ("__create_fn__", "__annotate__"))
    return not (is_generated or is_installed(code.co_filename))


def _used_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """A function's defaults, and the variables around it that it names."""
    code, scope = function.__code__, function.__globals__
    parameters = code.co_varnames[: code.co_argcount][::-1]
    used = dict(zip(parameters, (function.__defaults__ or ())[::-1], strict=False))
    yield from (used | (function.__kwdefaults__ or {})).items()
    names = sorted({x for inner in nested(code) for x in inner.co_names if x[:2] != "__"})
    found = [(name, scope[name]) for name in names if name in scope]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The enclosing function has not assigned it.
            found.append((name, cell.cell_contents))
    opened = set()
    for name, value in found:  # It grows by the user's modules' attributes.
        yield name, value
        is_module = isinstance(value, ModuleType) and value not in opened
        if is_module and not is_installed(vars(value).get("__file__")):
            opened.add(value)
            found += [(f"{name}.{x}", vars(value)[x]) for x in names if x in vars(value)]
