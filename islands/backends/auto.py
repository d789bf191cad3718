"""The `auto` backend: stay in this process unless Ray, start-up included, would finish sooner.

Both give the same rows, so a run can begin inline and move over at a checkpoint.
"""

import math
from collections import deque
from time import monotonic, process_time

import cluster
from islands.progress import Progress
from islands.spec import Stop
from moea.core.budget import Budget
from moea.kernels.jit import compilations

RAY_SECONDS = 3.5
"""Starting and stopping a local Ray and its workers."""
_EPOCH_SECONDS = 0.004
"""What a worker loses in each epoch to sending messages and waiting for them."""
_CONTENTION = 1.15
"""Busy cores slow each other down."""
_WINDOW_SECONDS = 0.2


class Chooser:
    """Estimates whether the rest of a run would finish sooner on Ray.

    `external` says that the problem is a program, `divisible` that spare CPUs can share a batch,
    and `seconds_each` is the probed time of an evaluation.
    """

    def __init__(
        self,
        stop: Stop,
        budget: Budget,
        interval: int,
        *,
        external: bool,
        divisible: bool,
        seconds_each: float | None,
    ) -> None:
        self._stop = stop
        self._budget = budget
        self._interval = interval
        self._external = external
        self._seconds_each = seconds_each or 0.0
        cpus, islands = cluster.usable_cpus(), len(budget.sizes)
        self._speed_up = cpus if divisible else islands / math.ceil(islands / cpus)
        self._mark: tuple[float, float, int] | None = None
        self._compilations = compilations()
        self._costs: deque[tuple[float, float]] = deque(maxlen=3)

    def starts_on_ray(self, evaluations_done: int) -> bool:
        """Whether to start on Ray, judged from the problem alone."""
        if self._external:
            return self._speed_up > 1
        stop, each = self._stop, self._seconds_each
        left = self._budget.evaluations - evaluations_done
        if stop.watches_front:
            left = min(left, stop.check * sum(self._budget.sizes))
        if stop.seconds and each:
            left = min(left, int(stop.seconds / each))
        return self._ray_is_sooner(left, each, each)

    def should_switch(self, progress: Progress) -> bool:
        """Whether to move to Ray now, judged from the measured pace.

        Time in which a kernel was compiled is left out, and the quickest recent window counts.
        """
        now = monotonic(), process_time(), progress.evaluations
        if self._mark is None or self._compilations != compilations():
            self._mark, self._compilations = now, compilations()
        wall, cpu, count = (after - before for after, before in zip(now, self._mark, strict=True))
        if wall < _WINDOW_SECONDS or not count:
            return False
        self._mark = now
        self._costs.append((wall / count, cpu / count))
        if len(self._costs) < 3:
            return False
        wall_each, cpu_each = min(self._costs)
        seconds = progress.seconds_left(1 / wall_each)
        if self._stop.watches_front or seconds is None:
            # With no end in sight, as long again as it has already taken is the best guess.
            seconds = min(seconds or math.inf, progress.seconds)
        return self._ray_is_sooner(seconds / wall_each, wall_each, max(wall_each, cpu_each))

    def _ray_is_sooner(self, evaluations: float, inline_each: float, work_each: float) -> bool:
        """Compare the two times. `work_each` exceeds `inline_each` if threads use other cores."""
        epochs = evaluations / sum(self._budget.sizes) / self._interval
        work = _CONTENTION * evaluations * work_each / self._speed_up
        return RAY_SECONDS + work + epochs * _EPOCH_SECONDS < evaluations * inline_each
