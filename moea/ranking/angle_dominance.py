"""Angles among one set of unit vectors: to the nearest neighbour, and ADCEA's dominance.

The gap of a pair is 1 less its cosine. Float32 gives a lower bound on it, which rules out nearly
all pairs, and float64 decides on the others.
"""

import math
from functools import reduce

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.bits import leading_zeros
from moea.kernels.jit import kernel
from moea.kernels.simd import (
    LANES,
    Lanes,
    Panels,
    as_panels,
    at_most,
    first_lanes,
    greater,
    load,
    spread,
)
from moea.threads import by_rows

_BLOCK = 16 * LANES
"""Dominators that are settled together, before the rows after them are shared among threads."""
_PARALLEL = 1 - 2e-15
"""A cosine above this is 1 but for rounding."""


class Angles:
    """The angles among the rows of `unit`."""

    def __init__(self, unit: Floats) -> None:
        self._unit, self._panels = unit, _panels(unit)

    def nearest(self) -> Floats:
        """Each row's least angle to another, up to a right angle, which a row of zeros has."""
        unit, found = self._unit, []

        def search(start: int, stop: int) -> None:
            found.append(_greatest_cosines(start, stop, unit, self._panels))

        by_rows(search, 0, -(-len(unit) // LANES), 2 * unit.size)
        return np.asarray(np.arccos(reduce(np.maximum, found)))

    def fronts(self, sums: Floats, width: float) -> Ints:
        """Fronts from 0, where i dominates j if `sums[i] * max(1, angle / width) < sums[j]`.

        `sums` must be rising and not negative, and 0 for a row of zeros.
        """
        size, n_obj = self._unit.shape
        front = np.zeros(size, np.int64)
        given = self._unit, self._panels, sums, sums.searchsorted(sums), width, front
        for block in range(0, size, _BLOCK):
            end = min(block + _BLOCK, size)
            _raise_fronts(block, end, block, *given)
            by_rows(_raise_fronts, end, size, _BLOCK * n_obj // 16, block, *given)
        return front


@kernel
def _panels(unit: Floats) -> Panels:
    """The rows as seen from their mean, and a little under half of each one's squared length.

    From there float32 still tells the rows of a narrow bundle apart.
    """
    size, n_obj = unit.shape
    mean, centred, halves = np.zeros(n_obj), np.empty(unit.shape), np.empty(size)
    for i in range(size):
        for m in range(n_obj):
            mean[m] += unit[i, m]
    for i in range(size):
        squares, is_zero = 0.0, True
        for m in range(n_obj):
            centred[i, m] = unit[i, m] - mean[m] / size
            squares += centred[i, m] * centred[i, m]
            is_zero &= unit[i, m] == 0.0
        halves[i] = 1e9 if is_zero else (0.5 - 2e-6) * squares - 2e-15
    return as_panels(centred, halves)


@kernel
def _least_gaps(panels: Panels, n_obj: int, panel: int, j: int) -> Lanes:
    """From vector `j` to those of a panel."""
    # Unsigned, which spares numba's check for negative indices.
    own, lane = np.uint64(j // LANES * (n_obj + 1)), np.uint64(j % LANES)
    first = panel * (n_obj + 1)
    gaps = load(panels, first + n_obj) + spread(panels[own + np.uint64(n_obj), lane])
    for m in range(n_obj):
        gaps = gaps - load(panels, first + m) * spread(panels[own + np.uint64(m), lane])
    return gaps


@kernel
def _cosine(unit: Floats, i: int, j: int) -> float:
    """The same bits for (i, j) as for (j, i)."""
    cosine = 0.0
    for m in range(unit.shape[1]):
        cosine += unit[np.uint64(i), m] * unit[np.uint64(j), m]
    return 1.0 if cosine > _PARALLEL else max(cosine, -1.0)


@kernel
def _greatest_cosines(start: int, stop: int, unit: Floats, panels: Panels) -> Floats:
    """Compare some panels with all the rows after each member. A pair counts for both its rows."""
    count = -(-len(unit) // LANES)
    cosines, gaps = np.zeros(len(unit)), np.ones((count, LANES), np.float32)
    gap = gaps.reshape(-1)
    # Backwards, so that a row meets its likeliest neighbours first. The roots even out the work.
    for turn in range(int(math.sqrt(start * count)), int(math.sqrt(stop * count))):
        panel = count - 1 - turn
        first = panel * LANES
        for j in range(first + 1, len(unit)):
            least, near = _least_gaps(panels, unit.shape[1], panel, j), first_lanes(j - first)
            while near := near & at_most(least, greater(load(gaps, panel), spread(gap[j]))):
                lane = LANES - 1 - leading_zeros(near)
                near ^= 1 << lane
                cosine = _cosine(unit, first + lane, j)
                for row in first + lane, j:
                    cosines[row] = max(cosines[row], cosine)
                    # Nothing beats a parallel row, so a heap of them is not searched again.
                    gap[row] = 1.0001 * (1.0 - cosines[row]) if cosines[row] < 1.0 else -1.0
    return cosines


@kernel
def _raise_fronts(
    start: int,
    stop: int,
    block: int,
    unit: Floats,
    panels: Panels,
    sums: Floats,
    smaller: Ints,
    width: float,
    front: Ints,
) -> None:
    """Put these rows behind their dominators in `block`. They are the block, or come after it.

    `smaller` counts the rows of a smaller sum than each.
    """
    shares, fronts = np.zeros((1, LANES), np.float32), np.zeros((1, LANES), np.float32)
    for first in range(block, min(block + _BLOCK, len(unit)), LANES):
        end = min(first + LANES, len(unit))
        largest = max(sums[end - 1], 1e-300)  # Shares of it cannot overflow a float32.
        for i in range(first, end):
            shares[0, i - first], fronts[0, i - first] = (sums[i] / largest) ** 2, front[i]
        # A gap is at most half the square of its angle. The other constants allow for rounding.
        reach = (1.0001 * width + 1e-7) / largest
        for j in range(max(start, first), stop):
            least = _least_gaps(panels, unit.shape[1], first // LANES, j)
            near = at_most(least * load(shares, 0), spread(0.5 * (reach * sums[j]) ** 2 + 1e-30))
            near &= first_lanes(smaller[j] - first)
            while near:
                if not (near := near & at_most(spread(front[j]), load(fronts, 0))):
                    break
                lane = LANES - 1 - leading_zeros(near)
                near ^= 1 << lane
                i = first + lane
                if sums[i] * max(1.0, math.acos(_cosine(unit, i, j)) / width) < sums[j]:
                    front[j] = front[i] + 1
            if j < end:
                fronts[0, j - first] = front[j]
