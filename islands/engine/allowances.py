"""Deals out a budget in evaluations as the islands use it, so that fast ones get more of it."""

from collections.abc import Mapping, Sequence

import numpy as np

from islands.engine.history import IslandStatus
from moea.arrays import Ints
from moea.core.budget import Budget


class Allowances:
    """The evaluations that each island may reach, which together never exceed the budget.

    A host is lent its islands' share of what is free for one slice. Its reply returns all that they
    have not begun. `statuses` are those of the last commit.
    """

    def __init__(self, budget: Budget, statuses: Sequence[IslandStatus]) -> None:
        self._total = budget.evaluations
        self._sizes = np.array(budget.sizes)
        self._told = np.array([status.evaluations for status in statuses])
        self._begun = np.where(self._told > 0, self._told, self._sizes)
        # A checkpoint may hold an open generation, which only its host can tell of.
        self._held = self._told + self._sizes
        self._unheard = self._told > 0

    @property
    def spent(self) -> bool:
        """Whether complete generations have used the whole budget."""
        return bool(self._told.sum() >= self._total)

    def lend(self, islands: Ints, running: Ints) -> dict[int, int] | None:
        """The allowance of an idle host's `islands`, of which those `running` may go on.

        None if it has nothing to do with them.
        """
        free = max(self._total - int(self._held.sum()), 0)
        generations = -(-free // int(self._sizes.sum()))
        allowed = self._begun.copy()
        edges = np.minimum(np.cumsum(self._sizes[running]) * generations, free)
        allowed[running] += np.diff(edges, prepend=0)
        if not ((allowed[running] > self._told[running]).any() or self._unheard[islands].any()):
            return None
        self._held[islands] = np.maximum(self._held[islands], allowed[islands])
        return dict(zip(islands.tolist(), allowed[islands].tolist(), strict=True))

    def settle(self, statuses: Mapping[int, IslandStatus], begun: Mapping[int, int]) -> None:
        """Take in a host's reply."""
        for island, status in statuses.items():
            self._told[island], self._unheard[island] = status.evaluations, False
            self._held[island] = self._begun[island] = begun[island]
