"""The state of other libraries' objects that decides a function's results.

Most library objects, such as pools, loggers and random generators, differ from one process to the
next, so only those that look like data or like a trained model are opened.
"""

import array
import re
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np

from moea.reading.origin import is_users_class

_MODEL_METHODS = ("predict", "predict_values", "transform", "forward", "has_edge", "deriv")
_NOT_MODELS = {"pandas", "polars", "pyarrow", "duckdb", "sqlalchemy", "ray", "dask", "builtins"}


def library_of(value: Any) -> str:
    return str(type(value).__module__).partition(".")[0]


def value_state(value: Any) -> Any:
    """The content of a standard library's value, a tensor or another array; else None."""
    if isinstance(value, Decimal | Fraction | date | time | timedelta | re.Pattern | bytearray):
        return repr(value)
    if isinstance(value, Enum) and not is_users_class(type(value)):
        return value.name
    if isinstance(value, deque | array.array):
        return list(value)
    if isinstance(value, MappingProxyType):
        return dict(value)
    library, kind = library_of(value), type(value)
    with suppress(Exception):  # One that cannot give its values counts by name.
        if hasattr(kind, "detach") and hasattr(kind, "is_floating_point"):
            tensor = value.detach().cpu().to_dense()
            return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
        # These keep counts and tables of their searches, and follow from their points.
        if library in ("scipy", "sklearn") and kind.__name__.endswith(("KDTree", "BallTree")):
            return np.asarray(value.data)
        if library == "scipy" and kind.__name__ == "Delaunay":
            return value.points
        if library in ("pandas", "polars") and hasattr(kind, "to_numpy"):
            labels = [
                np.asarray(getattr(value, x)) for x in ("columns", "index") if hasattr(kind, x)
            ]
            return value.to_numpy(), labels
        if library == "pygmo" and value.c_tol.any():
            return value.c_tol
        if library == "xarray" and isinstance(value, Mapping):
            return dict(value)
        if library in ("numpy", "jax", "jaxlib", "tensorflow", "pyarrow", "xarray", "pint") and (
            hasattr(kind, "__array__")
        ):
            return np.asarray(value)
    return None


def model_state(value: Any) -> tuple[frozenset[str], dict[str, Any] | None]:
    """The libraries that a model is built on, and its attributes if it offers its weights."""
    kind = type(value)
    for method in ("state_dict", "get_weights"):
        if callable(value) and hasattr(kind, method):
            # Hooks, compiled graphs and the training flag change as a network is used.
            own = {k: v for k, v in getattr(value, "__dict__", {}).items() if k[:1] != "_"}
            own = own if is_users_class(kind) or hasattr(kind, "children") else {}
            own.pop("training", None)
            with suppress(Exception):
                layers = list(value.children()) if hasattr(kind, "children") else None
                return frozenset(), own | {"weights": getattr(value, method)(), "layers": layers}
    library = library_of(value)
    if is_users_class(kind) or library in _NOT_MODELS or library in ("moea", "pymoo"):
        return frozenset(), None
    is_model = any(callable(getattr(kind, method, None)) for method in _MODEL_METHODS)
    return frozenset([library] if is_model else []), None


def pickled_state(value: Any) -> Any:
    """What a pickle of `value` would hold; None if it has none, or is a random generator."""
    if hasattr(type(value), "standard_normal"):
        return None
    with suppress(Exception):
        reduced = value.__reduce_ex__(4)
        arguments, state = reduced[1], reduced[2] if len(reduced) > 2 else None
        return state if isinstance(state, dict) and len(arguments) < 2 else (arguments, state)
    return None
