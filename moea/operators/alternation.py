"""Two crossovers that share the children."""

from dataclasses import dataclass

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.operators.variation import Crossover
from moea.randomness import Rng, uniform


@dataclass(frozen=True)
class Alternation:
    """Makes each child by `other` with the chance `share`, and else by `usual`."""

    usual: Crossover
    other: Crossover
    share: float

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        children = np.empty((len(parents[0]), X.shape[1]))
        parts = _parted(rng, len(children), self.share)
        for crossover, rows in zip((self.usual, self.other), parts, strict=True):
            # A matrix of partners has a row for each solution, not for each child.
            own = tuple(x if x.ndim == 2 else x[rows] for x in parents)
            children[rows] = crossover(rng, X, own, lower, upper)
        return children


@kernel
def _parted(rng: Rng, count: int, share: float) -> tuple[Ints, Ints]:
    drawn = np.empty(count, np.bool_)
    for k in range(count):
        drawn[k] = uniform(rng) < share
    return np.flatnonzero(~drawn), np.flatnonzero(drawn)
