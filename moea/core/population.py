"""Evaluated solutions as aligned arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints, Mask

ORIGIN_SHIFT = 40
"""An id is `(island of birth << ORIGIN_SHIFT) + serial number`."""

NO_PARENT = -1

FAILED = 1e300
"""The `cv` of a failed evaluation: it ranks last, yet arithmetic on it stays finite."""


@dataclass(slots=True, eq=False)
class Population:
    """One row for each solution. Never changed in place, so holding one is a free snapshot.

    `X` is in the coordinates of the search (see `Space`) and `F` is minimised and finite.
    `cv` is the summed violation of `G <= 0`; `born` is a generation.
    """

    X: Floats
    F: Floats
    G: Floats
    cv: Floats
    id: Ints
    parent: Ints
    born: Ints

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
        return Population(X, F, G, self.cv[at], self.id[at], self.parent[at], self.born[at])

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
        )

    @staticmethod
    def joined(parts: "list[Population]") -> "Population":
        return Population(*map(np.concatenate, zip(*map(Population.arrays, parts), strict=True)))

    def arrays(self) -> tuple[Floats, Floats, Floats, Floats, Ints, Ints, Ints]:
        return self.X, self.F, self.G, self.cv, self.id, self.parent, self.born

    def holds(self, ids: Ints) -> Mask:
        """Which of `ids` are here. `np.isin` takes several times as long on a few migrants."""
        own = np.sort(self.id)
        found: Mask = own.take(own.searchsorted(ids), mode="clip") == ids
        return found

    @property
    def origin(self) -> Ints:
        """The island on which each solution was born."""
        return self.id >> ORIGIN_SHIFT
