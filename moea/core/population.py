"""Evaluated solutions as aligned arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints, Mask
from moea.core.extras import NO_EXTRAS, SKIPPED, Extras, extras_at, joined_extras

ORIGIN_SHIFT = 40
"""An id is `(island of birth << ORIGIN_SHIFT) + serial number`."""

NO_PARENT = -1

FAILED_VIOLATION = 1e300
"""The `cv` given to a failed evaluation, so that any order by violation puts it last."""

NONE_FAILED: Any = False
"""Stands for a mask of any length with no row marked, which saves carrying one along."""

_ROW_NUMBERS = np.dtype(np.int64)

BatchContext = Mapping[str, NDArray[Any]]


@dataclass(slots=True, eq=False, init=False)
class Population:
    """Evaluated solutions, a row for each. Never changed in place, so holding one is a snapshot.

    Index it with row numbers, a mask or a slice, and join two with `+`.

    Args:
        X: The variables, in the coordinates of the search (see `Space`).
        F: The objectives, minimised and finite.
        G: The constraints, feasible at 0 or below.
        cv: The summed violation of the constraints.
        id: A number that no other solution of the run has.
        parent: The id of the first parent, or -1.
        born: The generation of birth.
        failed: Marks evaluations that gave no result. Their `F` and `cv` are stand-ins that
            rank last. If it is not given, it is read from `cv`.
        extras: The function's other outputs, as a column for each name.
    """

    X: Floats
    F: Floats
    G: Floats
    cv: Floats
    id: Ints
    parent: Ints
    born: Ints
    _failed: Mask
    extras: Extras

    def __init__(
        self,
        X: Floats,
        F: Floats,
        G: Floats,
        cv: Floats,
        id: Ints,
        parent: Ints,
        born: Ints,
        failed: Mask | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> None:
        self.X, self.F, self.G = X, F, G
        self.cv, self.id, self.parent = cv, id, parent
        self.born, self.extras = born, extras
        if failed is None:
            failed = np.asarray(cv) >= FAILED_VIOLATION
            failed = failed if failed.any() else NONE_FAILED
        self._failed = failed

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Ints | Mask | list[int] | slice) -> "Population":
        at: Any = rows
        if type(at) is slice:
            X, F, G = self.X[at], self.F[at], self.G[at]
        else:
            if type(at) is not np.ndarray or at.dtype is not _ROW_NUMBERS:
                at = np.asarray(at)
                at = at.nonzero()[0] if at.dtype.kind == "b" else at
            X, F = self.X.take(at, 0), self.F.take(at, 0)
            G = self.G.take(at, 0) if self.G.shape[1] else no_columns(len(at))
        failed = self._failed if self._failed is NONE_FAILED else self._failed[at]
        extras = self.extras and extras_at(self.extras, at)
        cv, ids = self.cv[at], self.id[at]
        return Population(X, F, G, cv, ids, self.parent[at], self.born[at], failed, extras)

    def __add__(self, other: "Population") -> "Population":
        # Spelt out, in few calls of numpy, since this runs in every generation.
        join = np.concatenate
        size = len(self.id) + len(other.id)
        labels = join((self.id, other.id, self.parent, other.parent, self.born, other.born))
        none_failed = self._failed is other._failed is NONE_FAILED
        return Population(
            join((self.X, other.X)),
            join((self.F, other.F)),
            join((self.G, other.G)) if self.G.shape[1] else no_columns(size),
            join((self.cv, other.cv)),
            labels[:size],
            labels[size : 2 * size],
            labels[2 * size :],
            NONE_FAILED if none_failed else join((self.failed, other.failed)),
            _extras_of([self, other]) if self.extras or other.extras else NO_EXTRAS,
        )

    @staticmethod
    def joined(parts: "list[Population]") -> "Population":
        """Join populations.

        Args:
            parts: One or more, of the same problem.

        Returns:
            Their rows, in order.
        """
        if len(parts) == 2:
            return parts[0] + parts[1]
        columns: Any = map(np.concatenate, zip(*map(Population.arrays, parts), strict=True))
        whole = Population(*columns)
        if any(part._failed is not NONE_FAILED for part in parts):
            whole._failed = np.concatenate([part.failed for part in parts])
        if any(part.extras for part in parts):
            whole.extras = _extras_of(parts)
        return whole

    def arrays(self) -> tuple[Floats, Floats, Floats, Floats, Ints, Ints, Ints]:
        """The arrays `X`, `F`, `G`, `cv`, `id`, `parent` and `born`."""
        return self.X, self.F, self.G, self.cv, self.id, self.parent, self.born

    def holds(self, ids: Ints) -> Mask:
        """Look for solutions by id.

        Args:
            ids: The ids to look for.

        Returns:
            A mask of those that are here.
        """
        own = np.sort(self.id)  # `np.isin` takes several times as long on a few migrants.
        found: Mask = own.take(own.searchsorted(ids), mode="clip") == ids
        return found

    @property
    def offsets(self) -> Ints:
        """The first row of each island, and then the number of rows. A `Stack` has several."""
        return _one_island(len(self.id))

    @property
    def failed(self) -> Mask:
        """Marks the evaluations that gave no result."""
        return np.zeros(len(self), np.bool_) if self._failed is NONE_FAILED else self._failed

    @property
    def skipped(self) -> Mask:
        """Marks infeasible solutions without objectives. Their `F` is a stand-in; `cv` is true."""
        marks = self.extras.get(SKIPPED)
        return np.zeros(len(self), np.bool_) if marks is None else marks > 0

    @property
    def origin(self) -> Ints:
        """The island on which each solution was born."""
        return self.id >> ORIGIN_SHIFT


def _extras_of(parts: list[Population]) -> Extras:
    return joined_extras((part.extras, len(part)) for part in parts)


@lru_cache(maxsize=1024)
def _one_island(rows: int) -> Ints:
    return np.array([0, rows])


@lru_cache(maxsize=64)
def no_columns(rows: int) -> Floats:
    """The `G` of a problem without constraints. It holds nothing, so it can be shared."""
    return np.empty((rows, 0))


class Offspring(Population):
    """An evaluated batch, with the context that the batch carried."""

    __slots__ = ("context",)
    context: BatchContext | None


def context_of(offspring: Population) -> BatchContext | None:
    """The batch's context; None if the caller of `tell` has built the population by itself."""
    return offspring.context if isinstance(offspring, Offspring) else None
