"""The reference front that a user gives a problem: an array, a file or its usual approximation."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError

APPROXIMATE = "approximate"


def is_approximate(front: Any) -> bool:
    return isinstance(front, str) and front == APPROXIMATE


def located(front: Any, base: Path | None) -> Any:
    """A `front` option, with a file's path made absolute."""
    if isinstance(front, str | os.PathLike) and not is_approximate(front):
        return ((base or Path()) / Path(front).expanduser()).resolve()
    return front


def front_rows(front: Any, objectives: Sequence[str], bounds: Floats) -> Floats:
    """The checked rows of an array, or the feasible ones of a file."""
    if isinstance(front, str | os.PathLike):
        from moea.reading.fronts import read_front

        F, cv = read_front(located(front, None), objectives, bounds)
        if cv.all():
            raise InputError(f"front: {front} holds no feasible solution; give one that does.")
        return np.asarray(F[cv == 0])
    try:
        rows = np.array(front, np.float64)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != len(objectives) or not len(rows):
        given = f"has the shape {rows.shape}" if rows.size else f"is {front!r:.80}"
        raise InputError(
            f"front {given}; give rows of {len(objectives)} objectives, a file of them, or "
            f'"{APPROXIMATE}".'
        )
    if not (finite := np.isfinite(rows).all(axis=1)).all():
        raise InputError(f"front, row {finite.argmin() + 1}: a value is not finite; remove it.")
    return rows
