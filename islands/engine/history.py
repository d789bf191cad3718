"""Scores and records an island's generations, several at a time, which costs less than singly."""

import math
from typing import NamedTuple

import numpy as np

from islands.clock import monotonic
from islands.scoring import Scorer
from islands.store import layout
from islands.store.recorder import Recorder
from moea.core.population import Population
from moea.ranking.pareto import non_dominated

_SCORED_EARLY = {1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 55, 75, 100, 125, 150, 175, 250, 350}
_HELD_VALUES = 2**15
"""Generations wait until they hold so many variables, and so stay in the CPU's cache."""

Counts = tuple[int, int, int]
"""The generation, and the evaluations and failures up to it."""
Seconds = tuple[float, float, float, float]
"""Spent on evaluating, selecting, waiting and writing."""


class IslandStatus(NamedTuple):
    """An island's counts and latest scores. What has not been measured is NaN."""

    completed: int
    evaluations: int
    failures: int
    igd_plus: float = math.nan
    front_size: float = math.nan


class IslandHistory:
    """Keeps the solutions of `every` n-th generation, and the metrics of all up to the `last`.

    `status` describes the newest generation that `flush` has recorded. If the function is `pooled`,
    it runs while the island waits, so its time is no part of a generation's.
    """

    def __init__(
        self,
        island: int,
        recorder: Recorder,
        scorer: Scorer | None,
        *,
        every: int,
        last: int,
        pooled: bool,
    ) -> None:
        self.status = IslandStatus(0, 0, 0)
        self._island = island
        self._recorder = recorder
        self._scorer = scorer
        self._every = every
        self._last = last
        self._pooled = pooled
        self._held: list[tuple[Population, Counts, Seconds]] = []

    def keeps(self, generation: int) -> bool:
        return self._every > 0 and (generation % self._every == 0 or generation == 1)

    def add(self, population: Population, counts: Counts, seconds: Seconds) -> None:
        self._held.append((population, counts, seconds))
        if len(self._held) * population.X.size >= _HELD_VALUES:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        island, recorder, began = self._island, self._recorder, monotonic()
        last_igd_plus, last_front_size = self.status[3:]
        metrics: list[float] = []
        for population, counts, (evaluate, select, wait, write) in self._held:
            front_size = igd = igd_plus = math.nan
            kept, scored = self.keeps(counts[0]), self._scores(counts[0])
            if kept or scored:
                F, cv = population.F, population.cv
                F = F[cv == 0] if np.count_nonzero(cv) else F
                on_front = non_dominated(F)
                last_front_size = front_size = int(np.count_nonzero(on_front))
                if self._scorer and scored and front_size:
                    igd = self._scorer.score("igd", F[on_front])
                    last_igd_plus = igd_plus = self._scorer.score("igd_plus", F[on_front])
            if kept:
                recorder.solutions(layout.POPULATIONS, island, counts[0], population)
            now = monotonic()
            write, began = write + now - began, now
            total = (0.0 if self._pooled else evaluate) + select + wait + write
            metrics += island, *counts, total, evaluate, select, wait, write
            metrics += front_size, igd, igd_plus
        recorder.metrics(metrics)
        self.status = IslandStatus(*counts, last_igd_plus, last_front_size)
        self._held.clear()

    def _scores(self, generation: int) -> bool:
        return self._scorer is not None and (
            generation in _SCORED_EARLY
            or generation % (100 if generation <= 2000 else 500) == 0
            or generation == self._last
        )
