"""Collects the extra outputs of a batch's calls into columns."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from enum import Enum
from itertools import islice
from typing import Any

import numpy as np

from moea.core.extras import Extras, column_of
from moea.core.limits import MAX_OUTPUT_TEXT
from moea.problems.arguments import RUN_COLUMNS
from moea.problems.containers import as_array, by_name

_LONGEST_LIST = 100
_DEEPEST = 3
_EXACT_INTEGERS = 2**53
_TOO_LARGE = f"it has over {_LONGEST_LIST} values, or is nested too deeply"

Cell = float | str


class ExtraOutputs:
    """The extra outputs of `rows` points. `taken` are the problem's names, which they avoid."""

    def __init__(self, rows: int, taken: Iterable[str], warn: Callable[[str], None]) -> None:
        self._rows = rows
        self._taken = taken
        self._warn = warn
        self._cells: dict[str, list[Cell | None]] = {}

    def add(self, row: int, outputs: Mapping[Any, Any]) -> None:
        """Add what one point gave."""
        given = {str(key) for key in outputs}
        for key, value in outputs.items():
            cells = list(islice(self._flattened(str(key), value, 0), _LONGEST_LIST + 1))
            if len(cells) > _LONGEST_LIST:
                self._drop(str(key), _TOO_LARGE)
                continue
            for name, cell in cells:
                # The first item of `s` and an output `s_1` would share a name.
                while (name != str(key) and name in given) or self._is_filled(name, row):
                    name = f"extra_{name}"
                if name not in self._cells:
                    self._cells[name] = [None] * self._rows
                self._cells[name][row] = cell

    def add_block(self, first: int, count: int, outputs: Mapping[Any, Any]) -> None:
        """Add what a vectorized call gave: an item for each point, or one value for all."""
        for row, items in enumerate(self._by_point(outputs, count, "", 0), first):
            self.add(row, items)

    def _by_point(
        self, outputs: Mapping[Any, Any], count: int, prefix: str, depth: int
    ) -> list[dict[Any, Any]]:
        points: list[dict[Any, Any]] = [{} for _ in range(count)]
        for key, values in outputs.items():
            items: Any
            if (inner := by_name(values)) is None or hasattr(values, "to_frame"):
                items = values if isinstance(values, list | tuple) else _as_python(values)
            elif depth < _DEEPEST:
                items = self._by_point(inner, count, f"{prefix}{key}_", depth + 1)
            else:
                self._drop(f"{prefix}{key}", _TOO_LARGE)
                continue
            if not isinstance(items, list | tuple):
                items = [items] * count
            if len(items) != count:
                self._drop(f"{prefix}{key}", "it has no item for each point")
                continue
            for point, item in zip(points, items, strict=True):
                point[key] = item
        return points

    def _is_filled(self, name: str, row: int) -> bool:
        return name in self._cells and self._cells[name][row] is not None

    def columns(self) -> Extras:
        if not self._cells:
            return {}
        taken = {name.casefold() for name in (*RUN_COLUMNS, *self._taken)}
        columns = {}
        for name, cells in sorted(self._cells.items()):
            column = "".join(filter(str.isprintable, name)).strip()
            if column != name or not name or name.casefold() in taken:
                column = f"extra_{column}"
                while column.casefold() in taken or column in self._cells:
                    column = f"extra_{column}"
            taken.add(column.casefold())  # SQL would not tell T from t.
            columns[column] = column_of(cells)
        return dict(sorted(columns.items()))

    def _flattened(self, name: str, value: Any, depth: int) -> Iterator[tuple[str, Cell]]:
        """The cells of one output. A list or a mapping gives one for each of its items."""
        if type(value) not in (float, int, str, bool):
            if (inner := by_name(value)) is not None:
                value = dict(inner)
            elif _size(value) <= _LONGEST_LIST:
                value = _as_python(value)
        if isinstance(value, str):
            if value := value[:MAX_OUTPUT_TEXT].encode(errors="replace").decode().rstrip("\0"):
                yield name, value
        elif isinstance(value, int) and abs(value) > _EXACT_INTEGERS:
            yield name, str(value)
        elif isinstance(value, int | float):
            if math.isfinite(value):
                yield name, float(value)
        elif _size(value) > _LONGEST_LIST or depth == _DEEPEST:
            self._drop(name, _TOO_LARGE)
        elif isinstance(value, list | tuple) and len(value) == 1:
            yield from self._flattened(name, value[0], depth + 1)
        elif isinstance(value, list | tuple | dict):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
                yield from self._flattened(f"{name}_{key}", item, depth + 1)
        elif value is not None:
            self._drop(name, f"a {type(value).__name__} is neither a number nor text")

    def _drop(self, name: str, reason: str) -> None:
        self._warn(f"returned the extra output {name}, which is not kept, as {reason}.")


def _size(value: Any) -> int:
    if isinstance(value, list | tuple | dict):
        return len(value) * (_size(value[0]) if value and not isinstance(value, dict) else 1)
    shape = getattr(value, "shape", None)
    return math.prod(shape) if isinstance(shape, tuple) else 1


def _as_python(value: Any) -> Any:
    """Arrays, tensors and other libraries' scalars as Python's lists, numbers and text."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, os.PathLike | date | np.datetime64):
        return str(value)
    if hasattr(value, "__array__") or type(value).__name__ == "NAType":
        return as_array(value).tolist()
    if hasattr(value, "__float__") and not isinstance(value, int):
        return float(value)
    return value
