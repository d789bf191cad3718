"""The columns of a run's extra outputs, which every file of solutions has alike.

An output may first appear late, on one island. Each commit therefore lists all that are known, and
widens the files that lack one.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from islands.store.tables import Columns, as_table, column
from moea.core.extras import Extras, as_text, is_missing, is_text, returned_extras

ExtraTypes = Mapping[str, str]
"""`number` or `text`, by name in alphabetical order."""


def extra_columns(extras: Extras) -> Columns:
    return {name: _column(values) for name, values in returned_extras(extras).items()}


def extra_types(table: pa.Table, names: Iterable[str]) -> dict[str, str]:
    """The type of each of these columns."""
    return {x: "text" if pa.types.is_string(table[x].type) else "number" for x in sorted(names)}


def common_types(parts: Iterable[ExtraTypes]) -> dict[str, str]:
    """Every output of any part. One that is text anywhere is text."""
    return dict(sorted(pair for types in parts for pair in types.items()))


def widened(table: pa.Table, types: ExtraTypes) -> pa.Table:
    """A table of solutions with all these columns, after its others and before any `island`."""
    if not types:
        return table
    columns = {name: table[name] for name in table.column_names}
    for name, kind in types.items():
        values = columns.pop(name, None)
        if values is None:
            values = pa.nulls(len(table), pa.string() if kind == "text" else pa.float64())
        elif kind == "text" and not pa.types.is_string(values.type):
            values = _column(as_text(np.asarray(values.to_numpy(), np.float64)))
        columns[name] = values
    if "island" in columns:
        columns["island"] = columns.pop("island")
    return as_table(columns)


def _column(values: NDArray[Any]) -> pa.Array:
    if is_text(values):
        return pa.array([text or None for text in values.tolist()], pa.string())
    return column(values, is_missing(values))
