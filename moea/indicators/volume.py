"""Hypervolume: exact where that is quick, and otherwise a repeatable estimate."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats
from moea.core.limits import whole_number
from moea.errors import InputError
from moea.indicators.points import as_points
from moea.indicators.volume_sampling import dominated_share

# The most points whose exact volume is quick, by number of objectives.
_EXACT_UP_TO = {4: 10_000, 5: 1500, 6: 300, 7: 100, 8: 60, 9: 40, 10: 25}
_EXACT_ANYWHERE = 12
_MARGIN = 1.1


class Hypervolume(float):
    """A hypervolume: a float that also says how accurate it is.

    Args:
        value: The volume.
        exact: Whether it is exact, as opposed to a Monte Carlo estimate. Kept as an attribute.
        error: A bound on the estimate's standard error, 0 if exact. Kept as an attribute.
    """

    exact: bool
    error: float

    def __new__(cls, value: float, exact: bool = True, error: float = 0.0) -> Self:
        volume = super().__new__(cls, value)
        volume.exact, volume.error = exact, error
        return volume


def hypervolume(
    F: ArrayLike, ref: ArrayLike, *, exact: bool | None = None, seed: int = 0
) -> Hypervolume:
    """Hypervolume: the volume that `F` dominates, up to a reference point.

    Args:
        F: Minimised objective vectors, one to a row. Only those below `ref` in every objective
            count.
        ref: The reference point.
        exact: True for the exact volume, which can take hours in many objectives, and False for
            a Monte Carlo estimate. By default it is exact where that is quick.
        seed: The seed of the estimate.

    Returns:
        The volume, with its accuracy. Larger is better.

    Raises:
        InputError: `F` or `ref` is not finite or has the wrong shape, or `seed` is invalid.
    """
    corner = as_points("ref", ref)
    if len(corner) != 1:
        raise InputError(f"ref has shape {corner.shape}; expected one value for each objective.")
    corner = corner[0]
    points = as_points("F", F, len(corner), least=0)
    seed = whole_number("seed", seed, 0)
    inside = (points < corner).all(axis=1)
    if not inside.any():
        return Hypervolume(0.0)
    points = points if inside.all() else points[inside]
    if exact is None:
        exact = len(corner) <= 3 or len(points) <= _EXACT_UP_TO.get(len(corner), _EXACT_ANYWHERE)
    if exact:
        import moocore

        return Hypervolume(moocore.hypervolume(points, ref=corner))
    best = points.min(axis=0)
    unit: Floats = points - best
    unit /= corner - best
    box = float(np.prod(corner - best))
    share, error = dominated_share(unit, seed)
    return Hypervolume(box * share, False, box * error)


def normalized_hypervolume(
    F: ArrayLike,
    front: ArrayLike,
    *,
    convention: str = "platemo",
    exact: bool | None = None,
    seed: int = 0,
) -> Hypervolume:
    """Hypervolume as a share of a box that reaches a tenth beyond the worst of `front`.

    Args:
        F: Minimised objective vectors, one to a row.
        front: The reference front, likewise.
        convention: Where the box starts. Under "platemo", which the papers' tables follow, at the
            origin, or at the best of `F` where that is negative. Under "front", at the best of
            `front`.
        exact: The method, as in `hypervolume`.
        seed: The seed of the estimate.

    Returns:
        The volume, between 0 and 1 unless `F` lies below the box. Larger is better.

    Raises:
        InputError: The points, `convention` or `seed` are invalid, or the box has no width.
    """
    reference = as_points("front", front)
    points = as_points("F", F, reference.shape[1], least=0)
    if convention not in ("platemo", "front"):
        raise InputError(f"convention is {convention!r}; it should be 'platemo' or 'front'.")
    low = points.min(axis=0, initial=0.0) if convention == "platemo" else reference.min(axis=0)
    width = _MARGIN * (reference.max(axis=0) - low)
    if (width <= 0).any():
        raise InputError(
            f"front leaves no range in objective {int(width.argmin()) + 1} under the convention "
            f"{convention!r}; use hypervolume(F, ref) with a reference point of your own."
        )
    return hypervolume((points - low) / width, np.ones(len(width)), exact=exact, seed=seed)
