"""A stored table in the user's own types, which its columns alone cannot hold."""

import ast
import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from islands.store.manifest import Manifest
from moea.decision.solutions import Roles, Solution
from moea.errors import InputError
from moea.problems.arguments import RUN_COLUMNS
from moea.problems.space import Space
from moea.problems.variables import Choice

log = logging.getLogger("islands")

Categories = dict[str, dict[Any, Any]]
"""For each categorical variable, the value that each stored label stands for."""

_LONGEST_LITERAL = 10_000
_OPAQUE = object()


def categories_of(space: Space) -> Categories:
    return {
        name: dict(zip(variable.labels.tolist(), variable.values, strict=True))
        for name, variable in zip(space.names, space.variables, strict=True)
        if isinstance(variable, Choice)
    }


def literals_of(space: Space) -> dict[str, list[str | None]]:
    """The categories that differ from their labels, as Python literals; None for other objects."""
    return {
        name: [_literal(value) for value in values.values()]
        for name, values in categories_of(space).items()
        if any(type(label) is not type(value) for label, value in values.items())
    }


def roles_of(manifest: Manifest) -> Roles:
    problem = manifest["problem"]
    signs = {x["name"]: -1.0 if x["maximize"] else 1.0 for x in problem["objectives"]}
    return Roles([x["name"] for x in problem["variables"]], signs)


def ordered_columns(table: pa.Table, manifest: Manifest) -> list[str]:
    """Objectives, variables, constraints and further outputs, and last where a row came from."""
    roles = roles_of(manifest)
    own = [name for name in table.column_names if name not in RUN_COLUMNS or name == "cv"]
    return list(dict.fromkeys([*roles.signs, *roles.variables, *own, *table.column_names]))


class TypedColumns(Mapping[str, list[Any]]):
    """A table's columns as lists of the user's values, each converted when it is first read.

    `known` are the categories of the problem itself, where the caller has it. With `warn`, a
    name that stands in for a Python object is logged.
    """

    def __init__(
        self, table: pa.Table, manifest: Manifest, known: Categories, *, warn: bool = True
    ) -> None:
        self._table, self._manifest, self._known = table, manifest, known
        self._warn = warn
        self.roles = roles_of(manifest)
        self._variables: dict[str, Any] = {x["name"]: x for x in manifest["problem"]["variables"]}
        self._converted: dict[str, list[Any] | None]
        self._converted = dict.fromkeys(ordered_columns(table, manifest))

    def __iter__(self) -> Iterator[str]:
        return iter(self._converted)

    def __len__(self) -> int:
        return len(self._converted)

    def __contains__(self, name: object) -> bool:
        return name in self._converted

    def __getitem__(self, name: str) -> list[Any]:
        if (values := self._converted[name]) is None:
            values = self._converted[name] = self._typed(name, self._table[name].to_pylist())
        return values

    def solution(self, row: int) -> Solution:
        [stored] = self._table.slice(row, 1).to_pylist()
        values = {name: self._typed(name, [stored[name]])[0] for name in self}
        return Solution(values, self.roles)

    def _typed(self, name: str, stored: list[Any]) -> list[Any]:
        if name not in self._variables:
            return stored
        if stored and isinstance(stored[0], list):
            return [np.array(order) for order in stored]
        values = self._known.get(name) or self._stored_categories(name)
        if self._warn and any(values.get(label) is _OPAQUE for label in stored):
            log.warning(
                "The categories of %s were Python objects, which a run does not store, so their "
                "names stand for them. islands.open(DIR, problem=...) gives the objects.",
                name,
            )
        return [x if (value := values.get(x, x)) is _OPAQUE else value for x in stored]

    def _stored_categories(self, name: str) -> dict[Any, Any]:
        try:
            if (literals := self._manifest["problem"].get("literals", {}).get(name)) is None:
                return {}
            return dict(zip(self._variables[name]["values"], map(_parsed, literals), strict=True))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"the run's run.json is damaged at the categories of {name}; restore it."
            ) from None


def _literal(value: Any) -> str | None:
    text = repr(value)
    parsed = _parsed(text)
    return text if type(parsed) is type(value) and repr(parsed) == text else None


def _parsed(text: str | None) -> Any:
    """A literal's value. Only constants and containers of them are read: nothing is executed."""
    if text is None or len(text) > _LONGEST_LITERAL:
        return _OPAQUE
    try:
        return float(text) if text in ("inf", "-inf", "nan") else ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return _OPAQUE
