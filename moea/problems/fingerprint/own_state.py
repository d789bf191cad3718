"""Finds the state that a function keeps for itself: its caches, counts and logs.

The bytecode that a call can reach is read, never run. What it assigns or fills is no part of the
problem. What cannot be followed counts as data, so a doubt refuses a resume rather than hides a
change.
"""

import dis
import inspect
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple

from moea.problems.fingerprint.origin import is_installed, is_users_class

_ENTRY_METHODS = ("__call__", "forward", "_evaluate", "fitness", "batch_fitness", "__setitem__")
_FILLING_METHODS = {"append", "appendleft", "extend", "insert", "add", "update", "setdefault"}
_NO_RESULT = ("POP_", "STORE_", "DELETE_", "JUMP", "NOP", "EXTENDED_ARG", "KW_NAMES", "PRECALL")
_LONGEST_NAME = 31
"""A longer key is taken for a hash."""
_ABSENT = object()


class _Reference(NamedTuple):
    """A value that the code has on its stack, with the place that it was loaded from."""

    value: Any
    owner: Any = None
    name: str = ""
    is_constant: bool = False


@dataclass
class _Use:
    """How the code uses one container."""

    container: Any
    read: set[Any] = field(default_factory=set)
    written: set[Any] = field(default_factory=set)
    """The constant keys that it reads and writes."""
    grows: bool = False
    is_searched: bool = False


class OwnState:
    """What calling `root`, or any function in a tuple `root`, changes outside its own frame."""

    def __init__(self, root: Any) -> None:
        self._assigned: dict[tuple[int, str], Any] = {}
        self._uses: dict[int, _Use] = {}
        self._seen: dict[tuple[int, int], Any] = {}
        self._waiting: list[tuple[FunctionType, Any]] = []
        for value in root if isinstance(root, tuple) else [root]:
            self.reach(value)
        while self._waiting:
            function, instance = self._waiting.pop()
            _Reader(self, function, instance).read(function.__code__)

    def is_assigned(self, owner: Any, name: str) -> bool:
        """Whether the code sets this attribute or global, or with no name this closure's cell."""
        return (id(owner), name) in self._assigned

    def given_part(self, value: Any) -> Any:
        """`value` without the items that the code may have put into it."""
        use = self._uses.get(id(value))
        if use is None or not (use.grows or use.written):
            return value
        if not isinstance(value, dict):
            return [] if use.grows else [x for i, x in enumerate(value) if i not in use.written]
        return {key: x for key, x in value.items() if _is_given(key, use)}

    def reach(self, value: Any, instance: Any = _ABSENT) -> None:
        """Note that the code may call `value`, as a method of `instance` if that is given."""
        if (id(value), id(instance)) in self._seen:
            return
        self._seen[id(value), id(instance)] = value, instance
        if isinstance(value, FunctionType) and not is_installed(value.__code__.co_filename):
            self._waiting.append((value, instance))
        if isinstance(value, MethodType):
            self.reach(value.__func__, value.__self__)
            self.reach(value.__self__)
        elif isinstance(value, partial):
            self.reach(value.func, *value.args[:1])
        elif isinstance(value, property):
            self.reach(value.fget, instance)
        elif isinstance(value, classmethod):
            self.reach(value.__func__, instance if isinstance(instance, type) else type(instance))
        elif isinstance(value, staticmethod):
            self.reach(value.__func__)
        elif (inner := _attribute(value, "__wrapped__")) is not _ABSENT:
            self.reach(inner.__get__(value) if isinstance(inner, property) else inner, instance)
        elif not isinstance(value, type) and is_users_class(type(value)):
            for name in _ENTRY_METHODS:
                self.reach_method(value, name)

    def reach_method(self, instance: Any, name: str) -> None:
        """Every definition of the method counts, since one may call the next through `super`."""
        for cls in (instance if isinstance(instance, type) else type(instance)).__mro__:
            if name in vars(cls):
                self.reach(vars(cls)[name], instance)

    def assign(self, owner: Any, name: str) -> None:
        self._assigned[id(owner), name] = owner

    def use(self, container: Any) -> _Use:
        """The record of a container's use; for anything else, one that is not kept."""
        if not isinstance(container, dict | list | set | deque):
            return _Use(container)
        return self._uses.setdefault(id(container), _Use(container))


def _is_given(key: Any, use: _Use) -> bool:
    if key in use.written:
        return False
    if key in use.read or not use.grows:
        return True
    # A table of parameters may be written to as well, but only a cache is searched first.
    is_name = isinstance(key, str) and key[:1].isalpha() and len(key) <= _LONGEST_NAME
    return is_name and not use.is_searched


def _attribute(owner: Any, name: str) -> Any:
    """An attribute, found without running any property."""
    found = inspect.getattr_static(owner, name, _ABSENT)
    return getattr(owner, name, _ABSENT) if isinstance(found, MemberDescriptorType) else found


class _Reader:
    """Follows one function's stack in the order of its bytecode, ignoring jumps."""

    def __init__(self, state: OwnState, function: FunctionType, instance: Any) -> None:
        self._state = state
        self._globals = function.__globals__
        self._stack: list[_Reference | None] = []
        self._loaded: set[tuple[int, str, int | None]] = set()
        code = function.__code__
        parameters = code.co_varnames[: code.co_argcount]
        given = dict(zip(parameters[::-1], (function.__defaults__ or ())[::-1], strict=False))
        given |= function.__kwdefaults__ or {}
        if instance is not _ABSENT and parameters:
            given[parameters[0]] = instance
        self._locals = {name: _Reference(value) for name, value in given.items()}
        self._cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for name, cell in self._cells.items():
            with suppress(ValueError):  # The enclosing function has not assigned it.
                self._locals[name] = _Reference(cell.cell_contents, cell)

    def read(self, code: CodeType) -> None:
        steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
        for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True):
            self._line = step.positions and step.positions.lineno
            self._stack[:0] = [None] * (8 - len(self._stack))  # Handlers begin with items on it.
            self._step(step, following)
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self.read(constant)

    def _step(self, step: dis.Instruction, following: dis.Instruction) -> None:
        stack, name, operation = self._stack, step.argval, step.opname
        if isinstance(name, tuple) and "_FAST_" in operation:  # Two steps in one, from 3.13 on.
            for verb, local in zip(operation.split("_")[::2], name, strict=True):
                stack.append(self._loaded_local(local)) if verb == "LOAD" else self._store(local)
            return
        if operation in ("STORE_FAST", "STORE_DEREF"):
            self._store(name)
        elif operation == "SWAP" and name <= len(stack):
            stack[-1], stack[-name] = stack[-name], stack[-1]
        elif operation == "COPY" and name <= len(stack):
            stack.append(stack[-name])
        else:
            result = self._result(operation, name, following)
            effect = dis.stack_effect(step.opcode, step.arg, jump=False)
            stack[len(stack) + min(effect, 0) :] = [None] * effect
            if stack and not operation.startswith(_NO_RESULT):
                stack[-1] = result

    def _result(self, operation: str, name: Any, following: dis.Instruction) -> _Reference | None:
        """Note what one step reads or writes, and return what it leaves on the stack, if known."""
        below, top = self._stack[-2:]
        match operation:
            case "LOAD_CONST":
                return _Reference(name, is_constant=isinstance(name, str | int))
            case "LOAD_FAST" | "LOAD_FAST_CHECK" | "LOAD_DEREF":
                return self._loaded_local(name)
            case "LOAD_GLOBAL":
                return self._load(_Reference(self._globals.get(name, _ABSENT), self._globals, name))
            case "LOAD_ATTR" | "LOAD_METHOD" if top:
                return self._loaded_attribute(top.value, name, following)
            case "STORE_GLOBAL":
                self._assign(_Reference(self._globals.get(name), self._globals, name))
            case "STORE_ATTR" if top:
                self._assign(_member(top.value, name))
            case "CONTAINS_OP" if top and not (below and below.is_constant):
                self._state.use(top.value).is_searched = True
            case "BINARY_SUBSCR" if below and isinstance(below.value, dict):
                if not (top and top.is_constant):
                    return _Reference(_Item(below.value))
                self._state.use(below.value).read.add(top.value)
                if isinstance(below.value, defaultdict):  # It may not have the item yet.
                    return _Reference(_Item(below.value, top.value))
                return self._load(_Reference(dict.get(below.value, top.value)))
            case "STORE_SUBSCR" if below:
                if top and top.is_constant and not isinstance(below.value, _Item):
                    self._state.use(below.value).written.add(top.value)
                elif isinstance(below.value, dict | _Item):
                    self._state.use(_whole(below.value)).grows = True
        return None

    def _loaded_local(self, name: str) -> _Reference | None:
        return self._load(self._locals[name]) if name in self._locals else None

    def _loaded_attribute(self, owner: Any, name: str, following: dis.Instruction) -> _Reference:
        use = self._state.use(_whole(owner))
        constant_key = following.opname == "LOAD_CONST" and isinstance(following.argval, str)
        if isinstance(owner, _Item) and owner.key is not None and name in _FILLING_METHODS:
            use.written.add(owner.key)
        elif name in ("get", "setdefault") and constant_key:
            use.read.add(following.argval)
        else:
            use.is_searched |= name in ("get", "setdefault")
            use.grows |= name in _FILLING_METHODS
        self._state.reach_method(owner, name)
        return self._load(_member(owner, name))

    def _load(self, reference: _Reference) -> _Reference:
        self._loaded.add((id(reference.owner), reference.name, self._line))
        self._state.reach(reference.value)
        return reference

    def _store(self, name: str) -> None:
        stored = self._stack.pop()
        if name in self._cells:
            self._assign(self._locals.get(name, _Reference(None, self._cells[name])))
        elif stored and not stored.is_constant:
            self._locals[name] = stored
        else:
            self._locals.pop(name, None)

    def _assign(self, place: _Reference) -> None:
        # As in `net = net.to(device)`, what is made from itself is still the user's model.
        from_itself = (id(place.owner), place.name, self._line) in self._loaded
        if not (from_itself and hasattr(place.value, "__dict__")):
            self._state.assign(place.owner, place.name)


class _Item(NamedTuple):
    """Some item of a dict. To fill the item is to fill the dict."""

    whole: dict[Any, Any]
    key: str | int | None = None


def _whole(value: Any) -> Any:
    return value.whole if isinstance(value, _Item) else value


def _member(owner: Any, name: str) -> _Reference:
    if isinstance(owner, ModuleType):
        return _Reference(vars(owner).get(name, _ABSENT), vars(owner), name)
    return _Reference(_attribute(owner, name), owner, name)
