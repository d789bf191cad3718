"""Decorators that compile hot loops with numba, and the time that this takes."""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted as is_jitted

from moea.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, cached on disk, without the GIL, dividing as numpy does."""
    return _compile(function)


def reordering_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that its loops can use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, **options: Any) -> Function:
    # numba's cache misses a change to a kernel that this one calls from another file. The name
    # is part of the cache's key, so those files' digest goes into it.
    function.__qualname__ += f"_{_imported_digest(function.__module__)}"
    # No kernel is passed as a C function, and that wrapper takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # Its source is not a file.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def is_cached(compiled: Any) -> bool:
    """Whether the disk holds a version of this kernel, or no cache can be kept."""
    cache = compiled._cache
    return not isinstance(cache, KernelCache) or cache.has_entries() or not cache.writable_folder()


def cache_folder(compiled: Any) -> Path | None:
    """Where new versions of this kernel are kept; None if nowhere can be written."""
    cache = compiled._cache
    return cache.writable_folder() if isinstance(cache, KernelCache) else None


def compilations() -> int:
    """How many kernels this process has had to compile, as they were not in the cache."""
    return KernelCache.misses


class _CompilerTime(event.Listener):  # type: ignore[misc]
    """Adds up the time under numba's lock, which it takes again for each kernel inside another."""

    seconds = 0.0
    _depth, _began = 0, time.perf_counter()

    def on_start(self, _: object) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self.seconds += time.perf_counter() - self._began


_compiler_time = _CompilerTime()
event.register("numba:compiler_lock", _compiler_time)


def compile_seconds() -> float:
    """The time that this process has spent on compiling kernels or loading them."""
    return _compiler_time.seconds


@cache
def _imported_digest(module: str) -> str:
    used = {value.__module__ for value in vars(sys.modules[module]).values() if is_jitted(value)}
    digest = hashlib.sha256()
    for name in sorted(used - {module}):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        digest.update(_imported_digest(name).encode())
    return digest.hexdigest()[:8]
