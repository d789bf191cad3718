"""Evaluated solutions as aligned arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints, Mask

ORIGIN_SHIFT = 40
"""An id is `(island of birth << ORIGIN_SHIFT) + serial number`."""

NO_PARENT = -1

FAILED_VIOLATION = 1e300
"""The `cv` given to a failed evaluation, so that any order by violation puts it last."""

BatchContext = Mapping[str, NDArray[Any]]

_DERIVED: Any = None


@dataclass(slots=True, eq=False)
class Population:
    """Evaluated solutions, a row for each. Never changed in place, so holding one is a snapshot.

    Index it with row numbers, a mask or a slice, and join two with `+`.

    Attributes:
        X: The variables, in the coordinates of the search (see `Space`).
        F: The objectives, minimised and finite.
        G: The constraints, feasible at 0 or below.
        cv: The summed violation of the constraints.
        id: A number that no other solution of the run has.
        parent: The id of the first parent, or -1.
        born: The generation of birth.
        failed: Marks evaluations that gave no result. Their `F` and `cv` are stand-ins that
            rank last. If it is not given, it is read from `cv`.
    """

    X: Floats
    F: Floats
    G: Floats
    cv: Floats
    id: Ints
    parent: Ints
    born: Ints
    failed: Mask = _DERIVED

    def __post_init__(self) -> None:
        if self.failed is _DERIVED:
            self.failed = np.asarray(self.cv) >= FAILED_VIOLATION

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Ints | Mask | list[int] | slice) -> "Population":
        at: Any = rows
        if isinstance(at, slice):
            X, F, G = self.X[at], self.F[at], self.G[at]
        else:
            at = np.asarray(at)
            at = at.nonzero()[0] if at.dtype.kind == "b" else at
            X, F, G = self.X.take(at, 0), self.F.take(at, 0), self.G.take(at, 0)
        return Population(
            X, F, G, self.cv[at], self.id[at], self.parent[at], self.born[at], self.failed[at]
        )

    def __add__(self, other: "Population") -> "Population":
        # Spelt out, since `joined` costs more and this runs in every generation.
        join = np.concatenate
        return Population(
            join((self.X, other.X)),
            join((self.F, other.F)),
            join((self.G, other.G)),
            join((self.cv, other.cv)),
            join((self.id, other.id)),
            join((self.parent, other.parent)),
            join((self.born, other.born)),
            join((self.failed, other.failed)),
        )

    @staticmethod
    def joined(parts: "list[Population]") -> "Population":
        """Join populations.

        Args:
            parts: One or more, of the same problem.

        Returns:
            Their rows, in order.
        """
        columns = zip(*((*part.arrays(), part.failed) for part in parts), strict=True)
        return Population(*map(np.concatenate, columns))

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
    def origin(self) -> Ints:
        """The island on which each solution was born."""
        return self.id >> ORIGIN_SHIFT


@dataclass(slots=True, eq=False)
class Offspring(Population):
    """An evaluated batch, with the context that the batch carried."""

    context: BatchContext | None = None


def context_of(offspring: Population) -> BatchContext | None:
    """The batch's context; None if the caller of `tell` has built the population by itself."""
    return offspring.context if isinstance(offspring, Offspring) else None
