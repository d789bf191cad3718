"""The populations of several islands as one, so that a step over all of them costs one call."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from moea.arrays import Ints, Mask
from moea.core.population import Offspring, Population


class Stack(Offspring):
    """Populations end to end. Island i has the rows from `offsets[i]` up to `offsets[i + 1]`.

    Adding two stacks adds each island's populations. Rows that index one must be in the order of
    their islands. So code that passes `offsets` on to its kernels works on a stack as it does on a
    plain population, which is a stack of one.
    """

    __slots__ = ("_offsets",)
    _offsets: Ints

    @staticmethod
    def over(rows: Population, offsets: Ints) -> "Stack":
        stack = Stack(*rows.arrays(), rows._failed, rows.extras)
        stack._offsets, stack.context = offsets, None
        return stack

    @staticmethod
    def of(parts: Sequence[Population]) -> "Stack":
        """The islands of these populations and stacks, in order."""
        rows = parts[0] if len(parts) == 1 else Population.joined([plain(x) for x in parts])
        sizes = [size for part in parts for size in sizes_of(part)]
        return Stack.over(rows, np.array([0, *sizes]).cumsum())

    @property
    def offsets(self) -> Ints:
        return self._offsets

    @property
    def island(self) -> Ints:
        """The place in the stack of each row's island."""
        return np.arange(len(self._offsets) - 1).repeat(self._offsets[1:] - self._offsets[:-1])

    def parts(self) -> list[Population]:
        """Each island's population, as a view."""
        rows = plain(self)
        return [rows[start:stop] for start, stop in pairwise(self._offsets.tolist())]

    def __getitem__(self, rows: Ints | Mask | list[int] | slice) -> "Stack":
        at = np.arange(len(self))[rows] if isinstance(rows, slice) else np.asarray(rows)
        at = at.nonzero()[0] if at.dtype.kind == "b" else at
        return Stack.over(Population.__getitem__(self, at), at.searchsorted(self._offsets))

    def __add__(self, other: Population) -> "Stack":
        order = _interleaved(self._offsets.tobytes(), other.offsets.tobytes())
        return Stack.over(Population.__add__(self, other)[order], self._offsets + other.offsets)


MOST_ISLANDS = 512
"""In one stack, so that an id times their number fits in 63 bits."""


def plain(rows: Population) -> Population:
    """The same rows, as one population."""
    return Population(*rows.arrays(), rows._failed, rows.extras) if type(rows) is Stack else rows


def sizes_of(rows: Population) -> list[int]:
    """The rows of each island."""
    if type(rows) is not Stack:
        return [len(rows.id)]
    return [stop - start for start, stop in pairwise(rows.offsets.tolist())]


@lru_cache(maxsize=32)
def _interleaved(first: bytes, second: bytes) -> Ints:
    """The rows of two stacks with these offsets, one after the other, in the order of islands."""
    sizes = [np.diff(np.frombuffer(offsets, np.int64)) for offsets in (first, second)]
    islands = np.tile(np.arange(len(sizes[0])), 2).repeat(np.concatenate(sizes))
    return islands.argsort(kind="stable")
