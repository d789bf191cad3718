"""A batch on its way through evaluation, the chunks that it is cut into, and their results."""

import math
from collections.abc import Callable
from typing import NamedTuple

from moea.arrays import Floats, Ints
from moea.problems import Evaluation
from moea.problems.evaluation import taken


class Timing(NamedTuple):
    """Who evaluated a chunk's points one after another, and when, in the run's seconds."""

    worker: int = -1
    started: float = math.nan
    each: float = math.nan

    def after(self, points: int) -> "Timing":
        return Timing(self.worker, self.started + points * self.each, self.each)


class Result(NamedTuple):
    """The evaluation of points with consecutive ids, from `first` on."""

    first: int
    evaluation: Evaluation
    timing: Timing = Timing()

    @property
    def size(self) -> int:
        return len(self.evaluation.F)

    @property
    def ids(self) -> range:
        return range(self.first, self.first + self.size)

    def rows(self, start: int, stop: int) -> "Result":
        return Result(
            self.first + start, taken(self.evaluation, start, stop), self.timing.after(start)
        )


class Request(NamedTuple):
    """Points in the user's units, with consecutive ids. `deliver` gets each piece of results."""

    X: Floats
    ids: Ints
    deliver: Callable[[Result], None]


class Task(NamedTuple):
    """Consecutive rows of a request."""

    request: Request
    start: int
    stop: int
    losses: int = 0
    """The workers that were lost while they had it."""
    is_retry: bool = False
    timing: Timing = Timing()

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
        rest = self._replace(start=self.start + size, timing=self.timing.after(size))
        return self._replace(stop=self.start + size), rest

    def result(self, evaluation: Evaluation) -> Result:
        return Result(self.request.ids.item(self.start), evaluation, self.timing)
