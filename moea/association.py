"""Which direction a point is nearest to, and which directions are near each other."""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.compiled import kernel, reordering_kernel
from moea.threads import by_rows, serial_blas

_BLOCK_CELLS = 2**17
_CHUNK = 256
_SMALL_PRODUCT = 2**18
"""Multiplications up to which OpenBLAS starts no threads."""
# Cosines within this many float32 steps of the best may be in the wrong order.
_ROUNDING_STEPS = 64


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


def nearest_direction(G: Floats, unit_directions: Floats) -> tuple[Ints, Floats]:
    """For each row, the direction at the least angle (the first on a tie) and that angle's cosine.

    Blocks of float32 products find the candidates and float64 decides among them, so the result
    does not depend on the BLAS. A row of zeros goes to direction 0 with cosine 0.
    """
    unit = unit_rows(G)
    rough, columns = unit.astype(np.float32), unit_directions.T.astype(np.float32, "C")
    owner, cosine = np.empty(len(G), np.int64), np.empty(len(G))
    rows = max(32, _BLOCK_CELLS // len(unit_directions))

    def assign(start: int, stop: int) -> None:
        for first in range(start, stop, rows):
            products = np.dot(rough[first : min(first + rows, stop)], columns)
            _decide(products.view(np.int32), first, unit, unit_directions, owner, cosine)

    if len(G) * columns.size <= _SMALL_PRODUCT:
        assign(0, len(G))
    else:
        with serial_blas():
            by_rows(assign, 0, len(G), columns.size // 8)
    return owner, cosine


@kernel
def _decide(
    bits: NDArray[np.int32],
    first: int,
    unit: Floats,
    unit_directions: Floats,
    owner: Ints,
    cosine: Floats,
) -> None:
    # Positive floats sort as their bits do, and loops over integers use vector instructions.
    count = bits.shape[1]
    tops = np.empty(-(-count // _CHUNK), np.int32)
    for row in range(len(bits)):
        top = np.int32(0)
        for chunk in range(len(tops)):
            most = np.int32(0)
            for j in range(min(_CHUNK, count - chunk * _CHUNK)):
                most = np.int32(max(most, bits[row, np.uint64(chunk * _CHUNK + j)]))
            tops[chunk], top = most, max(top, most)
        # Below a cosine of 1/8 (these bits), rounding is no longer a few steps: try them all.
        floor = np.int32(top - _ROUNDING_STEPS if top > 0x3E000000 else -(2**31))
        low, high = np.int32(count), np.int32(0)
        for chunk in range(len(tops)):
            for n in range(min(_CHUNK, count - chunk * _CHUNK) if tops[chunk] >= floor else 0):
                j = chunk * _CHUNK + n
                close = bits[row, np.uint64(j)] >= floor
                low = min(low, np.int32(j if close else count))
                high = max(high, np.int32(j if close else 0))
        i = first + row
        owner[i], cosine[i] = 0, -1.0
        for j in range(low, high + 1):
            if bits[row, j] >= floor:
                exact = 0.0
                for k in range(unit.shape[1]):
                    exact += unit[i, k] * unit_directions[j, k]
                if exact > cosine[i]:
                    owner[i], cosine[i] = j, exact
        cosine[i] = min(cosine[i], 1.0)


def lifted(centres: Floats) -> Floats:
    """Points of the simplex as directions with one more coordinate, for `nearest_on_simplex`."""
    # For p on the simplex, |p - c| falls as p . (c + (1 - |c|^2) / 2) rises.
    shifted = centres + (1 - (centres**2).sum(axis=1, keepdims=True)) / 2
    squares = (shifted**2).sum(axis=1, keepdims=True)
    return unit_rows(np.hstack([shifted, np.sqrt(squares.max() - squares)]))


def nearest_on_simplex(G: Floats, lifted_centres: Floats) -> Ints:
    """The centre at the least distance from each positive row, scaled to sum to 1."""
    padded = np.zeros((len(G), G.shape[1] + 1))
    padded[:, :-1] = G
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
