"""Reads a table of earlier results for a problem that may have changed since."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Mask
from moea.core.extras import Extras, column_of, filled_extras
from moea.errors import InputError
from moea.problems.arguments import RUN_COLUMNS
from moea.problems.categories import TRUTHS
from moea.problems.definition import Problem
from moea.problems.space import Space
from moea.problems.variables import Binary, Choice, Permutation, Variable, columns_of
from moea.randomness import new_rng, uniform_points
from moea.reading.table import ABSENT, Table

_TEXT_FILES = (".csv", ".tsv", ".txt", ".dat")
_EXACT_INTEGERS = 2**53
_NO_NUMBER = re.compile(r"-?0\d.*|\d+e\d+|-?\d{16,}|\+.*")
"""What reads as a number, but is written as only an id or a hash would be."""
_MADE_INERT = re.compile(r"^'(?=\s*[-=+@\t\r\n])")


def is_from_a_run(table: Table) -> bool:
    return {"id", "born", "origin"} <= table.keys()


def result_columns(table: Table, problem: Problem) -> list[str | None]:
    """The column of each objective and constraint, if it has one. Optuna's are numbered."""
    found: list[str | None] = []
    n_obj = problem.n_obj
    for number, name in enumerate((*problem.objective_names, *problem.constraint_names)):
        optunas = f"values_{number}" if number < n_obj else f"constraints_{number - n_obj}"
        own = table.find(name) if table.matches(name) else None
        found.append(own or (optunas if optunas in table else None))
    return found


def fitted_points(table: Table, space: Space) -> tuple[Floats, Mask]:
    """The table's points, and which of them had to be moved into the space or filled in.

    A value that is missing, or is no longer a category, is drawn at random.
    """
    if not any(map(table.matches, space.names)):
        table.find(space.names[0])  # Says which columns there are.
    if len(sizes := {len(cells) for cells in table.values()}) > 1:
        raise InputError(
            f"{table.source}: the columns differ in length; give each row every value."
        )
    count, pairs = sizes.pop(), zip(space.names, space.variables, strict=True)
    given = np.hstack([_values(table, name, variable, count) for name, variable in pairs])
    X = np.clip(given, space.xl, space.xu)
    if len(rows := np.flatnonzero(np.isnan(X).any(axis=1))):
        drawn = space.to_values(uniform_points(new_rng(0), len(rows), space.lower, space.upper))
        X[rows] = np.where(np.isnan(X[rows]), drawn, X[rows])
    nearest = space.to_values(space.to_search(X))
    X = np.where(are_equal(nearest, X), X, nearest)
    return X, np.asarray(~are_equal(X, given).all(axis=1))


def are_equal(X: Floats, Y: Floats) -> Mask:
    """Value by value, but for the rounding of a logarithm or a step."""
    return np.isclose(X, Y, 1e-13, 0)


def results_in(table: Table, problem: Problem, settled: Collection[str] | None) -> Floats:
    """The objectives and constraints of each row, with NaN for those that it lacks.

    A run stores `abs(h) - tolerance` for its equalities. `settled` names its constraints, if known.
    """
    columns, count = result_columns(table, problem), len(next(iter(table.values())))
    given = [table.numbers(x, gaps=True) if x else np.full(count, np.nan) for x in columns]
    if settled is None:
        settled = table.keys() if is_from_a_run(table) and "cv" in table else ()
    values = np.column_stack(given)
    raw = problem.outputs.settle_equalities(values.copy())
    return np.where([x in settled for x in columns], values, raw)


def extras_in(table: Table, problem: Problem) -> Extras:
    """The table's other columns. Optuna's say nothing of the function."""
    if any(name.startswith("params_") for name in table) and not is_from_a_run(table):
        return {}
    names = (*problem.space.names, *problem.objective_names, *problem.constraint_names)
    taken = {*result_columns(table, problem), *(x for name in names for x in table.matches(name))}
    return filled_extras(
        {
            name: _output(table, name)
            for name in sorted(table.keys() - taken)
            if name and name == name.strip() and name.casefold() not in RUN_COLUMNS
        }
    )


def _values(table: Table, name: str, variable: Variable, count: int) -> Floats:
    """A variable's columns of the points, with NaN where a row has no value of it."""
    none = np.full((count, len(columns_of(variable))), np.nan)
    if not table.matches(name):
        return none
    if not isinstance(variable, Choice | Permutation):
        words = TRUTHS if isinstance(variable, Binary) else None
        return table.numbers(table.find(name), words, gaps=True)[:, None]
    alone, cells = Space({name: variable}), table[table.find(name)]
    with suppress(InputError):
        return alone.from_columns(table, table.source)
    read: dict[str, Any] = {}
    for row, cell in enumerate(cells):
        if (key := repr(list(cell) if isinstance(cell, np.ndarray) else cell)) not in read:
            read[key] = np.nan
            with suppress(InputError):
                read[key] = alone.from_columns({name: [cell]}, table.source)[0]
        none[row] = read[key]
    return none


def _output(table: Table, name: str) -> NDArray[Any]:
    """A column as numbers, unless that would change any text in it."""
    cells = table[name]
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
        return np.where(np.isfinite(cells), cells, np.nan).astype(np.float64)
    cells = [_cell(x) for x in (cells.tolist() if isinstance(cells, np.ndarray) else cells)]
    if PurePath(table.source).suffix.lower() not in _TEXT_FILES:
        return column_of(cells)
    texts = {x for x in cells if isinstance(x, str) and x}
    with suppress(InputError, ValueError):
        is_number = (
            _is_as_written if is_from_a_run(table) else lambda x: not _NO_NUMBER.fullmatch(x)
        )
        if all(map(is_number, texts)):
            return table.numbers(name, gaps=True)
    return column_of([_MADE_INERT.sub("", x) if isinstance(x, str) else x for x in cells])


def _is_as_written(text: str) -> bool:
    """Whether an export, or a spreadsheet after it, would write this for a number."""
    text = text.replace(",", ".").replace("E", "e")
    return text in (shortest := repr(float(text)), shortest.removesuffix(".0"))


def _cell(value: Any) -> float | str | None:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) and abs(value) > _EXACT_INTEGERS:
        return str(value)
    if isinstance(value, int | float):
        return float(value) if np.isfinite(value) else None
    return str(value) if isinstance(value, str | PurePath) and value != ABSENT else None
