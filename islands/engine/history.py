"""Scores and records the generations of a host's islands, many at a time, as that costs less."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from islands.clock import monotonic
from islands.scoring import Scorer
from islands.store import layout
from islands.store.recorder import Recorder
from moea.arrays import Floats
from moea.core.population import Population
from moea.core.stack import Stack
from moea.ranking.pareto import non_dominated
from moea.ranking.stacked import front_sizes

_SCORED_EARLY = {1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 55, 75, 100, 125, 150, 175, 250, 350}
_HELD_VALUES = 2**16
"""Generations wait until they hold so many variables, and so stay in the CPU's cache."""

# The columns of a row of metrics: those that an island gives, and those that are added here.
ISLAND, GENERATION, EVALUATIONS, FAILURES, EVALUATE, SELECT, WAIT, WRITE = range(8)
_FRONT_SIZE, _IGD, _IGD_PLUS = range(8, 11)


class IslandStatus(NamedTuple):
    """An island's counts and latest scores. What has not been measured is NaN."""

    completed: int
    evaluations: int
    failures: int
    igd_plus: float = math.nan
    front_size: float = math.nan


class History:
    """Keeps the solutions of `every` n-th generation, and the metrics of all up to the `last`.

    `statuses` describe each island's newest generation that `flush` has recorded. If the function
    is `pooled`, it runs while an island waits, so its time is no part of a generation's.
    """

    def __init__(
        self, recorder: Recorder, scorer: Scorer | None, *, every: int, last: int, pooled: bool
    ) -> None:
        self.statuses: dict[int, IslandStatus] = {}
        self._recorder = recorder
        self._scorer = scorer
        self._every = every
        self._last = last
        self._pooled = pooled
        self._rows: list[Sequence[float]] = []
        self._populations: list[Population] = []
        self._measured: list[int] = []
        """The rows that those belong to, which are kept or scored."""
        self._held_values = 0

    def keeps(self, generation: int) -> bool:
        return self._every > 0 and (generation % self._every == 0 or generation == 1)

    def add(self, population: Population, rows: Sequence[Sequence[float]]) -> None:
        """Take one generation of an island or a stack, with a row of metrics for each island."""
        generation = int(rows[0][GENERATION])
        if self.keeps(generation) or self._scores(generation):
            self._measured += range(len(self._rows), len(self._rows) + len(rows))
            self._populations.append(population)
            self._held_values += population.X.size
        self._rows += rows
        if self._held_values >= _HELD_VALUES:
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return
        began, table = monotonic(), np.full((len(self._rows), _IGD_PLUS + 1), np.nan)
        table[:, :_FRONT_SIZE] = self._rows
        if self._populations:
            stack, measured = Stack.of(self._populations), np.array(self._measured)
            table[measured, _FRONT_SIZE:] = self._measures(stack, table[measured, GENERATION])
            self._record(stack, [self._rows[row] for row in self._measured])
        table[:, WRITE] += (monotonic() - began) / len(table)
        total = table[:, SELECT if self._pooled else EVALUATE : WRITE + 1].sum(
            axis=1, keepdims=True
        )
        self._recorder.metrics(np.hstack((table[:, :EVALUATE], total, table[:, EVALUATE:])))
        self._update_statuses(table)
        self._rows, self._populations, self._measured, self._held_values = [], [], [], 0

    def _measures(self, stack: Stack, generations: Floats) -> Floats:
        """Each population's front size, and where they are due its IGD and IGD+."""
        feasible = stack[stack.cv == 0] if np.count_nonzero(stack.cv) else stack
        measures = np.full((len(generations), 3), np.nan)
        measures[:, 0] = front_sizes(feasible.F, feasible.offsets)
        for generation in filter(self._scores, map(int, set(generations.tolist()))):
            assert self._scorer is not None
            for row in np.flatnonzero((generations == generation) & (measures[:, 0] > 0)):
                F = feasible.F[feasible.offsets[row] : feasible.offsets[row + 1]]
                front = F[non_dominated(F)]
                measures[row, 1:] = [self._scorer.score(x, front) for x in ("igd", "igd_plus")]
        return measures

    def _record(self, stack: Stack, rows: list[Sequence[Any]]) -> None:
        parts: dict[int, list[int]] = {}
        ends = stack.offsets.tolist()
        for row, start, stop in zip(rows, ends, ends[1:], strict=False):
            if self._every == 1 or self.keeps(row[GENERATION]):
                parts.setdefault(row[ISLAND], []).extend((start, stop, row[GENERATION]))
        for island, own in parts.items():
            self._recorder.solutions(
                layout.POPULATIONS, island, stack, np.array(own).reshape(-1, 3)
            )

    def _update_statuses(self, table: Floats) -> None:
        newest: dict[Any, Any] = {row[ISLAND]: row for row in self._rows}
        sizes, scores = (
            dict(table[~np.isnan(table[:, column])][:, [ISLAND, column]].tolist())
            for column in (_FRONT_SIZE, _IGD_PLUS)
        )
        for island, row in newest.items():
            old = self.statuses[island]
            latest = scores.get(island, old.igd_plus), sizes.get(island, old.front_size)
            self.statuses[island] = IslandStatus._make((*row[GENERATION:EVALUATE], *latest))

    def _scores(self, generation: int) -> bool:
        return self._scorer is not None and (
            generation in _SCORED_EARLY
            or generation % (100 if generation <= 2000 else 500) == 0
            or generation == self._last
        )
