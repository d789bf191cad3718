"""A batch on its way through evaluation, and the chunks that it is cut into."""

from typing import NamedTuple

from moea.arrays import Floats, Ints
from moea.problems import Evaluation
from moea.problems.evaluation import joined, taken


class Request:
    """Points in the user's units, whose results come in piece by piece and in any order."""

    __slots__ = ("X", "_parts", "finished", "ids", "ready", "seconds", "submitted")

    def __init__(self, X: Floats, ids: Ints) -> None:
        self.X, self.ids = X, ids
        self.submitted = self.finished = 0
        self.ready = 0
        """The number of leading rows that all have their result."""
        self.seconds = 0.0
        """The function's time, summed over the workers."""
        self._parts: dict[int, Evaluation] = {}

    def put(self, start: int, evaluation: Evaluation) -> None:
        """Take the results of the rows from `start` on."""
        self._parts[start] = evaluation
        self.finished += len(evaluation.F)
        while self.ready in self._parts:
            self.ready += len(self._parts[self.ready].F)

    def result(self, start: int, stop: int) -> Evaluation:
        """The results of rows that all have one."""
        firsts = [x for x in sorted(self._parts) if start - len(self._parts[x].F) < x < stop]
        whole = joined([self._parts[first] for first in firsts])
        return taken(whole, start - firsts[0], stop - firsts[0])

    def runs(self, start: int) -> list[tuple[int, int]]:
        """Each range of rows from `start` on that have their results."""
        runs: list[tuple[int, int]] = []
        for first, part in sorted(self._parts.items()):
            if (stop := first + len(part.F)) > start:
                joins = runs and runs[-1][1] == first
                runs.append((runs.pop()[0] if joins else max(first, start), stop))
        return runs

    def gaps(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Each range of rows from `start` to `stop` that have no result."""
        ends = [start, *(min(end, stop) for run in self.runs(start) for end in run), stop]
        return [(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True) if a < b]


class Task(NamedTuple):
    """Consecutive rows of a request."""

    request: Request
    start: int
    stop: int
    losses: int = 0
    """The workers that were lost while they had it."""
    is_retry: bool = False

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def X(self) -> Floats:
        return self.request.X[self.start : self.stop]

    @property
    def ids(self) -> Ints:
        return self.request.ids[self.start : self.stop]

    def split(self, size: int) -> "tuple[Task, Task]":
        """Its first `size` rows, and the others."""
        return self._replace(stop=self.start + size), self._replace(start=self.start + size)
