"""Generations of one island, laid out by column as they come, while they are still in the cache."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.kernels.jit import kernel

_BLOCK = 128
"""Rows that are turned at a time."""


class ColumnBuffer:
    """Has `room` for so many more rows, of the widths of `like`."""

    def __init__(self, like: Population, room: int) -> None:
        self.room = room
        self._widths = like.X.shape[1], like.F.shape[1], like.G.shape[1]
        self._reals = np.empty((sum(self._widths) + 1, room))
        self._wholes = np.empty((4, room), np.int64)
        self._used = 0

    def add(self, generation: int, rows: Population) -> None:
        _append(self._reals, self._wholes, self._used, generation, *rows.arrays())
        self._used += len(rows)
        self.room -= len(rows)

    def content(self) -> tuple[Population, Ints]:
        """The rows and the generation of each. Every column is contiguous."""
        X, F, G, (cv,) = np.split(self._reals[:, : self._used], np.cumsum(self._widths))
        ids, parent, born, generation = self._wholes[:, : self._used]
        return Population(X.T, F.T, G.T, cv, ids, parent, born), generation


@kernel
def _append(
    reals: Floats,
    wholes: Ints,
    used: int,
    generation: int,
    X: Floats,
    F: Floats,
    G: Floats,
    cv: Floats,
    ids: Ints,
    parent: Ints,
    born: Ints,
) -> None:
    if used + len(X) > reals.shape[1] or X.shape[1] + F.shape[1] + G.shape[1] >= len(reals):
        raise ValueError("the rows do not fit the sheet")
    _turn(X, reals, 0, used)
    _turn(F, reals, X.shape[1], used)
    _turn(G, reals, X.shape[1] + F.shape[1], used)
    for i in range(len(X)):
        at = np.uint64(used + i)
        reals[-1, at], wholes[3, at] = cv[i], generation
        wholes[0, at], wholes[1, at], wholes[2, at] = ids[i], parent[i], born[i]


@kernel
def _turn(rows: Floats, columns: Floats, first: int, used: int) -> None:
    for start in range(0, len(rows), _BLOCK):
        for v in range(rows.shape[1]):
            for i in range(start, min(start + _BLOCK, len(rows))):
                columns[np.uint64(first + v), np.uint64(used + i)] = rows[np.uint64(i), v]
