"""Angles among one set of unit vectors: to the nearest neighbour, and ADCEA's dominance.

Squared chords in float32 find the pairs that matter, and float64 gives those pairs' angles. Unlike
a float32 cosine, a chord still tells very small angles apart.
"""

import math

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.compiled import kernel, reordering_kernel
from moea.threads import by_rows

Singles = NDArray[np.float32]

_BLOCK = 256
"""So many vectors stay in the fastest cache while all the others are compared with them."""


def nearest_angles(unit: Floats) -> Floats:
    """Each row's least angle to another; a right angle for a row of zeros or a lone row."""
    angles = np.empty(len(unit))
    by_rows(_nearest_angles, 0, len(unit), unit.size // 4, unit, _columns(unit), angles)
    return angles


def angle_fronts(unit: Floats, sums: Floats, width: float) -> Ints:
    """Fronts from 0, where i dominates j if `sums[i] * max(1, angle / width) < sums[j]`.

    `sums` must be rising and not negative.
    """
    front = np.zeros(len(unit), np.int64)
    columns = _columns(unit)
    for block in range(0, len(unit), _BLOCK):
        end = min(block + _BLOCK, len(unit))
        given = block, unit, columns, sums, width, front
        _raise_fronts(block, end, *given)
        by_rows(_raise_fronts, end, len(unit), _BLOCK * unit.shape[1] // 4, *given)
    return front


@kernel
def _columns(unit: Floats) -> Singles:
    """Transposed, and padded to a multiple of 4 axes. A row of zeros takes an axis of its own."""
    size, n_obj = unit.shape
    columns = np.zeros((n_obj // 4 * 4 + 4, (size + 15) // 16 * 16), np.float32)
    for i in range(size):
        zero = True
        for m in range(n_obj):
            columns[m, i] = unit[i, m]
            zero &= unit[i, m] == 0.0
        columns[n_obj, i] = zero
    return columns


@reordering_kernel
def _squared_chords(columns: Singles, j: int, block: int, count: int, out: Singles) -> None:
    """From vector `j` to the `count` vectors that begin at `block`."""
    for m in range(0, len(columns), 4):
        w, x, y, z = columns[m, j], columns[m + 1, j], columns[m + 2, j], columns[m + 3, j]
        for i in range(count):
            at = np.uint64(block + i)  # Unsigned, or numba's check for negatives blocks vectors.
            a, b = columns[m, at] - w, columns[m + 1, at] - x
            c, d = columns[m + 2, at] - y, columns[m + 3, at] - z
            out[i] = (out[i] if m else np.float32(0)) + (a * a + b * b + c * c + d * d)


@kernel
def _angle(unit: Floats, i: int, j: int) -> float:
    """The same bits for (i, j) as for (j, i)."""
    cosine = 0.0
    for m in range(unit.shape[1]):
        cosine += unit[i, m] * unit[j, m]
    return math.acos(max(min(cosine, 1.0), -1.0))


@kernel
def _nearest_angles(start: int, stop: int, unit: Floats, columns: Singles, angles: Floats) -> None:
    chords = np.empty(_BLOCK, np.float32)
    bits = chords.view(np.int32)  # They sort as the chords do, and their minimum is vectorised.
    nearest, shortest = np.empty(stop - start, np.int64), np.empty(stop - start, np.int32)
    for block in range(0, len(unit), _BLOCK):
        count = min(_BLOCK, len(unit) - block)
        for j in range(start, stop):
            if not block:
                nearest[j - start], shortest[j - start] = -1, 0x7F800000
            _squared_chords(columns, j, block, count, chords)
            if block <= j < block + count:
                chords[j - block] = np.inf
            least = shortest[j - start]
            for i in range(count):
                least = np.int32(min(least, bits[i]))
            if least < shortest[j - start]:
                first = np.int32(count)
                for i in range(count):
                    first = np.int32(min(first, np.int32(i if bits[i] == least else count)))
                nearest[j - start], shortest[j - start] = block + first, least
    for j in range(start, stop):
        angles[j] = _angle(unit, nearest[j - start], j) if nearest[j - start] >= 0 else math.pi / 2


@kernel
def _raise_fronts(
    start: int,
    stop: int,
    block: int,
    unit: Floats,
    columns: Singles,
    sums: Floats,
    width: float,
    front: Ints,
) -> None:
    """Put these rows behind their dominators in `block`. They are the block, or come after it."""
    chords = np.empty(_BLOCK, np.float32)
    bits = chords.view(np.int32)
    for j in range(start, stop):
        count = min(_BLOCK, j - block)
        _squared_chords(columns, j, block, count, chords)
        # No chord is longer than its angle; the constant allows for float32.
        reach = (1.0001 * width + 1e-6) * sums[j]
        least = np.int32(0x7F800000)
        for i in range(count):
            least = np.int32(min(least, bits[i]))
        # Most blocks have no row within reach even of their least sum.
        while np.int32(least).view(np.float32) * sums[block] * sums[block] <= reach * reach:
            best = -1
            for i in range(count):
                at = np.uint64(block + i)
                near = chords[i] * sums[at] * sums[at] <= reach * reach and sums[at] < sums[j]
                best = max(best, front[at] * _BLOCK + i if near else -1)
            if best < front[j] * _BLOCK:
                break
            i = block + best % _BLOCK
            if sums[i] * max(1.0, _angle(unit, i, j) / width) < sums[j]:
                front[j] = front[i] + 1
                break
            chords[i - block] = np.nan
