"""The best solutions that an island has ever evaluated."""

import numpy as np

from moea.core.population import Population
from moea.core.steering import Steering
from moea.ranking.extent import extent
from moea.ranking.front import front_of
from moea.ranking.replacement import improved
from moea.ranking.thinning import thinned, tilted

_LEAST_BUFFER = 200
_AT_ONCE = 512
"""Comparing more rows in pairs takes as long as the search that has found them."""


class Archive:
    """A bounded set of non-dominated solutions. Newcomers are buffered and filtered in bulk.

    It is exact until it first overflows. From then on a large one compares only solutions that lie
    near each other, which takes about the same time for each newcomer at any size. With
    `steering`, half of its places go to the preferred solutions.
    """

    def __init__(
        self, size: int, kept: Population | None = None, steering: Steering | None = None
    ) -> None:
        self._steering = steering
        self.overflowed = False
        self._size = size
        self._parts = [] if kept is None else [kept]
        self._rows = sum(map(len, self._parts))

    def add(self, evaluated: Population) -> None:
        self._parts.append(evaluated)
        self._rows += len(evaluated)
        if self._rows > self._size + max(self._size, _LEAST_BUFFER):
            self._parts = [self._sifted()]
            self._rows = len(self._parts[0])
            self.overflowed |= self._rows == self._size

    def unsifted(self) -> Population | None:
        return Population.joined(self._parts) if self._parts else None

    def candidates(self, population: Population) -> Population:
        """The front of the archive and a population, which may hold migrants."""
        if self._steering:
            return self._steering.front(self._sifted() + population if self._parts else population)
        # A row that is thinned away may dominate one that stays.
        return improved(front_of(self._sifted() + population), Population.joined(self._parts))

    def _sifted(self) -> Population:
        pool = Population.joined(self._parts)
        if self._steering:
            pool = self._steering.front(pool)
        # Thinning drops dominated rows too. With few objectives a sweep does so more quickly.
        elif self.overflowed and pool.F.shape[1] > 3 and not pool.cv.all():
            pool = pool[pool.cv == 0] if pool.cv.any() else pool
        else:
            pool = front_of(pool)
        if len(pool) <= self._size:
            return pool
        kept = thinned(tilted(pool.F, extent(pool.F)[1]), self._size, _AT_ONCE)
        if self._steering:
            half = -(-self._size // 2)
            first = np.concatenate(self._steering.select(pool, half, -(-half // 10)))
            kept = np.concatenate((first, kept[~np.isin(kept, first)]))[: self._size]
        kept.sort()
        return pool[kept]
