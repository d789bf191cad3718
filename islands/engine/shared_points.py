"""Lets the islands of one host avoid each other's points, with rows that no timing can change.

What an island proposes depends on what all have proposed before, so they ask in a fixed order: by
generation, then by the share of it that has been told, then by their number. The island that is
next never waits for another's turn. It can only wait for results, or for the migrants of a
generation in which no island has anything left to ask.
"""

import heapq
from collections.abc import Callable
from typing import Any

from moea.core.population import Population
from moea.operators.point_memory import PointMemory
from moea.ranking.front import front_of
from moea.search import Search

Position = tuple[int, float]
"""A generation, and the share of it that has been told."""


class SharedPoints:
    """The one `memory` of all islands of a run, and their turns at it."""

    def __init__(self, memory: PointMemory) -> None:
        self.memory = memory
        self._spare: Population | None = None
        self._next_ask: list[Callable[[], Position]] = []
        self._queue: list[tuple[Position, int]] = []
        """A heap. Positions only grow, so one that is out of date is renewed when it is first."""
        self._refused: set[int] = set()

    def join(self, next_ask: Callable[[], Position]) -> None:
        """Add the next island. `next_ask` is the earliest position at which it can still ask."""
        heapq.heappush(self._queue, ((0, 0.0), len(self._next_ask)))
        self._next_ask.append(next_ask)

    def may_ask(self, island: int) -> bool:
        """Whether it is this island's turn. Once no point is left, the order does not matter."""
        if self.memory.used_up or self._first() == island:
            self._refused.discard(island)
            return True
        self._refused.add(island)
        return False

    @property
    def turn_has_come(self) -> bool:
        """Whether an island that was refused may now ask."""
        return bool(self._refused) and self._first() in self._refused

    def end_first_generation(self, search: Search) -> bool:
        """Whether an island that has all of its first results has a population too.

        One for which the others have left no sound point starts from the first island's solutions.
        """
        if search.island == 0 and search.can_be_exhausted:
            self._spare = front_of(search.population)
        elif search.short_of_points and self._spare:
            search.start_from(self._spare)
        return not search.short_of_points

    def save(self) -> dict[str, Any]:
        return {"memory": self.memory.save(), "spare": self._spare}

    def restore(self, saved: dict[str, Any]) -> None:
        self.memory.restore(saved["memory"])
        self._spare = saved["spare"]

    def _first(self) -> int:
        while True:
            position, island = self._queue[0]
            if (now := self._next_ask[island]()) <= position:
                return island
            heapq.heapreplace(self._queue, (now, island))
