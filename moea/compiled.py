"""The one way that this package compiles a hot loop."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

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
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**options)(function))


@cache
def _imported_digest(module: str) -> str:
    used = {value.__module__ for value in vars(sys.modules[module]).values() if is_jitted(value)}
    digest = hashlib.sha256()
    for name in sorted(used - {module}):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        digest.update(_imported_digest(name).encode())
    return digest.hexdigest()[:8]
