"""A spec as JSON. A Python object is named there but not stored, as that would take a pickle."""

from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from islands.spec.model import IslandPolicies, Spec, Values, is_section
from islands.spec.references import anchor
from moea.problems import Problem

OBJECT = "python_object"


def as_stored(spec: Spec) -> Values:
    """Every setting that shapes the run. Where it is written is left out: a URI can hold keys."""
    values: Values = _plain(spec)
    values.pop("out", None)
    given = spec.problem.get("name")
    if isinstance(given, Problem) and given.recipe:
        values["problem"] = _plain(spec.problem | given.recipe)
        anchor(values, Path.cwd())
    if "://" in values.get("initial", ""):
        scheme, _, rest = values["initial"].partition("://")
        values["initial"] = f"{scheme}://{rest.rpartition('@')[2]}"
    return values


def objects_in(values: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """The dotted setting and the name of each Python object that a stored spec lacks."""
    if isinstance(values, dict) and OBJECT in values:
        yield path.removesuffix("."), values[OBJECT]
    elif isinstance(values, dict | list):
        for key, inner in values.items() if isinstance(values, dict) else enumerate(values):
            yield from objects_in(inner, f"{path}{key}.")


def _plain(value: Any) -> Any:
    if is_section(value):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        if isinstance(value, IslandPolicies) and value.count is not None:
            del fields["fraction"]
        given = {name: inner for name, inner in fields.items() if inner is not None}
        return _plain(given | (value.model_extra or {}))
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, PurePath):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return {OBJECT: getattr(value, "__qualname__", type(value).__qualname__)}
