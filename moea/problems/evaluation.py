"""The outcome of evaluating a batch of points."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.extras import NO_EXTRAS, Extras, extras_at, filled_extras, joined_extras


class _Outcome(NamedTuple):
    F: Floats
    G: Floats
    errors: dict[int, str]


class Evaluation(_Outcome):
    """The results and failures of a batch of points. It unpacks as `F, G, errors`.

    Args:
        F: The objectives, with the user's signs, of shape (points, n_obj). They are NaN for an
            infeasible point whose objectives were skipped, which is no failure.
        G: The constraints, feasible at `<= 0`, of shape (points, n_con). An equality `h` appears
            as `abs(h) - tolerance`.
        errors: The cause of each failure, by row. Such a row is NaN in `F` and `G`.
        extras: The function's other outputs, as a column for each name: numbers with NaN where a
            point gave none, or text with "".
    """

    extras: Extras = NO_EXTRAS

    def __new__(
        cls, F: Floats, G: Floats, errors: dict[int, str], extras: Extras | None = None
    ) -> Self:
        evaluation = tuple.__new__(cls, (F, G, errors))
        if extras:
            evaluation.extras = extras
        return evaluation


def skipped_rows(values: Floats, n_obj: int) -> Mask:
    """The rows that lack an objective and are known to violate a constraint."""
    G = values[:, n_obj:]
    violated = (np.isfinite(G) & (G > 0)).any(axis=1)
    return np.asarray(violated & ~np.isfinite(values[:, :n_obj]).all(axis=1))


def screened(
    values: Floats,
    n_obj: int,
    names: Sequence[str],
    errors: dict[int, str],
    extras: Extras | None = None,
) -> Evaluation:
    """Split `values` into objectives and constraints. A row fails unless finite or skipped."""
    finite = np.isfinite(values)
    if not finite.all():
        skipped = skipped_rows(values, n_obj)
        failed = np.flatnonzero(~finite.all(axis=1) & ~skipped)
        for row, column in zip(failed.tolist(), finite[failed].argmin(axis=1), strict=True):
            errors.setdefault(row, f"{names[column]} is {values[row, column]}")
        values[failed] = values[skipped, :n_obj] = values[~finite] = np.nan
        errors = dict(sorted(errors.items()))
    F, G = values[:, :n_obj], values[:, n_obj:]
    return Evaluation(np.ascontiguousarray(F), np.ascontiguousarray(G), errors, extras)


def joined(parts: Sequence[Evaluation]) -> Evaluation:
    """The rows of several evaluations, in order."""
    if len(parts) == 1:
        return parts[0]
    errors: dict[int, str] = {}
    start = 0
    for part in parts:
        errors |= {start + row: cause for row, cause in part.errors.items()}
        start += len(part.F)
    F, G = np.concatenate([x.F for x in parts]), np.concatenate([x.G for x in parts])
    return Evaluation(F, G, errors, joined_extras((x.extras, len(x.F)) for x in parts))


def rows_at(whole: Evaluation, rows: Ints) -> Evaluation:
    """These rows, in this order."""
    F, G, errors = whole
    kept = {place: errors[row] for place, row in enumerate(rows.tolist()) if row in errors}
    return Evaluation(F[rows], G[rows], kept, extras_at(whole.extras, rows))


def taken(whole: Evaluation, start: int, stop: int) -> Evaluation:
    """The rows from `start` up to `stop`, as views: `rows_at` would visit and copy each."""
    if start == 0 and stop == len(whole.F):
        return whole
    errors = {row - start: cause for row, cause in whole.errors.items() if start <= row < stop}
    rows = slice(start, stop)
    extras = filled_extras(extras_at(whole.extras, rows))
    return Evaluation(whole.F[rows], whole.G[rows], errors, extras)


def failure(n_obj: int, n_con: int, cause: str) -> Evaluation:
    """The evaluation of one point that gave no result."""
    return Evaluation(np.full((1, n_obj), np.nan), np.full((1, n_con), np.nan), {0: cause})
