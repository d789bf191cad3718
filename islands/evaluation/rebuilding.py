"""The ways in which a new process on this machine can get a problem that this one holds."""

import io
import multiprocessing.pool
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from cluster.main_module import MainPickler, loads_with_main
from moea.kernels.jit import is_jitted
from moea.problems import Problem
from moea.reading.origin import is_installed
from moea.reading.sources import Sources, pin, snapshot

_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}


class Rebuild(NamedTuple):
    """A call that gives a problem in a new process.

    Unless it is `whole`, it runs the user's files again, and misses what has been set since.
    """

    call: Callable[[], Problem]
    whole: bool


def ways_to_rebuild(problem: Problem, make: Callable[[], Problem] | None) -> Iterator[Rebuild]:
    """From the file or factory that `make` calls, from a pickle, and from one that holds the code.

    A way that does not pickle is left out.
    """
    modules = _users_modules()
    sources = snapshot({Path(str(module.__file__)).parent for module in modules})
    if make and (pickled := _pickled(make)):
        yield Rebuild(partial(_load, pickled, sources), whole=False)
    by_name = _pickled(problem)
    with _by_value(modules):
        by_value = _pickled(problem)
    if by_name and by_name != by_value:
        yield Rebuild(partial(_load, by_name, sources), whole=False)
    if by_value:
        yield Rebuild(partial(_load, by_value, sources), whole=True)


class _Pickler(MainPickler):
    """Gives the new process locks and pools of its own, and notes the user's numba functions."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.jitted: list[Any] = []

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if kind in _LOCKS:
            return _LOCKS[kind], ()
        if kind in (ThreadPoolExecutor, ProcessPoolExecutor):
            return _new_executor(obj)
        if kind in (multiprocessing.pool.ThreadPool, multiprocessing.pool.Pool):
            return kind, (obj._processes, obj._initializer, obj._initargs)
        if is_jitted(obj):
            self.jitted.append(obj)
        return super().reducer_override(obj)


def _new_executor(executor: Any) -> tuple[Any, ...]:
    if hasattr(executor, "_create_worker_context"):  # Threads, from Python 3.14 on.
        context = executor._create_worker_context()
        start = context.initializer, context.initargs
    else:
        start = executor._initializer, executor._initargs
    return type(executor), (executor._max_workers, getattr(executor, "_mp_context", ""), *start)


def _pickled(source: object) -> bytes | None:
    file = io.BytesIO()
    with suppress(Exception):
        pickler = _Pickler(file)
        # The list fills while `source` is pickled.
        pickler.dump_with_main((source, _Signatures(pickler.jitted)))
        return file.getvalue()
    return None


class _Signatures(NamedTuple):
    """What these numba functions are compiled for, so that no call's time limit is spent on it."""

    jitted: list[Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, ([(function, function.signatures) for function in self.jitted],)


def _load(pickled: bytes, sources: Sources) -> Problem:
    pin(sources)
    source, signatures = loads_with_main(pickled)
    for function, compiled_for in signatures:
        for signature in set(compiled_for) - set(function.signatures):
            function.compile(signature)
    problem: Problem = source if isinstance(source, Problem) else source()
    return problem


def _users_modules() -> list[ModuleType]:
    found = []
    for name, module in list(sys.modules.items()):
        values = getattr(module, "__dict__", {})
        file = values.get("__file__")
        is_source = isinstance(file, str) and file.endswith(".py") and "-packages" not in file
        if is_source and values.get("__name__") == name != "__main__" and not is_installed(file):
            found.append(module)
    return found


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
