"""Pareto ranks of two or three objectives, by one sweep along the first.

A row's rank follows from the rows before it that are no worse in the other two, y and z.
"""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel

FEW = 2048
"""The most rows for `ranks_against_all`."""
_LANES = 64
_STEP = 32

Places = NDArray[np.int32]


def swept_ranks(F: Floats, order: Ints) -> Ints:
    """`order` has the rising order of each objective."""
    return ranks_against_all(F, order) if len(F) <= FEW else _by_strips(F, order)


@kernel
def ranks_against_all(F: Floats, order: Ints) -> Ints:
    """On 16-bit places that takes few vector instructions, and no branch can be mispredicted."""
    size, last = len(F), F.shape[1] - 1
    place = _places(F, order)
    rank = np.empty(size, np.int64)
    # The rows so far, with their rank plus 1. The zeros after them let loops end on whole vectors.
    seen = np.zeros((3, size + _LANES), np.int16)
    ys, zs, behind = seen[0], seen[1], seen[2]
    x = y = z = front = np.int16(-1)
    for k, row in enumerate(_lexicographic(place)):
        if (x, y, z) != (place[0, row], place[1, row], place[last, row]):
            x, y, z = np.int16(place[0, row]), np.int16(place[1, row]), np.int16(place[last, row])
            front = np.int16(0)
            for i in range((k + _LANES - 1) // _LANES * _LANES):
                covers = np.int16(-np.int16((ys[i] <= y) & (zs[i] <= z)))
                front = np.int16(max(front, np.int16(behind[i] & covers)))
        ys[k], zs[k], behind[k], rank[row] = y, z, front + 1, front
    return rank


@kernel
def _by_strips(F: Floats, order: Ints) -> Ints:
    """The rows so far lie in strips of y and of z. Only a row's own two strips are searched."""
    size, last = len(F), F.shape[1] - 1
    place, rank = _places(F, order), np.empty(size, np.int64)
    width = (int(np.sqrt(size)) // _STEP + 1) * _STEP
    # By seat along y, then along z: rows seated at this place, the other seat, the rank plus 1.
    taken, across, behind = np.zeros((3, 2, width * width), np.int32)
    # For a strip of z and one of y, the most `behind` in the latter below the former.
    below = np.zeros((width, width), np.int32)
    front = np.int32(-1)
    before = front, front, front
    for row in _lexicographic(place):
        here = place[0, row], place[1, row], place[last, row]
        if here != before:
            before = here
            y, z = here[1] + taken[0, here[1]], here[2] + taken[1, here[2]]
            taken[0, here[1]] += 1
            taken[1, here[2]] += 1
            strip_y, strip_z, front = y // width, z // width, np.int32(0)
            for strip in range(width):
                covers = np.int32(-np.int32(np.int32(strip) < np.int32(strip_y)))
                front = np.int32(max(front, np.int32(below[np.uint64(strip_z), strip] & covers)))
            for axis, start, own, other in (0, strip_y * width, y, z), (1, strip_z * width, z, y):
                for i in range(width):
                    at = np.uint64(axis), np.uint64(start + i)
                    lower = (np.int32(i) < np.int32(own - start)) & (across[at] < np.int32(other))
                    front = np.int32(max(front, np.int32(behind[at] & np.int32(-np.int32(lower)))))
            across[0, y], across[1, z], behind[0, y], behind[1, z] = z, y, front + 1, front + 1
            for strip in range(strip_z + 1, width):
                if below[strip, strip_y] > front:
                    break
                below[strip, strip_y] = front + 1
        rank[row] = front
    return rank


@kernel
def _places(F: Floats, order: Ints) -> Places:
    """For each objective and row, how many rows have a lower value."""
    place = np.empty(order.shape, np.int32)
    for m in range(len(order)):
        at, value = 0, -np.inf
        for k in range(len(F)):
            row = np.uint64(order[m, k])
            at, value = at if F[row, m] == value else k, F[row, m]
            place[m, row] = at
    return place


@kernel
def _lexicographic(place: Places) -> NDArray[np.uint32]:
    """Rows by the first objective, with ties by the next: a stable counting sort for each."""
    size = place.shape[1]
    rows, moved = np.empty(size, np.uint32), np.empty(size, np.uint32)
    taken, ties = np.empty(size, np.uint32), 0
    for k in range(size):
        moved[np.uint32(place[0, k])], rows[k] = k, k
        ties += k - place[0, k]
    if not ties:  # Only without ties are the places all the numbers below `size`.
        return moved
    for m in range(len(place) - 1, -1, -1):
        for k in range(size):
            taken[k] = 0
        for row in rows:
            at = np.uint32(place[m, row])
            moved[at + taken[at]] = row
            taken[at] += 1
        rows, moved = moved, rows
    return rows
