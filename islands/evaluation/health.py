"""Tells a bad point from a bad worker or an outage.

A failure is held until the same worker succeeds again. When failures come in a row, the worker
gets a *check*: a point that is known to work. If that fails too, the fault is not the points', and
none of them is recorded.
"""

import re
from dataclasses import dataclass, field

from islands.clock import monotonic
from islands.evaluation.request import Task
from moea.problems import Evaluation

_NEW_CAUSE_STREAK = 3
_KNOWN_CAUSE_STREAK = 8
"""It doubles with each check that passes, so that checks stay few where many points fail."""
_LONGEST_STREAK = 256
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 4.0
_RETIRED_PAUSE = 60.0

Held = list[tuple[Task, Evaluation]]


@dataclass
class WorkerHealth:
    """What is known of one worker's failures."""

    held: Held = field(default_factory=list)
    streak: int = 0
    has_succeeded: bool = False
    failing_since: float | None = None
    """When it first failed a check. Until it passes one, it gets no points."""
    next_check: float = 0.0
    retired: bool = False

    @property
    def cause(self) -> str:
        return next(iter(self.held[-1][1].errors.values()))

    def release(self) -> Held:
        held, self.held = self.held, []
        return held


class Health:
    """The failures of all workers, and the rules for when one needs a check."""

    def __init__(self) -> None:
        self.workers: dict[int, WorkerHealth] = {}
        self.last_cause = ""
        self._streak = 0
        self._succeeded_at = 0.0
        self._known_causes: set[str] = set()
        self._known_streak = _KNOWN_CAUSE_STREAK

    def __getitem__(self, worker: int) -> WorkerHealth:
        if worker not in self.workers:
            self.workers[worker] = WorkerHealth()
        return self.workers[worker]

    def succeeded(self, health: WorkerHealth) -> None:
        health.streak = self._streak = 0
        health.has_succeeded, health.failing_since, health.retired = True, None, False
        self._succeeded_at = monotonic()

    def hold(self, health: WorkerHealth, task: Task, evaluation: Evaluation) -> None:
        """Keep back failures that may not be the points' own."""
        health.held.append((task, evaluation))
        health.streak += task.size
        self._streak += task.size

    def learn(self, evaluation: Evaluation) -> None:
        """Note causes that were the points' own."""
        if len(self._known_causes) < 1000:
            self._known_causes.update(map(_kind, evaluation.errors.values()))

    def is_suspect(self, health: WorkerHealth) -> bool:
        """Whether so many have failed in a row that the worker, or all, may be at fault."""
        known = _kind(health.cause) in self._known_causes
        return max(health.streak, self._streak) >= (
            self._known_streak if known else _NEW_CAUSE_STREAK
        )

    def is_plausible(self, health: WorkerHealth) -> bool:
        """Whether its failures can be believed though no success has followed them."""
        return health.has_succeeded and _kind(health.cause) in self._known_causes

    def passed_check(self, health: WorkerHealth) -> None:
        if max(health.streak, self._streak) >= self._known_streak and not health.failing_since:
            self._known_streak = min(2 * self._known_streak, _LONGEST_STREAK)
        self.succeeded(health)

    def failed_check(self, health: WorkerHealth, cause: str) -> bool:
        """Pause the worker. True if it is retired now, since others go on succeeding."""
        now, self.last_cause = monotonic(), cause
        since = health.failing_since = health.failing_since or now
        retires = not health.retired and self._others_work(since)
        health.retired |= retires
        pause = min(max(_FIRST_PAUSE, (now - since) / 2), _LONGEST_PAUSE)
        health.next_check = now + (_RETIRED_PAUSE if health.retired else pause)
        return retires

    def outage_seconds(self) -> float | None:
        """For how long every worker has been failing its checks; None if one has not."""
        times = [health.failing_since for health in self.workers.values()]
        if not times or None in times:
            return None
        return monotonic() - max(filter(None, times))

    def _others_work(self, since: float) -> bool:
        """Not just after an outage, which the workers come out of one by one."""
        settled = self._succeeded_at - since > 2 * _FIRST_PAUSE
        return settled and any(x.failing_since is None for x in self.workers.values())


def is_interruption(cause: str) -> bool:
    """Whether a cause reads as if SIGINT or SIGTERM had ended a simulator."""
    return bool(re.search(r"SIG(INT|TERM)|signal (2|15)\b|status (130|143)\b", cause[-2000:]))


def _kind(cause: str) -> str:
    """A cause without its numbers, which vary from point to point."""
    return re.sub(r"[^A-Za-df-z]+", "", cause[-400:])[-150:]
