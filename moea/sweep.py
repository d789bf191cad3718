"""Pareto ranks of two or three objectives, by one sweep along the first.

Each row is compared with all before it. On 16-bit places that takes few vector instructions, and
no branch can be mispredicted.
"""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.compiled import kernel

MOST_SWEPT = 2**15 - 1
_LANES = 64


@kernel
def swept_ranks(F: Floats, order: Ints) -> Ints:
    """`order` has the rising order of each objective."""
    size, last = len(F), F.shape[1] - 1
    place = _places(F, order)
    rank = np.empty(size, np.int64)
    # The rows so far, with their rank plus 1. The zeros after them let loops end on whole vectors.
    seen = np.zeros((3, size + _LANES), np.int16)
    ys, zs, behind = seen[0], seen[1], seen[2]
    x = y = z = front = np.int16(-1)
    for k, row in enumerate(_lexicographic(place)):
        if (x, y, z) != (place[0, row], place[1, row], place[last, row]):
            x, y, z, front = place[0, row], place[1, row], place[last, row], np.int16(0)
            for i in range((k + _LANES - 1) // _LANES * _LANES):
                covers = np.int16(-np.int16((ys[i] <= y) & (zs[i] <= z)))
                front = np.int16(max(front, np.int16(behind[i] & covers)))
        ys[k], zs[k], behind[k], rank[row] = y, z, front + 1, front
    return rank


@kernel
def _places(F: Floats, order: Ints) -> NDArray[np.int16]:
    """For each objective and row, how many rows have a lower value."""
    place = np.empty(order.shape, np.int16)
    for m in range(len(order)):
        at, value = 0, -np.inf
        for k in range(len(F)):
            row = np.uint64(order[m, k])
            at, value = at if F[row, m] == value else k, F[row, m]
            place[m, row] = at
    return place


@kernel
def _lexicographic(place: NDArray[np.int16]) -> NDArray[np.uint16]:
    """Rows by the first objective, with ties by the next: a stable counting sort for each."""
    size = place.shape[1]
    rows = np.arange(size).astype(np.uint16)
    moved, taken = np.empty_like(rows), np.empty_like(rows)
    for m in range(len(place) - 1, -1, -1):
        for k in range(size):
            taken[k] = 0
        for row in rows:
            at = np.uint16(place[m, row])
            moved[at + taken[at]] = row
            taken[at] += 1
        rows, moved = moved, rows
    return rows
