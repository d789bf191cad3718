"""The rows of `--initial`, from a file, an earlier run or Python, and any results they bring."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.lifecycle.identity import PROBLEM, listed
from islands.plan import Plan, room_at_start
from islands.resolve import resolve
from islands.spec import Spec
from islands.store.run import Run
from moea.arrays import Floats
from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError
from moea.problems import Problem
from moea.problems.earlier import fitted_points, is_from_a_run, result_columns
from moea.problems.fingerprint.identity import DEFINITION, difference
from moea.problems.initial import points_of, read_points, table_of
from moea.ranking.front import repeats, spread_subset
from moea.search.earlier import Known, sorted_out

log = logging.getLogger("islands")


def warm_start(given: Any, spec: Spec, problem: Problem) -> tuple[Floats, Known | None]:
    """The points for the first generations to evaluate, and any results that are reused."""
    given, room = _opened(given, problem), room_at_start(spec, problem)
    if not spec.evaluation.reuse_initial:
        return first_points(given, problem, room), None
    places = sum(Plan(resolve(spec, problem), problem).sizes)
    known, again = sorted_out(given, problem, places, room)
    if isinstance(given, Run) and len(known.X):
        _warn_of_another_model(given, problem)
    # A budget in generations counts the first, and one in evaluations only what is paid for.
    known = known._replace(is_first_generation=spec.stop.evaluations is None)
    return again, known if len(known.X) else None


def first_points(given: Any, problem: Problem, capacity: int) -> Floats:
    """At most `capacity` distinct points, in the user's units."""
    given = _opened(given, problem)
    if is_run := isinstance(given, Run):
        given = table_of(_best_of(given, capacity), problem.space, str(given.location))
    table = table_of(given, problem.space, "initial")
    # Earlier results were made for the bounds of then. In a list of points, a misfit is a mistake.
    if table and (any(result_columns(table, problem)) or is_from_a_run(table)):
        X, moved = fitted_points(table, problem.space)
    else:
        X = points_of(given, problem.space, "initial")[0]
        moved = np.zeros(len(X), np.bool_)
    if not len(X):
        raise InputError("initial has no rows; give at least one point.")
    rows = np.flatnonzero(~repeats(X))
    if is_run:
        rows = rows[:capacity]
    elif len(rows) > capacity:
        log.warning("Of %d initial points, a well-spread %d fit the islands.", len(rows), capacity)
        rows = rows[np.sort(spread_subset(problem.space.to_search(X[rows]), capacity))]
    if count := moved[rows].sum():
        log.warning("Of %d initial points, %d were moved or filled in to fit.", len(rows), count)
    return X[rows]


def holds_points(given: Any, problem: Problem, X: Floats) -> bool:
    """Whether all these points are among the earlier results that are given."""
    given = _opened(given, problem)
    table = table_of(given.results() if isinstance(given, Run) else given, problem.space, "initial")
    held = fitted_points(table, problem.space)[0] if table else X[:0]
    return bool(repeats(np.concatenate([held, X]))[len(held) :].all())


def _warn_of_another_model(run: Run, problem: Problem) -> None:
    if seen := run.summary.get("identity", {}).get(PROBLEM):
        changed = difference(seen, problem.identity()).changed
        if parts := [name for name in changed if name != DEFINITION]:
            log.warning(
                "The results of %s are reused, though its problem differs in %s. If that changes "
                "them, turn evaluation.reuse_initial off.",
                *(run.location, listed(parts)),
            )


def _opened(given: Any, problem: Problem) -> Any:
    """The run or the table that a path names; anything else as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    path = Path(where := os.fspath(given))
    if "://" in where or path.is_dir():
        return Run(where)
    if not path.is_file():
        raise InputError(
            f"{where} does not exist; give a CSV, Excel, JSON or Parquet file, or a run's folder."
        )
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return read_points(path, problem)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{where} is over the limit of {MAX_TEXT_BYTES >> 20} MiB; give fewer rows."
        )
    try:
        with pq.ParquetFile(path) as parquet:
            return table_of(parquet.read(), problem.space, where)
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
