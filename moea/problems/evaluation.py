"""The outcome of evaluating a batch of points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moea.arrays import Floats


class Evaluation(NamedTuple):
    """The objectives, constraints and failures of a batch of points.

    Attributes:
        F: The objectives, with the user's signs, of shape (points, n_obj).
        G: The constraints, feasible at `<= 0`, of shape (points, n_con). An equality `h` appears
            as `abs(h) - tolerance`.
        errors: The cause of each failure, by row. Such a row is NaN in `F` and `G`.
    """

    F: Floats
    G: Floats
    errors: dict[int, str]


def screened(
    values: Floats, n_obj: int, names: Sequence[str], errors: dict[int, str]
) -> Evaluation:
    """Split `values` into objectives and constraints, failing each row that is not finite."""
    finite = np.isfinite(values)
    if not finite.all():
        failed = np.flatnonzero(~finite.all(axis=1))
        for row, column in zip(failed.tolist(), finite[failed].argmin(axis=1), strict=True):
            errors.setdefault(row, f"{names[column]} is {values[row, column]}")
        values[failed] = np.nan
        errors = dict(sorted(errors.items()))
    F, G = values[:, :n_obj], values[:, n_obj:]
    return Evaluation(np.ascontiguousarray(F), np.ascontiguousarray(G), errors)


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
    return Evaluation(F, G, errors)


def taken(whole: Evaluation, start: int, stop: int) -> Evaluation:
    """The rows from `start` up to `stop`."""
    if start == 0 and stop == len(whole.F):
        return whole
    errors = {row - start: cause for row, cause in whole.errors.items() if start <= row < stop}
    return Evaluation(whole.F[start:stop], whole.G[start:stop], errors)


def failure(n_obj: int, n_con: int, cause: str) -> Evaluation:
    """The evaluation of one point that gave no result."""
    return Evaluation(np.full((1, n_obj), np.nan), np.full((1, n_con), np.nan), {0: cause})
