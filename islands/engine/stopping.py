"""The stop rules. Target and stagnation are checked at fixed generations, so runs reproduce."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from islands.scoring import Scorer
from islands.spec import Stop
from islands.store.commit import Commit
from moea.arrays import Floats, Ints
from moea.core.budget import Budget
from moea.core.population import Population
from moea.decision.answer import Answer
from moea.problems import Problem
from moea.ranking.improvement import front_improvement, front_sample

# The keys under which a commit stores these values.
_IMPROVED_AT_KEY = "advanced_at"
_FRONT_SAMPLE_KEY = "landmark"

_LEAD_SECONDS = 1.0
"""How far ahead of the slowest an island may get when all must stop together at a time."""


class Stopper:
    """Decides how far islands may run, and brings the end forward when a stop rule is met.

    `ends` is each island's last generation by the budget, and `last` the commit to resume from.
    After each generation of `space_checks`, the run ends if an island has used up the space.
    """

    def __init__(
        self,
        stop: Stop,
        problem: Problem,
        budget: Budget,
        ends: Ints,
        last: Commit,
        *,
        asynchronous: bool,
        space_checks: range = range(0),
    ) -> None:
        saved, completed = last.stop, np.array(last.completed or [0])
        self._stop = stop
        self._scorer = Scorer(problem, stop.reference)
        self._synchronous = not asynchronous
        self._began_at = int(completed.min())
        self._granted = int(completed.max()) + 1
        self.ends = ends
        self.time_limit = stop.seconds
        self.reason = "evaluations" if stop.evaluations == budget.evaluations else "generations"
        self._front_check: int | None = None
        if stop.watches_front:
            upcoming = (int(completed.max()) // stop.check + 1) * stop.check
            self._front_check = saved.get("next_check") or upcoming
        # The check of the generation reached may be outstanding, and does no harm if repeated.
        self._space_checks = space_checks[bisect_left(space_checks, int(completed.max())) :]
        self._improved_at = saved.get(_IMPROVED_AT_KEY, 0)
        self._front_sample = (
            self._restored_front_sample(saved[_FRONT_SAMPLE_KEY])
            if _FRONT_SAMPLE_KEY in saved
            else None
        )
        self._met: tuple[str, int] | None = None
        self._unmet = self.ends, self.reason
        if "met" in saved and getattr(stop, saved["met"][0], True) is not None:
            self._end_at(*saved["met"])

    @property
    def next_check(self) -> int | None:
        """The next generation at which all islands must stop to be looked at."""
        return min(filter(None, (self._front_check, *self._space_checks[:1])), default=None)

    def limit(self, completed: Ints, seconds: float, seconds_here: float) -> int:
        """The generation that islands may reach for now.

        `seconds` is the run's time with earlier executions, and `seconds_here` this driver's alone.
        """
        limit = min(int(self.ends.max()), self.next_check or int(self.ends.max()))
        if self._stop.seconds is None or self._met:
            return limit
        if seconds >= self._stop.seconds:
            if not self._synchronous:
                self.ends, self.reason = np.maximum(completed, 1), "seconds"
            elif self._granted < self.ends.max():
                self.ends, self.reason = np.minimum(self.ends, self._granted), "seconds"
            return min(limit, int(self.ends.max()))
        if self._synchronous:
            slowest = int(completed.min())
            lead = (slowest - self._began_at) * _LEAD_SECONDS / max(seconds_here, 1e-3)
            self._granted = limit = min(limit, max(self._granted, slowest + max(1, int(lead))))
        return limit

    def check_front(self, found: Callable[[], Answer], exhausted: bool) -> None:
        """Test the rules that are due at generation `next_check`, on the answer so far."""
        generation = self.next_check
        assert generation is not None
        if generation == self._front_check:
            self._front_check += self._stop.check
            self._check_rules(generation, found())
        if generation in self._space_checks:
            self._space_checks = self._space_checks[1:]
            if exhausted:
                self._end_at("exhausted", generation)

    def confirm(self, delivered: Callable[[], Floats]) -> bool:
        """Whether the run may end. If the objectives that are stored miss its target, it goes on.

        Recorded solutions and the last points in flight can change which solutions are shown.
        """
        if self.reason != "target" or self._meets_target(delivered()):
            return True
        self._met, (self.ends, self.reason) = None, self._unmet
        return False

    def _meets_target(self, F: Floats) -> bool:
        stop = self._stop
        if stop.target is None:
            return False
        value = self._scorer.score(stop.indicator, F)
        return value >= stop.target if stop.indicator == "hypervolume" else value <= stop.target

    def _check_rules(self, generation: int, found: Answer) -> None:
        stop = self._stop
        if stop.stagnation is not None:
            now = front_sample(found.archive)
            if (
                self._front_sample is None
                or front_improvement(self._front_sample, now) > stop.tolerance
            ):
                self._front_sample, self._improved_at = now, generation
            elif generation - self._improved_at >= stop.stagnation:
                self._end_at("stagnation", generation)
        if not found.front.cv.any() and self._meets_target(found.front.F):
            self._end_at("target", generation)

    def save(self) -> dict[str, Any]:
        saved: dict[str, Any] = {
            "next_check": self._front_check,
            _IMPROVED_AT_KEY: self._improved_at,
        }
        if self._front_sample is not None:
            saved[_FRONT_SAMPLE_KEY] = {
                "F": self._front_sample.F.tolist(),
                "cv": self._front_sample.cv.tolist(),
            }
        return saved | ({"met": self._met} if self._met else {})

    def _end_at(self, rule: str, generation: int) -> None:
        self._met, self.reason = (rule, generation), rule
        self.ends = np.minimum(self.ends, generation)

    @staticmethod
    def _restored_front_sample(saved: dict[str, Any]) -> Population:
        F, cv = np.array(saved["F"]), np.array(saved["cv"])
        rows = np.arange(len(F))  # Only the objectives and violations are ever compared.
        return Population(F[:, :0], F, F[:, :0], cv, rows, rows, rows)
