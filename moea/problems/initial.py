"""Points as users give them: dicts, tables of other libraries, arrays, or the table of a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.problems.containers import by_name
from moea.problems.definition import Problem
from moea.problems.space import Space
from moea.problems.variables import Binary, Choice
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
    table = _table_of(given, space, source)
    return _completed_trials(table, space) if table and table.has_header else None


def read_points(path: Path, problem: Problem) -> Table:
    """A file's table. One without a header may hold jMetal's bit strings, or results too."""
    space = problem.space
    choices = [x for x in space.variables if isinstance(x, Choice)]
    table = read_table(path, space.names, [str(label) for x in choices for label in x.labels])
    if table.has_header:
        return table
    if len(table) < problem.n_var and all(isinstance(x, Binary) for x in space.variables):
        rows = ["".join(map(str, cells)) for cells in zip(*table.values(), strict=True)]
        if all(re.fullmatch(f"[01]{{{problem.n_var}}}", row) for row in rows):
            return Table(dict(zip(space.names, zip(*rows, strict=True), strict=True)), table.source)
    beyond = len(table) - len(space.names)
    has_results = beyond in (problem.n_obj, problem.n_obj + problem.n_con)
    return _with_results(table, problem) if has_results and len(table) != problem.n_var else table


def _with_results(table: Table, problem: Problem) -> Table:
    """Variables, objectives and any constraints side by side, as Borg and PlatEMO write them.

    Such tools negate what is maximised, and differ on what a negative constraint means. Those
    results are left out, so their points are evaluated again.
    """
    space = problem.space
    names = [*space.names, *problem.objective_names, *problem.constraint_names][: len(table)]
    table = table.named(names)
    space.from_columns(table, table.source)  # Only the bounds show that the columns are these.
    constraints = names[len(space.names) + problem.n_obj :]
    if (problem.signs < 0).any() or any(
        (table.numbers(x, gaps=True) < 0).any() for x in constraints
    ):
        return table.with_columns({name: table[name] for name in space.names})
    return table


def _table_of(given: Any, space: Space, source: str) -> Table | None:
    if isinstance(given, Table):
        return given
    if type(given).__module__.startswith("pymoo.") and isinstance(given, np.ndarray):
        given = given.get("X")  # type: ignore[attr-defined]
    if isinstance(given, np.ndarray) and given.dtype == object and given.ndim == 1:
        given = list(given)  # As pymoo keeps the dicts of mixed variables.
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
    return _with_constraints_apart(table.rows(rows))


def _with_constraints_apart(trials: Table) -> Table:
    """Optuna keeps what a sampler's `constraints_func` returned as one list for each trial."""
    if not (cells := trials.get("system_attrs_constraints")):
        return trials
    lists = [re.findall(r"[^\s,()\[\]]+", re.sub(r"np\.\w+", "", str(cell))) for cell in cells]
    width = max(map(len, lists))
    columns = zip(*(x if len(x) == width else [""] * width for x in lists), strict=True)
    return trials.with_columns({**trials, **{f"constraints_{k}": x for k, x in enumerate(columns)}})
