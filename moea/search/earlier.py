"""Sorts earlier results: those that still hold, those to evaluate again, and those left out."""

import logging
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.extras import extras_at
from moea.errors import InputError
from moea.problems import Evaluation, Problem
from moea.problems.earlier import (
    are_equal,
    extras_in,
    fitted_points,
    is_from_a_run,
    result_columns,
    results_in,
)
from moea.problems.evaluation import screened, skipped_rows
from moea.problems.initial import read_points, table_of
from moea.randomness import new_rng
from moea.ranking.front import repeats
from moea.ranking.order import best_first
from moea.reading import Table

log = logging.getLogger("islands")


class Known(NamedTuple):
    """Points in the user's units with their results, the best first."""

    X: Floats
    evaluation: Evaluation
    is_first_generation: bool = False
    """Whether they are generation 1 themselves, where it is otherwise bred from them."""


def sorted_out(given: Any, problem: Problem, places: int, room: int) -> tuple[Known, Floats]:
    """The results in a table or a run that hold for `problem`, and the points to evaluate again.

    Those are the rows that no longer hold but were among the best `places`, and then the rows that
    have no result yet: `room` in all at most.
    """
    table, dropped, constraints = _opened(given, problem)
    X, moved = fitted_points(table, problem.space)
    if not len(X):
        raise InputError(f"{table.source} has no rows; give at least one point.")
    values = results_in(table, problem, constraints)
    whole = np.isfinite(values).all(axis=1) | skipped_rows(values, problem.n_obj)
    holds = whole & ~moved & (not dropped)
    holds[holds] = ~_moved_by_repair(problem, X[holds])

    judged = np.isfinite(values[:, : problem.n_obj]).any(axis=1) | whole
    ranked = np.flatnonzero(judged)[_by_merit(values[judged], problem, places)]
    best = ranked[:places]
    # In a run's own table, a row without results has been tried and has failed.
    untried = ~judged & ~(is_from_a_run(table) and judged.any())
    again = np.concatenate([best[~holds[best]], np.flatnonzero(untried)])
    rows = np.concatenate([ranked[holds[ranked]], again])
    rows = rows[~repeats(X[rows])]
    known, again = rows[holds[rows]], rows[~holds[rows]][:room]
    if len(known) and not holds[best].all():
        known = known[_by_merit(values[known], problem, places)]

    names = [*problem.objective_names, *problem.constraint_names]
    lacking = [
        x for x, column in zip(names, result_columns(table, problem), strict=True) if not column
    ]
    lacking += [name for name in problem.space.names if not table.matches(name)]
    left_out = len(X) - len(known) - len(again)
    log.log(
        logging.WARNING if len(known) < len(X) else logging.INFO,
        "Of %s rows in %s, %s are reused, %s are evaluated again (%s of them moved or filled in), "
        "and %s are left out.%s%s",
        f"{len(X):,}",
        table.source,
        *(f"{count:,}" for count in (len(known), len(again), moved[again].sum(), left_out)),
        f" It has no column {', '.join(lacking[:5])}." if lacking else "",
        f" Its results depended on {', '.join(dropped[:5])}." if dropped else "",
    )
    extras = extras_at(extras_in(table, problem), known) if len(known) else None
    return Known(X[known], screened(values[known], problem.n_obj, names, {}, extras)), X[again]


def _opened(given: Any, problem: Problem) -> tuple[Table, list[str], list[str] | None]:
    """The table, the variables that the problem has lost since, and the constraints of then."""
    is_run = hasattr(given, "results") and hasattr(given, "summary")
    source = given.location if is_run else "initial"
    if isinstance(given, str | os.PathLike):
        given = read_points(Path(given), problem)
    table = table_of(given.results() if is_run else given, problem.space, source)
    if table is None or not (any(result_columns(table, problem)) or is_from_a_run(table)):
        cause = f"has no column {problem.objective_names[0]}" if table else "has no named columns"
        raise InputError(
            f"{table.source if table else source} {cause}, but evaluation.reuse_initial and "
            "Optimizer.add need the results by name. Add them, or give the points alone."
        )
    before = given.variables if is_run else [x for x in table if x.startswith("params_")]
    kept = {column for name in problem.space.names for column in table.matches(name)}
    constraints = given.summary["problem"]["constraints"] if is_run else None
    return table, [name for name in before if name not in kept], constraints


def _moved_by_repair(problem: Problem, X: Floats) -> Mask:
    """A result holds only for the very point."""
    if problem.repair is None or not len(X):
        return np.zeros(len(X), np.bool_)
    [Z] = problem.point_form.apply(problem.repair, "repair", new_rng(0), problem.space.to_search(X))
    return np.asarray(~are_equal(problem.space.to_values(Z), X).all(axis=1))


def _by_merit(values: Floats, problem: Problem, places: int) -> Ints:
    """Rows by what is known of them. A missing objective counts as the worst."""
    F, G = values[:, : problem.n_obj] * problem.signs, values[:, problem.n_obj :]
    worst = np.nan_to_num(np.fmax.reduce(F, initial=-np.inf), neginf=0.0)
    return best_first(np.where(np.isnan(F), worst, F), np.fmax(G, 0.0).sum(axis=1), places)
