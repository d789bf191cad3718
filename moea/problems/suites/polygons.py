"""MaF8 and MaF9: the distances from a point in the plane to a regular polygon's corners or sides.

The polygon is the Pareto set. MaF9 rules out the regions outside it that would be optimal too
(Li, Grosan, Yang, Liu and Yao, 2018). PlatEMO replaces points there by random ones; here they
violate a constraint, so that a point always has the same value.
"""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_OBJECTIVES, counted
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import cube


def build(name: str, *, n_obj: int = 3) -> Builtin:
    n_obj = counted("n_obj", n_obj, 3, MAX_OBJECTIVES)
    return Builtin(
        name,
        _to_corners if name == "maf8" else _to_sides,
        (_unit_vectors(n_obj, 0.0 if name == "maf8" else 0.5),),
        front=partial(_front, name, n_obj),
        n_obj=n_obj,
        n_con=int(name == "maf9" and n_obj > 4),
        n_var=2,
        xl=-10_000,
        xu=10_000,
    )


def _unit_vectors(n_obj: int, offset: float) -> Floats:
    """The corners, clockwise and ending at (0, 1); with an offset of 0.5, the sides' normals."""
    angle = (np.arange(1, n_obj + 1) + offset) * 2 * np.pi / n_obj
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _front(name: str, n_obj: int, count: int) -> Floats:
    corners, normals = _unit_vectors(n_obj, 0.0), _unit_vectors(n_obj, 0.5)
    points = 2 * cube(2, 4 * count + 20) - 1  # A triangle fills a third of the square.
    inside = (points @ normals.T).max(axis=1) <= math.cos(math.pi / n_obj)
    X = np.vstack([corners, points[inside]])[:count]
    return _to_corners(X, corners) if name == "maf8" else _to_sides(X, normals)[:, :n_obj]


@kernel
def _to_corners(X: Floats, corners: Floats) -> Floats:
    F = np.empty((len(X), len(corners)))
    for i in range(len(X)):
        for m in range(len(corners)):
            F[i, m] = math.sqrt((X[i, 0] - corners[m, 0]) ** 2 + (X[i, 1] - corners[m, 1]) ** 2)
    return F


@kernel
def _to_sides(X: Floats, normals: Floats) -> Floats:
    n_obj = len(normals)
    F, inradius = np.empty((len(X), n_obj + (n_obj > 4))), math.cos(math.pi / n_obj)
    for i in range(len(X)):
        x, y = X[i, 0], X[i, 1]
        for m in range(n_obj):
            F[i, m] = abs(x * normals[m, 0] + y * normals[m, 1] - inradius)
        if n_obj > 4:
            F[i, n_obj] = _depth_in_excluded(x, y, normals)
    return F


@kernel
def _outside(x: float, y: float, normals: Floats) -> float:
    """How far a point lies beyond the polygon's sides; negative within it."""
    farthest = -math.inf
    for m in range(len(normals)):
        farthest = max(farthest, x * normals[m, 0] + y * normals[m, 1])
    return farthest - math.cos(math.pi / len(normals)) - 1e-12


@kernel
def _depth_in_excluded(x: float, y: float, normals: Floats) -> float:
    """Positive in a region that MaF9 rules out.

    Two sides with `between` others between them meet, when extended, at a point. The region is the
    rectangle around that point with a corner at the near end of each, without the polygon and
    without its mirror image in that point.
    """
    n_obj = len(normals)
    step, deepest = math.pi / n_obj, -1.0
    outside = _outside(x, y, normals)
    if outside <= 0 or x * x + y * y > 4 * n_obj * n_obj:  # No rectangle reaches that far.
        return 0.0
    for between in range(1, (n_obj - 3) // 2 + 1):
        meeting = math.cos(step) / math.cos((between + 1) * step)
        length, width = meeting - math.cos(between * step), math.sin(between * step)
        for first in range(n_obj):
            u, v = math.sin((2 * first + between) * step), math.cos((2 * first + between) * step)
            depth = min(length - abs(x * u + y * v - meeting), width - abs(x * v - y * u))
            if depth > 0:
                mirrored = _outside(2 * meeting * u - x, 2 * meeting * v - y, normals)
                deepest = max(deepest, min(depth, outside, mirrored))
    return max(deepest, 0.0)
