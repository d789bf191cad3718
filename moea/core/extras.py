"""Extra outputs: what a function returns beside its objectives and constraints, as named columns.

A column is floats, with NaN for a point that gave no value, or else text, with "" for none. The
columns follow from the values alone, so they are the same however a batch is cut and joined.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Extras = Mapping[str, NDArray[Any]]

NO_EXTRAS: Extras = {}

SKIPPED = " skipped"
"""A population's mark on rows without objectives. No output's name starts with a space."""


def column_of(cells: Sequence[float | str | None]) -> NDArray[Any]:
    """A column of numbers, or of text if any cell is text."""
    if any(isinstance(cell, str) for cell in cells):
        return np.array([_text(cell) for cell in cells], str)
    return np.array(cells, np.float64)


def as_text(column: NDArray[Any]) -> NDArray[np.str_]:
    """The column as text, for an output that is a number at some points and text at others."""
    return column if is_text(column) else np.array([_text(x) for x in column.tolist()], str)


def is_text(column: NDArray[Any]) -> bool:
    return column.dtype.kind == "U"


def is_missing(column: NDArray[Any]) -> NDArray[np.bool_]:
    missing: NDArray[np.bool_] = column == "" if is_text(column) else np.isnan(column)
    return missing


def extras_at(extras: Extras, rows: Any) -> Extras:
    """These rows of every column."""
    return {name: column[rows] for name, column in extras.items()}


def filled_extras(extras: Extras) -> Extras:
    """The columns that hold any value."""
    return {name: column for name, column in extras.items() if not is_missing(column).all()}


def joined_extras(parts: Iterable[tuple[Extras, int]]) -> Extras:
    """Join the extras of several batches, each given with its number of rows."""
    parts = list(parts)
    joined = {}
    for name in sorted({name for extras, _ in parts for name in extras}):
        pieces = [x[name] if name in x else np.full(rows, np.nan) for x, rows in parts]
        if any(map(is_text, pieces)):
            pieces = [as_text(piece) for piece in pieces]
        joined[name] = np.concatenate(pieces)
    return joined


def returned_extras(extras: Extras) -> dict[str, NDArray[Any]]:
    """A population's columns that came from the function, by name in alphabetical order."""
    return {name: extras[name] for name in sorted(extras) if name[:1] != " "}


def _text(cell: float | str | None) -> str:
    if isinstance(cell, str):
        return cell
    return "" if cell is None or cell != cell else repr(cell).removesuffix(".0")
