"""Points as users give them: dicts, tables of other libraries, arrays, or the table of a file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.problems.containers import by_name
from moea.problems.space import Space
from moea.problems.variables import Choice
from moea.reading.files import read_table, records_table
from moea.reading.table import Table

_TRIAL_STATES = {"COMPLETE", "FAIL", "PRUNED", "RUNNING", "WAITING"}


def points_of(given: Any, space: Space, source: str) -> tuple[Floats, Table | None]:
    """Validated points in the user's units, with their table if its columns have names."""
    table = _table_of(given, space, source)
    if table is None:
        return space.checked(given, source), None
    if not table.has_header and len(table) == len(space.xl) > len(space.names):
        items = np.column_stack([table.numbers(name) for name in table])  # Of permutations.
        return space.checked(items, table.source), None
    table = _completed_trials(table.named(space.names), space)
    return space.from_columns(table, table.source), table


def table_of(given: Any, space: Space, source: str) -> Table | None:
    """The named columns of what is given, with no value checked; None if it has no names."""
    if isinstance(given, str | os.PathLike):
        given = read_points(Path(given), space)
    table = _table_of(given, space, source)
    return _completed_trials(table, space) if table and table.has_header else None


def read_points(path: Path, space: Space) -> Table:
    choices = [x for x in space.variables if isinstance(x, Choice)]
    return read_table(path, space.names, [str(label) for x in choices for label in x.labels])


def _table_of(given: Any, space: Space, source: str) -> Table | None:
    if isinstance(given, Table):
        return given
    if isinstance(given, list | tuple) and not hasattr(given, "_fields"):
        records = [by_name(row) for row in given]
        if not records or any(record is None for record in records):
            return None
        table = records_table([record or {} for record in records], source)
        # Named tuples may call the variables anything, and are then read by position.
        by_position = isinstance(given[0], tuple) and not any(map(table.matches, space.names))
        return None if by_position else table
    columns = by_name(given)
    if columns is None:
        return None
    if not all(_is_column(cells) for cells in columns.values()):
        return records_table([columns], source)
    return Table({str(name): _cells(cells) for name, cells in columns.items()}, source)


def _is_column(cells: Any) -> bool:
    return hasattr(cells, "__len__") and not isinstance(cells, str | Mapping)


def _cells(column: Any) -> Any:
    if isinstance(column, list | tuple | np.ndarray):
        return column
    is_arrow = hasattr(column, "to_pylist") and str(column.type) != "double"
    return column.to_pylist() if is_arrow else np.asarray(column)


def _completed_trials(table: Table, space: Space) -> Table:
    """Of Optuna's trials, only those that ended well. The others may lack their parameters."""
    found = [name for name in table.matches("state") if name.casefold() == "state"]
    is_variable = any(table.matches(name) == found for name in space.names)
    if len(found) != 1 or is_variable:
        return table
    states = [str(getattr(x, "name", x)).removeprefix("TrialState.") for x in table[found[0]]]
    if not _TRIAL_STATES.issuperset(states):
        return table
    rows = [row for row, state in enumerate(states) if state == "COMPLETE"]
    if states and not rows:
        raise InputError(f"{table.source} has no trial whose state is COMPLETE.")
    return table.rows(rows)
