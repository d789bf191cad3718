"""Reads the points and results that a caller tells, in whichever form they were kept."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.ask_tell.matching import slack_of
from moea.errors import InputError
from moea.problems import Evaluation, Problem
from moea.problems.containers import by_name
from moea.problems.evaluation import screened
from moea.problems.extra_outputs import ExtraOutputs
from moea.problems.initial import points_of
from moea.problems.outputs import PointFailure


def read_told(problem: Problem, X: Any, F: Any, G: Any) -> tuple[Floats, Evaluation]:
    """The points in the user's units, and their results."""
    if _is_one_point(X):
        X, F, G = [X], [F], None if G is None else [G]
    if isinstance(X, list | tuple) and not X:
        values = np.empty((0, problem.n_var))
    else:
        values = points_of(X, problem.space, "X")[0]
    evaluation = _read_results(problem, len(values), F, G)
    for name, given in ("F", F), ("G", G):
        if not isinstance(given, Evaluation | None):
            _check_same_points(problem, X, values, name, given)
    return values, evaluation


def _check_same_points(problem: Problem, X: Any, values: Floats, name: str, given: Any) -> None:
    """Refuse results whose own variables or row labels show that they are in another order."""
    space, rows = problem.space, [by_name(row) or {} for row in _rows(name, given, len(values))]
    own = [{key: row[key] for key in space.names if key in row} for row in rows]
    if any(own):
        merged = [point | its for point, its in zip(space.points(values), own, strict=True)]
        other = (abs(points_of(merged, space, name)[0] - values) > 2 * slack_of(space)).any(axis=1)
    elif all(hasattr(table, "iloc") for table in (X, given)) and set(X.index) == set(given.index):
        # A table that is numbered from 0 was made anew, and says nothing about the order.
        other = np.asarray(X.index != given.index) & (list(given.index) != [*range(len(values))])
    else:
        return
    if other.any():
        raise InputError(
            f"row {other.argmax() + 1} of {name} belongs to another point than that row of X. Put "
            "both in one order, or give a table with the variables and the results as both."
        )


def _is_one_point(X: Any) -> bool:
    """Whether this is a dict of values or a flat array, and not a batch."""
    if isinstance(X, Mapping):
        return True
    is_sequence = isinstance(X, list | tuple | np.ndarray) and len(X) > 0
    return is_sequence and not isinstance(X[0], Mapping) and np.isscalar(X[0])


def _read_results(problem: Problem, count: int, F: Any, G: Any) -> Evaluation:
    """The results of `count` points: for each what the problem's function would return."""
    if isinstance(F, Evaluation):
        _rows("F", F.F, count)
        return F
    outputs, results = problem.outputs, _rows("F", F, count)
    if G is not None:
        if not problem.n_con:
            raise InputError(f"G is given, but {problem.name} has no constraints; declare them.")
        results = [_joined(problem, *x) for x in zip(results, _rows("G", G, count), strict=True)]
    values = np.full((count, problem.n_obj + problem.n_con), np.nan)
    extras = ExtraOutputs(count, chain(problem.space.names, outputs.names), outputs.warn)
    errors = {}
    for row, result in enumerate(results):
        if problem.n_con and isinstance(result, np.ndarray):
            raise InputError(f"{problem.name} has constraints; tell their values too, as G.")
        try:
            extras.add(row, outputs.fill(values[row], result))
        except PointFailure as failure:
            values[row], errors[row] = np.nan, str(failure)
        except InputError as error:
            raise InputError(f"row {row + 1} of the results: {error}") from None
    outputs.settle_equalities(values)
    return screened(values, problem.n_obj, outputs.names, errors, extras.columns())


def _rows(name: str, given: Any, count: int) -> list[Any]:
    rows = given.to_dict("records") if hasattr(given, "columns") else given
    if isinstance(rows, Mapping) and all(hasattr(x, "__len__") for x in rows.values()):
        rows = [dict(zip(rows, row, strict=False)) for row in zip(*rows.values(), strict=False)]
    if isinstance(rows, Mapping) or not hasattr(rows, "__len__") or len(rows) != count:
        raise InputError(f"{name} is {given!r:.80}; give a result for each of the {count} points.")
    return list(rows)


def _joined(problem: Problem, f: Any, g: Any) -> Any:
    """One point's objectives and constraints, as a function returns them."""
    kinds = problem.outputs.kinds
    if g is None or isinstance(g, Mapping) or len(kinds) == 2:
        return f, *[g] * (len(kinds) - 1)
    inequalities = len(kinds["constraints"])
    return f, g[:inequalities], g[inequalities:]
