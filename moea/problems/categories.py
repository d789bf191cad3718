"""Finds which category of a choice each cell of a table stands for."""

from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.problems.variables import Choice
from moea.reading.numerals import readings
from moea.reading.table import Table, loosely

TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NOTHING = ("", "none", "null", "nan", "<na>")


def category_indices(choice: Choice, table: Table, name: str) -> Floats:
    """A cell may be the value itself, its stored label, or what pandas or Excel makes of those."""
    labels = choice.labels.tolist()
    if any(isinstance(x, str) or (isinstance(x, int) and abs(x) > 2**53) for x in labels):
        cells, known = list(table[name]), _Categories(choice)
        found = [known.index(cell) for cell in cells]
    else:
        cells = table.numbers(name, TRUTHS).tolist()
        index = {label: position for position, label in enumerate(labels)}
        found = [index.get(cell) for cell in cells]
    if None in found:
        row = found.index(None)
        shown = cells[row].item() if isinstance(cells[row], np.generic) else cells[row]
        raise InputError(f"{table.place(row, name)}: {shown!r} is not one of the choices {labels}.")
    return np.array(found, dtype=float)


class _Categories:
    """The ways to look up a category that is no float, from the strictest to the loosest."""

    def __init__(self, choice: Choice) -> None:
        values, labels = choice.values, list(map(str, choice.labels.tolist()))
        self._objects = {id(value): i for i, value in enumerate(values)}
        self._labels = {label: i for i, label in enumerate(labels)}
        self._loose = _unique([loosely(label) for label in labels])
        self._numbers = _unique([_number(value) for value in values])
        self._none = self._objects.get(id(None))

    def index(self, cell: Any) -> int | None:
        # JSON turns a tuple into a list.
        texts = [str(getattr(cell, "__name__", cell))]
        texts += [str(tuple(cell))] if isinstance(cell, list | np.ndarray) else []
        found = [
            self._objects.get(id(cell)),
            *map(self._labels.get, texts),
            self._loose.get(loosely(texts[0])),
            self._numbers.get(_number(cell)),
            self._none if loosely(cell) in _NOTHING else None,
        ]
        return next((index for index in found if index is not None), None)


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        numbers = set(readings(value).values())
        return numbers.pop() if len(numbers) == 1 else None
    with suppress(OverflowError):
        return float(value) if isinstance(value, Real) else None
    return None


def _unique(keys: list[Any]) -> dict[Any, int]:
    """The position of each key that occurs once."""
    positions: dict[Any, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return {key: at[0] for key, at in positions.items() if len(at) == 1 and key is not None}
