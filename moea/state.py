"""What an algorithm remembers between calls, in a form that is saved without pickle."""

from collections.abc import Mapping
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats
from moea.errors import InputError
from moea.population import Population
from moea.randomness import Rng

_POPULATION_FIELDS = [field.name for field in fields(Population)]

Arrays = dict[str, NDArray[Any]]


class State(SimpleNamespace):
    """Named arrays, populations and plain numbers. An algorithm adds the names that it needs."""

    rng: Rng
    lower: Floats
    upper: Floats
    generation: int
    """The generation being made; 1 is the initial population."""
    horizon: int
    """The number of generations planned, for schedules that depend on the budget."""
    population: Population
    """The current solutions. The algorithm sets it in `start`, `tell` and `accept`."""


def to_arrays(values: Mapping[str, Any]) -> Arrays:
    """Flatten numbers, text, arrays, populations and dicts of them. A key keeps its type."""
    arrays: Arrays = {}
    for name, value in values.items():
        if not isinstance(name, str) or "/" in name:
            raise InputError(f"the state's name {name!r} cannot be saved; use text without a '/'.")
        if isinstance(value, Population):
            for field, array in zip(_POPULATION_FIELDS, value.arrays(), strict=True):
                arrays[f"population:{name}/{field}"] = array
        elif isinstance(value, Mapping):
            arrays[f"dict:{name}/"] = np.empty(0)
            arrays |= {f"dict:{name}/{key}": array for key, array in to_arrays(value).items()}
        elif value is None:
            arrays[f"none:{name}"] = np.empty(0)
        else:
            arrays[f"{_kind(name, value)}:{name}"] = np.array(value)
    return arrays


def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """The inverse of `to_arrays`."""
    values: dict[str, Any] = {}
    nested: dict[tuple[str, str], Arrays] = {}
    for key, array in arrays.items():
        kind, _, name = key.partition(":")
        if kind in ("population", "dict"):
            name, _, rest = name.partition("/")
            nested.setdefault((kind, name), {}).update({rest: array} if rest else {})
        elif kind == "array":
            values[name] = np.array(array)
        else:
            values[name] = None if kind == "none" else array.tolist()
    for (kind, name), inner in nested.items():
        values[name] = Population(**inner) if kind == "population" else from_arrays(inner)
    return values


def _kind(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return "array"
    scalars = (bool, int, float, str, np.generic)
    items = value if isinstance(value, list) else [value]
    if all(isinstance(item, scalars) for item in items) and np.array(value).dtype != object:
        return "plain"
    raise InputError(
        f"the state's {name!r} is a {type(value).__name__}, which cannot be saved; "
        "keep numbers, text, lists of numbers, arrays, populations or dicts of them."
    )
