"""An island's results between their arrival and their telling, and the order of that telling."""

from collections import deque
from collections.abc import Callable, Iterable

from islands.evaluation.request import Result


class ResultQueue:
    """Results in the order that their points were asked for, or that they `finished`.

    A resume or a replay first follows a `script`: the order in which they finished before.
    """

    def __init__(self, *, finished: bool) -> None:
        self.count = 0
        """The points that have a result."""
        self._finished = finished
        self._results: dict[int, Result] = {}
        """By their first id. The ids of each stand together in the order."""
        self._ready: deque[int] = deque()
        """The ids at the head of the order that all have their result."""
        self._later: deque[int] = deque()
        self._scripted: set[int] = set()

    @property
    def ready(self) -> int:
        """How many results can be told now."""
        return len(self._ready)

    def expect(self, ids: Iterable[int]) -> None:
        """Note points that have been asked for."""
        if not self._finished:
            self._later.extend(ids)

    def follow(self, script: Iterable[int]) -> None:
        """Put these ids next in the order, whenever their results come."""
        self._later.extend(script)
        self._scripted.update(self._later)

    def put(self, result: Result, *, singly: bool = False) -> None:
        """Take a result; `singly` lets its points be put in another order."""
        self.count += result.size
        if result.size > 1 and (singly or self._scripted):
            parts = [result.rows(row, row + 1) for row in range(result.size)]
        else:
            parts = [result]
        for part in parts:
            self._results[part.first] = part
            if part.first in self._scripted:
                self._scripted.remove(part.first)
            elif self._finished:
                self._later.extend(part.ids)
        self._advance()

    def skip_unasked(self, is_asked: Callable[[int], bool]) -> None:
        """Pass over a script's ids that cannot come next, as the search has gone another way."""
        while self._later and self._later[0] in self._scripted and not is_asked(self._later[0]):
            self._scripted.remove(self._later.popleft())
            self._advance()

    def lead_with_success(self, count: int) -> bool:
        """Have a success among the next `count`, if one is ready. They were put `singly`."""
        for place, number in enumerate(self._ready):
            if not self._results[number].evaluation.errors:
                if place >= count:
                    del self._ready[place]
                    self._ready.appendleft(number)
                return True
        return False

    def take(self, count: int) -> list[Result]:
        """Remove the next `count` results, which are ready."""
        self.count -= count
        taken = []
        while count:
            result = self._results.pop(self._ready[0])
            if result.size > count:
                self._results[result.first + count] = result.rows(count, result.size)
                result = result.rows(0, count)
            for _ in result.ids:
                self._ready.popleft()
            taken.append(result)
            count -= result.size
        return taken

    def waiting(self) -> list[Result]:
        """All results, in their order."""
        return [self._results[x] for x in (*self._ready, *self._later) if x in self._results]

    def _advance(self) -> None:
        later = self._later
        while later and (result := self._results.get(later[0])):
            self._ready.extend(later.popleft() for _ in result.ids)
