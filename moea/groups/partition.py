"""Cut directions into compact regions of near-equal size, and find the region of a point.

No product here is left to the BLAS, so every process comes to the same answers.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.decomposition.association import nearest_direction, unit_rows

_REFINEMENTS = 5
_MOST_COMPARED = 16_384
"""Up to so many directions, comparing a point with all of them is quicker than a k-d tree."""
_SLACK = 2.0
"""The tree skips what cannot be 1 + this times nearer. An exact search is far slower."""


def region_sizes(directions: int, regions: int) -> list[int]:
    each, more = divmod(directions, regions)
    return [each + (region < more) for region in range(regions)]


class Partition:
    """`count` regions of a lattice. `aims` has the direction of each row's optimum."""

    def __init__(self, lattice: Floats, aims: Floats, count: int) -> None:
        self._lattice, self._aims = lattice, unit_rows(aims)
        self._rows = _bisected(self._aims, np.arange(len(aims)), region_sizes(len(aims), count))
        self._owner = np.empty(len(aims), np.int64)
        for region, rows in enumerate(self._rows):
            self._owner[rows] = region

    def region(self, number: int) -> Floats:
        """Its rows of the lattice."""
        return self._lattice[self._rows[number]]

    def owners(self, F_norm: Floats) -> Ints:
        """The region of each row's nearest direction, or of a nearly nearest one."""
        if len(self._aims) <= _MOST_COMPARED:
            return self._owner[nearest_direction(F_norm, self._aims)[0]]
        tree, owner = self._tree
        return np.asarray(owner[tree.query(unit_rows(F_norm), eps=_SLACK)[1]])

    @cached_property
    def _tree(self) -> tuple[Any, Ints]:
        """A k-d tree of the aims, and the region of each of its points."""
        from scipy.spatial import KDTree

        # Cuts at medians would run through a lattice's planes, and leave little to prune.
        grown = partial(KDTree, leafsize=32, balanced_tree=False)
        order = grown(self._aims).indices  # Leaves that lie together in memory halve a search.
        return grown(self._aims[order]), self._owner[order]


def _bisected(unit: Floats, rows: Ints, sizes: list[int]) -> list[Ints]:
    if len(sizes) == 1:
        return [rows]
    half = len(sizes) // 2
    first = _first_part(unit[rows], sum(sizes[:half]))
    return _bisected(unit, rows[first], sizes[:half]) + _bisected(unit, rows[~first], sizes[half:])


def _first_part(points: Floats, size: int) -> Mask:
    """Two-means with parts of fixed sizes, from a cut across the widest objective."""
    points = points - points.mean(axis=0)
    first = _least(points[:, np.einsum("ik,ik->k", points, points).argmax()], size)
    for _ in range(_REFINEMENTS):
        towards_first = np.einsum("i,ik->k", first.astype(np.float64), points)
        first = _least(-np.einsum("ik,k->i", points, towards_first), size)
    return first


def _least(values: Floats, count: int) -> Mask:
    """Marks the `count` least values, the earlier ones on a tie."""
    edge = np.partition(values, count - 1)[count - 1]
    marked: Mask = values < edge
    marked[np.flatnonzero(values == edge)[: count - marked.sum()]] = True
    return marked
