"""The check that every indicator makes of its input."""

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats
from moea.errors import InputError


def as_points(what: str, given: ArrayLike, n_obj: int | None = None, least: int = 1) -> Floats:
    """`given` as at least `least` finite rows. A single vector is one row."""
    try:
        points = np.ascontiguousarray(np.atleast_2d(np.asarray(given, dtype=np.float64)))
    except (TypeError, ValueError):
        raise InputError(f"{what} should hold only numbers, one row for each point.") from None
    if n_obj and not points.size:
        points = points.reshape(0, n_obj)
    if points.ndim != 2 or not points.shape[1] or n_obj not in (None, points.shape[1]):
        raise InputError(
            f"{what} has shape {points.shape}; expected (points, {n_obj or 'objectives'})."
        )
    if len(points) < least:
        raise InputError(f"{what} is empty; give at least one point.")
    if not np.isfinite(points).all():
        raise InputError(f"{what} holds NaN or infinity; remove those points.")
    return points
