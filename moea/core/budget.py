"""A budget of generations or evaluations, as evaluations for each population and generation."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.limits import MAX_BUDGET, counted
from moea.errors import InputError


def apportioned(total: int, weights: Floats) -> Ints:
    """Whole shares of `total`. Rounding the running sum, not each share, keeps it exact."""
    edges = np.cumsum(weights)
    return np.asarray(np.diff(np.rint(edges / edges[-1] * total), prepend=0), np.int64)


class Budget:
    """Shares a budget among populations of these `sizes`, so that exactly that much is spent.

    The last generation may be short. So may those at which an earlier budget ended: `unspent` has
    each such generation, and the evaluations that it left out. Where timing has dealt out the
    budget, a replay gives `short`: the size of every short generation, by population and number.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        *,
        generations: int | None,
        evaluations: int | None,
        unspent: Iterable[tuple[int, int]] = (),
        short: Mapping[tuple[int, int], int] | None = None,
    ) -> None:
        self._short = short
        self.sizes = list(sizes)
        self._each = each = sum(sizes)
        self._unspent = dict(unspent)
        caps = []
        if generations is not None:
            caps.append(self.spent_by(counted("generations", generations, 1, MAX_BUDGET)))
        if evaluations is not None:
            if counted("evaluations", evaluations, 1, MAX_BUDGET) < each:
                raise InputError(
                    f"evaluations is {evaluations}, but the first generation alone takes {each}; "
                    "raise it or lower the population."
                )
            caps.append(int(evaluations))
        if not caps:
            raise InputError("there is no budget; give generations or evaluations.")
        self.evaluations = min(caps)
        last = -(-self.evaluations // each)
        while (spent := self.spent_by(last)) < self.evaluations:
            last += -((spent - self.evaluations) // each)
        self.generations = last
        self._unspent[last] = self._unspent.get(last, 0) + spent - self.evaluations

    def spent_by(self, generation: int) -> int:
        """The evaluations of all populations up to the end of a generation."""
        left_out = sum(count for short, count in self._unspent.items() if short <= generation)
        return generation * self._each - left_out

    def share(self, generation: int, index: int, sizes: Sequence[int] | None = None) -> int:
        """The evaluations of population `index`. `sizes` may deal out the same total anew."""
        sizes = sizes or self.sizes
        if self._short is not None:
            return self._short.get((index, generation), sizes[index])
        if not self._unspent.get(generation):
            return sizes[index]
        before, each = sum(sizes[:index]), self._each
        total = max(each - self._unspent[generation], 0)
        return (before + sizes[index]) * total // each - before * total // each

    def next_short(self, generation: int) -> int:
        """The first later generation that is short, or that is beyond the budget."""
        later = (short for short, count in self._unspent.items() if count and short > generation)
        return min(later, default=self.generations + 1)

    def shares_after(self, generation: int, index: int) -> int:
        """The evaluations of population `index` in all later generations."""
        short = [x for x in self._unspent if generation < x <= self.generations]
        full = self.generations - generation - len(short)
        return full * self.sizes[index] + sum(self.share(x, index) for x in short)

    def unspent(self, completed: Sequence[int], evaluations: int) -> list[tuple[int, int]]:
        """The short generations that a later budget must keep, as some population has begun them.

        The populations have made `completed` generations, of so many `evaluations` in all.
        """
        reached = max(completed, default=0)
        short = {g: n for g, n in self._unspent.items() if g <= reached + 1}
        if min(completed, default=0) == reached:  # Then what was spent is known exactly.
            short[reached] = short.get(reached, 0) + self.spent_by(reached) - evaluations
        return sorted((generation, count) for generation, count in short.items() if count > 0)
