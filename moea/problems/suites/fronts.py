"""Evenly spread samples of the shapes that benchmark fronts share."""

from collections.abc import Callable, Sequence

import numpy as np

from moea.arrays import Floats, Ints

Pieces = Sequence[tuple[float, float]]


def along(pieces: Pieces, share: Floats) -> Floats:
    """Map [0, 1] onto disjoint intervals, in proportion to their lengths."""
    starts, ends = np.array(pieces).T
    covered = np.cumsum(ends - starts)
    position = share * covered[-1]
    piece = np.searchsorted(covered, position)
    return np.asarray(np.maximum(ends[piece] - (covered[piece] - position), starts[piece]))


def curve(height: Callable[[Floats], Floats], pieces: Pieces, count: int) -> Floats:
    """Points of f2 = height(f1), evenly spaced in f1."""
    f1 = along(pieces, np.linspace(0, 1, count))
    return np.column_stack([f1, height(f1)])


def root_curve(count: int) -> Floats:
    return curve(lambda f1: 1 - np.sqrt(f1), [(0, 1)], count)


def parabola(count: int, start: float = 0.0) -> Floats:
    return curve(lambda f1: 1 - f1**2, [(start, 1)], count)


def simplex(n_obj: int, count: int) -> Floats:
    from moea.decomposition.reference_directions import directions

    return np.array(directions(n_obj, max(count, n_obj))[:count])


def sphere(n_obj: int, count: int) -> Floats:
    if n_obj == 2:
        angle = np.linspace(0, np.pi / 2, count)
        return np.column_stack([np.sin(angle), np.sin(angle[::-1]) if count > 1 else [1.0]])
    points = simplex(n_obj, count)
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def towards_knee(n_obj: int, count: int) -> Floats:
    """Directions for a sharply convex front. Above three objectives, half of them are drawn.

    Most of such a front's area is in the knee, and a lattice's outer points all miss it.
    """
    drawn = min(count // 2, max(count - n_obj, 0)) if n_obj > 3 else 0
    points = np.random.default_rng(0).dirichlet(np.ones(n_obj), drawn) ** 2
    return np.vstack([simplex(n_obj, count - drawn), points / points.sum(axis=1, keepdims=True)])


def convex(n_obj: int, count: int) -> Floats:
    """Where the last objective and the roots of the others sum to 1, along each direction."""
    P = towards_knee(n_obj, count)
    roots = np.sqrt(P[:, :-1]).sum(axis=1, keepdims=True)
    return np.asarray(P * (2 / (roots + np.sqrt(roots**2 + 4 * P[:, -1:]))) ** 2)


def cube(dimensions: int, count: int) -> Floats:
    """The two far corners of the unit cube, then a Kronecker sequence that fills it evenly."""
    if dimensions == 1:
        return np.linspace(0, 1, count)[:, None]
    ratio = 2.0
    for _ in range(60):  # The generalised golden ratio solves r^(d+1) = r + 1.
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points: Floats = (
        np.outer(np.arange(-1.0, count - 1), ratio ** -np.arange(1.0, dimensions + 1)) % 1
    )
    points[0] = 1
    return points


def halvings(n_obj: int) -> Ints:
    """How often a degenerate front is halved along each objective but the last."""
    return np.minimum(np.arange(n_obj - 1, 0, -1), n_obj - 2)
