"""Transposes an island's generations into columns as they come, while they are in the CPU cache."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.extras import Extras, extras_at, filled_extras, joined_extras
from moea.core.population import Population
from moea.kernels.jit import kernel

_BLOCK = 128
"""Rows that are transposed at a time."""


class ColumnBuffer:
    """A preallocated buffer that collects populations column by column.

    It takes `free_rows` more rows, with as many variables, objectives and constraints as `like`.
    """

    def __init__(self, like: Population, free_rows: int) -> None:
        self.free_rows = free_rows
        self._widths = like.X.shape[1], like.F.shape[1], like.G.shape[1]
        self._floats = np.empty((sum(self._widths) + 1, free_rows))
        self._integers = np.empty((4, free_rows), np.int64)
        self._used = 0
        self._extras: list[tuple[Extras, int]] = []

    def __len__(self) -> int:
        return self._used

    def add(self, rows: Population, parts: Ints) -> None:
        """Add generations, each a row of `parts`: its range in `rows`, and its number."""
        used = _append(self._floats, self._integers, self._used, parts, *rows.arrays())
        self.free_rows -= used - self._used
        if not rows.extras:
            self._extras.append((rows.extras, used - self._used))
        for start, stop, _ in parts.tolist() if rows.extras else ():
            extras = filled_extras(extras_at(rows.extras, slice(start, stop)))
            self._extras.append((extras, stop - start))
            size = sum(column.nbytes for column in extras.values())  # They fill the buffer too.
            self.free_rows = max(self.free_rows - size // (8 * len(self._floats) + 32), 0)
        self._used = used

    def content(self) -> tuple[Population, Ints]:
        """The rows and the generation of each. Every column is contiguous."""
        X, F, G, (cv,) = np.split(self._floats[:, : self._used], np.cumsum(self._widths))
        ids, parent, born, generation = self._integers[:, : self._used]
        extras = joined_extras(self._extras)
        return Population(X.T, F.T, G.T, cv, ids, parent, born, extras=extras), generation


@kernel
def _append(
    floats: Floats,
    integers: Ints,
    used: int,
    parts: Ints,
    X: Floats,
    F: Floats,
    G: Floats,
    cv: Floats,
    ids: Ints,
    parent: Ints,
    born: Ints,
) -> int:
    """Returns the rows that are then in use."""
    n_var, n_obj = X.shape[1], F.shape[1]
    for part in range(len(parts)):
        start, stop, generation = parts[part, 0], parts[part, 1], parts[part, 2]
        if used + stop - start > floats.shape[1] or n_var + n_obj + G.shape[1] >= len(floats):
            raise ValueError("the rows do not fit the buffer")
        _transpose(X[start:stop], floats, 0, used)
        _transpose(F[start:stop], floats, n_var, used)
        _transpose(G[start:stop], floats, n_var + n_obj, used)
        for row in range(start, stop):
            i, at = np.uint64(row), np.uint64(used + row - start)
            floats[-1, at], integers[3, at] = cv[i], generation
            integers[0, at], integers[1, at], integers[2, at] = ids[i], parent[i], born[i]
        used += stop - start
    return used


@kernel
def _transpose(rows: Floats, columns: Floats, first: int, used: int) -> None:
    for start in range(0, len(rows), _BLOCK):
        for v in range(rows.shape[1]):
            for i in range(start, min(start + _BLOCK, len(rows))):
                columns[np.uint64(first + v), np.uint64(used + i)] = rows[np.uint64(i), v]
