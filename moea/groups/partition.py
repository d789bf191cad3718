"""Cut directions into compact regions of near-equal size, and find the region of a point.

No product here is left to the BLAS, so every process comes to the same answers.
"""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.decomposition.association import nearest_direction, unit_rows
from moea.kernels.jit import kernel

_REFINEMENTS = 5
_MOST_COMPARED = 16_384
"""Up to so many directions, a point is compared with all of them."""


def region_sizes(directions: int, regions: int) -> list[int]:
    each, more = divmod(directions, regions)
    return [each + (region < more) for region in range(regions)]


class Partition:
    """`count` regions of a lattice, cut by planes. `aims` has the direction of each optimum."""

    def __init__(self, lattice: Floats, aims: Floats, count: int) -> None:
        self._lattice, self._aims = lattice, unit_rows(aims)
        self._planes = np.zeros((count, aims.shape[1] + 1))
        """Row k has the normal and the offset of the cut between regions k - 1 and k."""
        self._rows = self._bisected(np.arange(len(aims)), region_sizes(len(aims), count), 0)
        self._owner = np.empty(len(aims), np.int64)
        for region, rows in enumerate(self._rows):
            self._owner[rows] = region
        if len(aims) > _MOST_COMPARED:
            self._aims = np.empty((0, 0))  # The planes decide, and a million take much memory.

    def region(self, number: int) -> Floats:
        """Its rows of the lattice."""
        return self._lattice[self._rows[number]]

    def owners(self, F_norm: Floats) -> Ints:
        """The region of each row's nearest direction; among very many, the one that it lies in."""
        if len(self._aims):
            return self._owner[nearest_direction(F_norm, self._aims)[0]]
        return regions_of(unit_rows(F_norm), self._planes)

    def _bisected(self, rows: Ints, sizes: list[int], start: int) -> list[Ints]:
        if len(sizes) == 1:
            return [rows]
        half = len(sizes) // 2
        first, self._planes[start + half] = _first_part(self._aims[rows], sum(sizes[:half]))
        lower = self._bisected(rows[first], sizes[:half], start)
        return lower + self._bisected(rows[~first], sizes[half:], start + half)


@kernel
def regions_of(points: Floats, planes: Floats) -> Ints:
    """The region of each point. Row k of `planes` has the normal and offset of the cut before k."""
    regions = np.empty(len(points), np.int64)
    for i in range(len(points)):
        start, stop = 0, len(planes)
        while stop - start > 1:
            cut, height = (start + stop) // 2, 0.0
            for m in range(points.shape[1]):
                height += points[i, m] * planes[cut, m]
            start, stop = (start, cut) if height >= planes[cut, -1] else (cut, stop)
        regions[i] = start
    return regions


def _first_part(points: Floats, size: int) -> tuple[Mask, Floats]:
    """Two-means with parts of fixed sizes, from a cut across the widest objective."""
    mean = points.mean(axis=0)
    points = points - mean
    first = _least(points[:, np.einsum("ik,ik->k", points, points).argmax()], size)
    for _ in range(_REFINEMENTS):
        towards_first = np.einsum("i,ik->k", first.astype(np.float64), points)
        heights = np.einsum("ik,k->i", points, towards_first)
        first = _least(-heights, size)
    offset = (heights[first].min() + heights[~first].max()) / 2 + (mean * towards_first).sum()
    return first, np.append(towards_first, offset)


def _least(values: Floats, count: int) -> Mask:
    """Marks the `count` least values, the earlier ones on a tie."""
    edge = np.partition(values, count - 1)[count - 1]
    marked: Mask = values < edge
    marked[np.flatnonzero(values == edge)[: count - marked.sum()]] = True
    return marked
