"""Decorators that compile hot loops with numba, and their cache on disk."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import is_jitted

log = logging.getLogger("islands")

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
    with suppress(RuntimeError):  # Neither the package's folder nor the user's can be written.
        compiled._cache = _LeanCache(function)
    return cast(Function, compiled)


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, without the half second of setting up the compiler on loading."""

    misses = 0

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        loaded = None
        with self._guard_against_spurious_io_errors():
            loaded = self._load_overload(signature, context)
        if loaded is None:
            if not _LeanCache.misses:
                log.info("Compiling kernels. They are kept, so later runs start sooner.")
            _LeanCache.misses += 1
        return loaded


def is_cached(compiled: Any) -> bool:
    """Whether the disk holds a version of this kernel, or no cache can be kept."""
    cache = compiled._cache
    return not isinstance(cache, _LeanCache) or bool(cache._cache_file._load_index())


def cache_folder(function: Callable[..., Any]) -> Path:
    """Where kernels of this function's file are kept. A RuntimeError if nowhere can be written."""
    return Path(FunctionCache(function).cache_path)


def compilations() -> int:
    """How many kernels this process has had to compile, as they were not in the cache."""
    return _LeanCache.misses


@cache
def _imported_digest(module: str) -> str:
    used = {value.__module__ for value in vars(sys.modules[module]).values() if is_jitted(value)}
    digest = hashlib.sha256()
    for name in sorted(used - {module}):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        digest.update(_imported_digest(name).encode())
    return digest.hexdigest()[:8]
