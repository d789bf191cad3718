"""The `auto` backend: stay in this process unless Ray, start-up included, would finish sooner.

Both give the same rows, so a run can begin inline and move over at a checkpoint.
"""

import math
from collections import deque
from time import monotonic, process_time

import cluster
from islands.evaluation.evaluator import can_share
from islands.plan import Plan
from islands.progress import Progress

RAY_SECONDS = 3.5
"""Starting and stopping a local Ray and its workers."""
_EPOCH_SECONDS = 0.004
"""What a worker loses in each epoch to sending messages and waiting for them."""
_CROWDING = 1.15
"""Busy cores slow each other down."""
_WINDOW_SECONDS = 0.2


class Chooser:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        cpus, islands = cluster.usable_cpus(), plan.islands
        self._speed_up = cpus if can_share(plan) else islands / math.ceil(islands / cpus)
        self._mark: tuple[float, float, int] | None = None
        self._costs: deque[tuple[float, float]] = deque(maxlen=3)

    def starts_on_ray(self, evaluations_done: int) -> bool:
        """Judged from the problem alone, before any generation."""
        plan, stop = self._plan, self._plan.spec.stop
        if plan.problem.kind == "external":
            return self._speed_up > 1
        each = plan.inputs.seconds_each or 0.0
        left = plan.budget.evaluations - evaluations_done
        if stop.watches_front:
            left = min(left, stop.check * sum(plan.sizes))
        if stop.seconds and each:
            left = min(left, int(stop.seconds / each))
        return self._ray_is_sooner(left, each, each)

    def hand_over(self, progress: Progress) -> bool:
        """Judged from the quickest of the last windows, as a slower one may hold a compilation."""
        now = monotonic(), process_time(), progress.evaluations
        if self._mark is None:
            self._mark = now
        wall, cpu, count = (after - before for after, before in zip(now, self._mark, strict=True))
        if wall < _WINDOW_SECONDS or not count:
            return False
        self._mark = now
        self._costs.append((wall / count, cpu / count))
        if len(self._costs) < 3:
            return False
        wall_each, cpu_each = min(self._costs)
        seconds = progress.seconds_left(1 / wall_each)
        if self._plan.spec.stop.watches_front or seconds is None:
            # With no end in sight, as long again as it has already taken is the best guess.
            seconds = min(seconds or math.inf, progress.seconds)
        return self._ray_is_sooner(seconds / wall_each, wall_each, max(wall_each, cpu_each))

    def _ray_is_sooner(self, evaluations: float, inline_each: float, work_each: float) -> bool:
        """`work_each` is more than `inline_each` where threads already use the other cores."""
        epochs = evaluations / sum(self._plan.sizes) / self._plan.spec.migration.interval
        work = _CROWDING * evaluations * work_each / self._speed_up
        return RAY_SECONDS + work + epochs * _EPOCH_SECONDS < evaluations * inline_each
