"""A budget of generations or evaluations, as evaluations for each population and generation."""

from collections.abc import Sequence

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.limits import whole_number
from moea.errors import InputError


def apportioned(total: int, weights: Floats) -> Ints:
    """Whole shares of `total`. Rounding the running sum, not each share, keeps it exact."""
    edges = np.cumsum(weights)
    return np.asarray(np.diff(np.rint(edges / edges[-1] * total), prepend=0), np.int64)


class Budget:
    """Shares a budget among populations of these `sizes`. Only the last generation can be short."""

    def __init__(
        self, sizes: Sequence[int], *, generations: int | None, evaluations: int | None
    ) -> None:
        each = sum(sizes)
        caps = []
        if generations is not None:
            caps.append(whole_number("generations", generations, 1) * each)
        if evaluations is not None:
            if whole_number("evaluations", evaluations, 1) < each:
                raise InputError(
                    f"evaluations is {evaluations}, but the first generation alone takes {each}; "
                    "raise it or lower the population."
                )
            caps.append(int(evaluations))
        if not caps:
            raise InputError("there is no budget; give generations or evaluations.")
        self.sizes = list(sizes)
        self.evaluations = min(caps)
        self.generations = -(-self.evaluations // each)
        self._last = self.evaluations - (self.generations - 1) * each

    def share(self, generation: int, index: int, sizes: Sequence[int] | None = None) -> int:
        """The evaluations of population `index`. `sizes` may deal out the same total anew."""
        sizes = sizes or self.sizes
        if generation < self.generations:
            return sizes[index]
        before, each = sum(sizes[:index]), sum(sizes)
        return (before + sizes[index]) * self._last // each - before * self._last // each
