"""The rows of `--initial`, from a file, an earlier run or Python, and any results they bring."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.store.run import Run
from moea.arrays import Floats, Ints
from moea.core.extras import Extras, column_of, filled_extras
from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError
from moea.problems import Choice, Evaluation, Problem
from moea.problems.arguments import RUN_COLUMNS
from moea.problems.evaluation import screened
from moea.problems.initial import points_of
from moea.ranking.front import spread_subset
from moea.reading import Table, read_table

log = logging.getLogger("islands")


def warm_start(
    given: Any, problem: Problem, capacity: int, *, reuse: bool = False
) -> tuple[Floats, Evaluation | None]:
    """Read at most `capacity` distinct points, in the user's units.

    With `reuse`, the points that have results come first, and those results are returned too.
    """
    if isinstance(given, str | os.PathLike):
        given = _opened(os.fspath(given), problem)
    is_run = isinstance(given, Run)
    if is_run:
        if reuse and given.summary["problem"]["fingerprint"] != problem.fingerprint():
            log.warning("The results of %s are reused, though its problem differs.", given.location)
        given = _table(_best_of(given, capacity), str(given.location))
    X, table = points_of(given, problem.space, "initial")
    if not len(X):
        raise InputError("initial has no rows; give at least one point.")
    rows = np.sort(np.unique(X, axis=0, return_index=True)[1])
    if is_run:
        rows = rows[:capacity]
    elif len(rows) > capacity:
        log.warning("Of %d initial points, a well-spread %d fit the islands.", len(rows), capacity)
        rows = rows[np.sort(spread_subset(problem.space.to_search(X[rows]), capacity))]
    if not reuse:
        return X[rows], None
    if table is None:
        raise _without_results("initial has no named columns")
    lacking = list(_results(table, rows, problem).errors)
    known = np.delete(rows, lacking)
    return X[np.append(known, rows[lacking])], _results(table, known, problem)


def _opened(where: str, problem: Problem) -> Run | Table:
    path = Path(where)
    if "://" in where or path.is_dir():
        return Run(where)
    if not path.is_file():
        raise InputError(
            f"{where} does not exist; give a CSV, Excel, JSON or Parquet file, or a run's folder."
        )
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            choices = [x for x in problem.space.variables if isinstance(x, Choice)]
            words = [str(label) for choice in choices for label in choice.labels]
            return read_table(path, problem.space.names, words)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{where} is over the limit of {MAX_TEXT_BYTES >> 20} MiB; give fewer rows."
        )
    try:
        with pq.ParquetFile(path) as parquet:
            return _table(parquet.read(), where)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{where} is not a whole Parquet file: {error}") from None


def _best_of(run: Run, capacity: int) -> pa.Table:
    """The front, or a well-spread part of it, and then the last populations."""
    front = run.front(best=capacity, extremes=True)
    if len(front) == capacity or (
        run.status != "finished" and not run.summary["spec"]["record"]["every"]
    ):
        return front
    return pa.concat_tables([front, run.populations(generation=-1)], promote_options="default")


def _table(table: pa.Table, source: str) -> Table:
    return Table({name: table[name].to_numpy() for name in table.column_names}, source)


def _results(table: Table, rows: Ints, problem: Problem) -> Evaluation:
    """The results in these rows. A row that lacks one is among the errors."""
    names = [*problem.objective_names, *problem.constraint_names]
    found = [_result_column(table, name, number, problem) for number, name in enumerate(names)]
    values = np.column_stack([table.numbers(name, gaps=True)[rows] for name in found])
    # Only a run's own table holds extra outputs, and `abs(h) - tolerance` for an equality.
    if not {"id", "born", "origin"} <= table.keys():
        return problem.evaluation_of(values)
    used = {*RUN_COLUMNS, *found, *map(table.find, problem.space.names)}
    extras = _extras(table, [name for name in table if name not in used], rows)
    return screened(values, problem.n_obj, names, {}, extras)


def _result_column(table: Table, name: str, number: int, problem: Problem) -> str:
    optunas = f"values_{number}"
    if not table.matches(name) and number < problem.n_obj and optunas in table:
        return optunas
    if not table.matches(name):
        raise _without_results(f"{table.source} has no column {name}")
    return table.find(name)


def _extras(table: Table, names: list[str], rows: Ints) -> Extras:
    columns = {}
    for name in names:
        try:
            columns[name] = table.numbers(name, gaps=True)[rows]
        except InputError:
            cells = (table[name][row] for row in rows)
            columns[name] = column_of([x if isinstance(x, str) else None for x in cells])
    return filled_extras(columns)


def _without_results(cause: str) -> InputError:
    return InputError(
        f"{cause}, but evaluation.reuse_initial needs every objective and constraint by name. "
        "Add them, or turn the setting off."
    )
