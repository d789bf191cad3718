"""Deb and Jain's grid measure of diversity, in the form that the ISEA paper reports."""

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats
from moea.core.limits import whole_number
from moea.errors import InputError
from moea.indicators.points import as_points

_PAPER_DIVISIONS = {2: 10, 3: 10, 4: 6, 5: 4}
_MOST_CELLS = 2**25
# A cell's score by whether (the previous, itself, the next) are occupied.
_SCORES = np.array([[[0, 0.5], [0.75, 0.67]], [[0.5, 0.75], [0.67, 1]]])


def dm(
    F: ArrayLike,
    front: ArrayLike,
    *,
    divisions: int | None = None,
    box: ArrayLike | None = None,
) -> float:
    """Deb and Jain's diversity measure: how evenly `F` fills a grid, relative to `front`.

    Args:
        F: Objective vectors, one to a row.
        front: The reference front, which should have as many points as `F`.
        divisions: Cells along each objective. By default 10 for 2 or 3 objectives, 6 for 4, 4 for
            5, and otherwise 3.
        box: The grid's corners (lower, upper), by default the front's own.

    Returns:
        The score of `F` divided by that of `front`. Larger is better.

    Raises:
        InputError: The points are invalid, or the grid has too many cells, no width or no point
            of `front`.
    """
    reference = as_points("front", front)
    n_obj = reference.shape[1]
    points = as_points("F", F, n_obj, least=0)
    if divisions is None:
        divisions = _PAPER_DIVISIONS.get(n_obj, 3)
    if whole_number("divisions", divisions, 2) ** n_obj > _MOST_CELLS:
        raise InputError(
            f"{divisions} divisions of {n_obj} objectives are more than {_MOST_CELLS:,} cells; "
            "give fewer divisions."
        )
    corners = reference if box is None else as_points("box", box, n_obj)
    lower, width = corners.min(axis=0), np.ptp(corners, axis=0)
    if not width.all():
        raise InputError("the grid has no width in some objective; give box=(lower, upper).")
    ours, theirs = (_score((p - lower) / width, divisions) for p in (points, reference))
    if not theirs:
        raise InputError("no point of front lies in the box; widen the box.")
    return ours / theirs


def _score(unit: Floats, divisions: int) -> float:
    """The grid score of normalised points, summed over the occupied lines of the grid only."""
    widened = (unit + 0.5 / divisions) / (1 + 1 / divisions)
    inside = widened[((widened >= 0) & (widened < 1)).all(axis=1)]
    strides = divisions ** np.arange(unit.shape[1])
    cells = np.unique((inside * divisions).astype(np.int64) @ strides)
    total = 0.0
    for stride in strides:
        place = cells // stride % divisions
        lines, line = np.unique(cells - place * stride, return_inverse=True)
        marks = np.zeros((len(lines), divisions), np.int8)
        marks[line, place] = 1
        total += _SCORES[marks[:, :-2], marks[:, 1:-1], marks[:, 2:]].sum()
        total += 0.5 * (marks[:, :2].sum() + marks[:, -2:].sum())
    return float(total)
