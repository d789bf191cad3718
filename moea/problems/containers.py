"""Reads the containers that other libraries return results in, without importing any of them."""

import dataclasses
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NUMPY_READS = (float, int, str, np.generic, type(None))


def by_name(value: Any) -> Mapping[Any, Any] | None:
    """The items of a mapping, named tuple, record, dataclass, series or table; else None."""
    kind = type(value)
    if kind is tuple or kind is list or kind is float:
        return None
    if isinstance(value, np.ndarray | np.void):
        names = value.dtype.names
        return {name: value[name] for name in names} if names else None
    if isinstance(value, Mapping):
        return value
    if hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, SimpleNamespace) or hasattr(kind, "model_dump"):
        return dict(vars(value))
    # Arrow's tables, then pandas' and Polars', then pandas' series.
    for attribute in ("column_names", "columns", "index"):
        labels = getattr(value, attribute, None) if hasattr(kind, attribute) else None
        if labels is not None and not callable(labels):
            labels = list(labels)
            named = any(isinstance(x, str) for x in labels) and len(set(labels)) == len(labels)
            return {label: value[label] for label in labels} if named else None
    return None


def as_array(value: Any) -> NDArray[Any]:
    """`value` as an array, also if it is or holds tensors, masked values or pandas' NA."""
    if not isinstance(value, np.ma.MaskedArray):
        try:
            values = np.asarray(value)
            if values.dtype != object:
                return values
        except (TypeError, RuntimeError):  # A tensor on a GPU, or one that tracks gradients.
            pass
    return np.asarray(_readable(value))


def _readable(value: Any) -> Any:
    if isinstance(value, _NUMPY_READS):
        return value
    if isinstance(value, list | tuple):
        return [_readable(item) for item in value]
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(np.float64), np.nan)
    if hasattr(value, "detach"):
        return value.detach().cpu().tolist()
    if hasattr(value, "__cuda_array_interface__"):
        return value.tolist()
    if type(value).__name__ == "NAType":
        return None
    return _readable(np.asarray(value).tolist()) if np.ndim(value) else value
