"""The best solutions that an island has ever evaluated."""

from moea.core.population import Population
from moea.ranking.front import front_of, spread_subset


class Archive:
    """A bounded set of non-dominated solutions. Newcomers are buffered and filtered in bulk."""

    def __init__(self, size: int, kept: Population | None = None) -> None:
        self._size = size
        self._parts = [] if kept is None else [kept]
        self._rows = sum(map(len, self._parts))

    def add(self, evaluated: Population) -> None:
        self._parts.append(evaluated)
        self._rows += len(evaluated)
        if self._rows > 2 * self._size:
            self._parts = [self.front()]
            self._rows = len(self._parts[0])

    def unsifted(self) -> Population | None:
        return Population.joined(self._parts) if self._parts else None

    def front(self) -> Population:
        front = front_of(Population.joined(self._parts))
        return front if len(front) <= self._size else front[spread_subset(front.F, self._size)]
