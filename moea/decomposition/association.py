"""Which direction a point is nearest to, and which directions are near each other."""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.kernels.bits import trailing_zeros
from moea.kernels.jit import kernel, reordering_kernel
from moea.kernels.simd import LANES, as_panels, at_most, first_lanes, greater, load, spread, store
from moea.threads import by_rows

_CHUNK = 8
"""Directions of which only the greatest rough cosine is kept."""
_ROUNDING = 8e-6
"""Rough cosines that are closer than this may be in the wrong order."""


@kernel
def unit_rows(A: Floats) -> Floats:
    """Each row at length 1. A row of zeros stays zero."""
    unit = np.empty(A.shape)
    for i in range(len(A)):
        largest = 1e-300  # Dividing by it first keeps the squares finite.
        for k in range(A.shape[1]):
            largest = max(largest, abs(A[i, k]))
        shrink, squares = 1 / largest, 0.0
        for k in range(A.shape[1]):
            unit[i, k] = A[i, k] * shrink
            squares += unit[i, k] * unit[i, k]
        stretch = 1 / np.sqrt(squares) if squares > 0 else 0.0
        for k in range(A.shape[1]):
            unit[i, k] *= stretch
    return unit


def nearest_direction(F_norm: Floats, unit_directions: Floats) -> tuple[Ints, Floats]:
    """For each row, the direction at the least angle (the first on a tie) and that angle's cosine.

    Float32 finds the candidates and float64 decides among them. A row of zeros goes to direction
    0 with cosine 0.
    """
    owner, cosine = np.empty(len(F_norm), np.int64), np.empty(len(F_norm))
    by_rows(
        _assign,
        0,
        len(F_norm),
        len(unit_directions),
        unit_rows(F_norm),
        unit_directions,
        owner,
        cosine,
    )
    return owner, cosine


@kernel
def _assign(
    start: int, stop: int, unit: Floats, unit_directions: Floats, owner: Ints, cosine: Floats
) -> None:
    count, n_obj = unit_directions.shape
    axes, weights, terms = _sparse(unit_directions)
    tops, sums = np.empty((-(-count // _CHUNK), LANES), np.float32), np.empty(LANES)
    for first in range(start, stop, LANES):
        size = min(LANES, stop - first)
        for lane in range(size):
            sums[lane], cosine[first + lane] = 0.0, -np.inf
            for m in range(n_obj):
                sums[lane] += unit[first + lane, m]
        panel, top = as_panels(unit[first : first + size], sums), spread(-np.inf)
        for chunk in range(len(tops)):
            most = spread(-np.inf)
            for j in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, count)):
                at, rough = np.uint64(j), spread(0.0)
                for n in range(terms):
                    rough = rough + load(panel, axes[at, n]) * spread(weights[at, n])
                most = greater(most, rough)
            store(tops, chunk, most)
            top = greater(top, most)
        floor = top - spread(_ROUNDING)
        for chunk in range(len(tops)):
            close = at_most(floor, load(tops, chunk)) & first_lanes(size)
            while close:
                i = first + trailing_zeros(close)
                close &= close - 1
                for j in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, count)):
                    exact = 0.0
                    for m in range(n_obj):
                        exact += unit[np.uint64(i), m] * unit_directions[np.uint64(j), m]
                    owner[i] = j if exact > cosine[i] else owner[i]
                    cosine[i] = max(cosine[i], exact)
    for i in range(start, stop):
        cosine[i] = max(min(cosine[i], 1.0), -1.0)


@kernel
def _sparse(directions: Floats) -> tuple[NDArray[np.uint8], NDArray[np.float32], int]:
    """Each row as weights on a few axes, and the most that any needs: a lattice is mostly zeros.

    A row's least value goes on one more axis, which stands for the sum of all.
    """
    count, n_obj = directions.shape
    axes, weights = np.zeros((count, n_obj + 1), np.uint8), np.zeros((count, n_obj + 1), np.float32)
    most = 0
    for j in range(count):
        floor = directions[j, 0]
        for m in range(n_obj):
            floor = min(floor, directions[j, m])
        axes[j, 0], weights[j, 0], terms = n_obj, floor, np.uint64(floor != 0.0)
        for m in range(n_obj):
            axes[j, terms], weights[j, terms] = m, directions[j, m] - floor
            terms += np.uint64(directions[j, m] != floor)
        most = max(most, int(np.int64(terms)))
    return axes, weights, most


def lifted(centres: Floats) -> Floats:
    """Points of the simplex as directions with one more coordinate, for `nearest_on_simplex`."""
    # For p on the simplex, |p - c| falls as p . (c + (1 - |c|^2) / 2) rises.
    shifted = centres + (1 - (centres**2).sum(axis=1, keepdims=True)) / 2
    squares = (shifted**2).sum(axis=1, keepdims=True)
    return unit_rows(np.hstack([shifted, np.sqrt(squares.max() - squares)]))


def nearest_on_simplex(F_norm: Floats, lifted_centres: Floats) -> Ints:
    """The centre at the least distance from each positive row, scaled to sum to 1."""
    padded = np.zeros((len(F_norm), F_norm.shape[1] + 1))
    padded[:, :-1] = F_norm
    return nearest_direction(padded, lifted_centres)[0]


def neighbourhoods(points: Floats, size: int) -> Ints:
    """For each row, itself and then the nearest others: `size` in all, or as many as there are."""
    return _nearest_rows(np.ascontiguousarray(points.T), min(size, len(points)))


@reordering_kernel
def _nearest_rows(columns: Floats, size: int) -> Ints:
    count = columns.shape[1]
    nearest = np.empty((count, size), np.int64)
    distance, kept = np.empty(count), np.empty(size)
    for i in range(count):
        for j in range(count):
            distance[j] = 0.0
        for k in range(len(columns)):
            own = columns[k, i]
            for j in range(count):
                distance[j] += (own - columns[k, j]) * (own - columns[k, j])
        # Outwards from i, since rows close in number tend to be close in space.
        for step in range(count):
            j = i + step if i + step < count else count - 1 - step
            if step < size or distance[j] < kept[size - 1]:
                at = min(step, size - 1)
                while at > 0 and kept[at - 1] > distance[j]:
                    kept[at], nearest[i, at] = kept[at - 1], nearest[i, at - 1]
                    at -= 1
                kept[at], nearest[i, at] = distance[j], j
    return nearest
