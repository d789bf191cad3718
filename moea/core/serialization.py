"""Nested values as named arrays, so that a checkpoint needs no pickle."""

import json
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.core.population import Population
from moea.errors import InputError

_POPULATION_FIELDS = ("X", "F", "G", "cv", "id", "parent", "born")
_SCALARS = (bool, int, float, str, np.generic)

Arrays = dict[str, NDArray[Any]]


def to_arrays(values: Mapping[str, Any]) -> Arrays:
    """Flatten numbers, text, arrays, populations, numpy generators and containers of them.

    A key is a path of `kind:name` steps, so that `from_arrays` can rebuild each value.
    """
    arrays: Arrays = {}
    for name, value in values.items():
        kind, content = _taken_apart(name, value)
        if isinstance(content, np.ndarray):
            arrays[f"{kind}:{name}"] = content
        else:
            inner = to_arrays(content) or {"": np.empty(0)}
            arrays |= {f"{kind}:{name}/{key}": array for key, array in inner.items()}
    return arrays


def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """The inverse of `to_arrays`."""
    contents: dict[str, Any] = {}
    for key, array in arrays.items():
        step, nested, rest = key.partition("/")
        if nested:
            contents.setdefault(step, {}).update({rest: array} if rest else {})
        else:
            contents[step] = array
    values = {}
    for step, content in contents.items():
        kind, _, name = step.partition(":")
        values[name] = _BUILDERS[kind](
            from_arrays(content) if isinstance(content, dict) else content
        )
    return values


def _taken_apart(name: str, value: Any) -> tuple[str, NDArray[Any] | Mapping[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return "array", np.array(value)
    if value is None:
        return "none", np.empty(0)
    if isinstance(value, _SCALARS) and np.array(value).dtype != object:
        return "plain", np.array(value)
    if isinstance(value, Population):
        fields = dict(zip(_POPULATION_FIELDS, value.arrays(), strict=True))
        return "population", fields | ({"extras": value.extras} if value.extras else {})
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and "/" not in key for key in value):
            return "dict", value
        return "pairs", {"keys": list(value), "values": list(value.values())}
    if isinstance(value, np.random.Generator) and type(value.bit_generator) is np.random.PCG64:
        return "generator", np.array(json.dumps(value.bit_generator.state))
    for container in (list, tuple, set, deque):
        if isinstance(value, container):
            return container.__name__, _items(name, list(value))
    raise InputError(
        f"the state's {name!r} is a {type(value).__name__}, which cannot be saved; keep numbers, "
        "text, arrays, populations, or lists and dicts of them."
    )


def _items(name: str, items: list[Any]) -> NDArray[Any] | Mapping[str, Any]:
    alike = len(set(map(type, items))) <= 1 and all(isinstance(x, _SCALARS) for x in items[:1])
    if alike and (array := np.array(items)).dtype != object:
        return array
    return {f"{name}[{place}]": item for place, item in enumerate(items)}


def _listed(content: Any) -> list[Any]:
    return list(content.values() if isinstance(content, dict) else content.tolist())


def _generator(state: NDArray[Any]) -> np.random.Generator:
    generator = np.random.default_rng(0)
    generator.bit_generator.state = json.loads(state.item())
    return generator


_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "array": np.array,
    "none": lambda content: None,
    "plain": lambda content: content.item(),
    "population": lambda content: Population(**content),
    "dict": dict,
    "pairs": lambda content: dict(zip(content["keys"], content["values"], strict=True)),
    "generator": _generator,
    "list": _listed,
    "tuple": lambda content: tuple(_listed(content)),
    "set": lambda content: set(_listed(content)),
    "deque": lambda content: deque(_listed(content)),
}
