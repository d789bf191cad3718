"""The dispatcher: it deals the islands' points to workers, and logs the results."""

import logging
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Literal, Protocol

from cluster import Lost
from islands.clock import monotonic, sleep
from islands.evaluation.function import Function, Outcome
from islands.evaluation.health import Health, Held, WorkerHealth, is_interruption
from islands.evaluation.log import EvaluationLog
from islands.evaluation.request import Request, Task, Timing
from moea.arrays import Floats, Ints
from moea.problems import Evaluation
from moea.problems.evaluation import taken

log = logging.getLogger("islands")

_LOGGED_SECONDS = 0.0005
"""An evaluation that takes less is cheaper to repeat than to log."""
_CHUNK_SECONDS = 0.05
_LOSSES_BEFORE_ISOLATION = 2
_BLIP_SECONDS = 1.0
"""A shorter outage is not mentioned: a function that fails at random has many."""

Cutting = Literal["timed", "points", "whole"]


class Workers(Protocol):
    """Numbered workers, each of which evaluates one chunk at a time."""

    @property
    def ready(self) -> Collection[int]:
        """Those that have loaded the problem."""

    @property
    def starting(self) -> int:
        """How many are still loading it."""

    def start(self, worker: int, X: Floats, ids: Ints, *, isolate: bool) -> None:
        """Begin a chunk; with `isolate`, in a process whose death the worker survives."""

    def finished(self, timeout: float) -> Sequence[tuple[int, Outcome | Lost]]:
        """The chunks that have ended and the workers that are lost, as soon as there is one."""


class LocalWorker:
    """The one worker of a host that evaluates by itself."""

    starting = 0

    def __init__(self, function: Function, number: int = 0) -> None:
        self.ready = (number,)
        self.function = function
        self._chunk: tuple[Floats, Ints] | None = None

    def start(self, worker: int, X: Floats, ids: Ints, *, isolate: bool) -> None:
        self._chunk = X, ids

    def finished(self, timeout: float) -> Sequence[tuple[int, Outcome | Lost]]:
        chunk, self._chunk = self._chunk, None
        if chunk is None:
            sleep(min(timeout, 0.05))
            return []
        return [(self.ready[0], self.function.evaluate(*chunk))]


class Dispatcher:
    """One queue of points for all of a host's islands, served in order of arrival.

    Args:
        workers: Who evaluates.
        results: Answers points that were evaluated before, and saves the others.
        cutting: How a batch is cut into chunks: `timed` by the function's pace, into single
            `points`, or left `whole`. Only the first depends on timing.
        seconds_each: The time of one evaluation, if it is known.
        outage_seconds: How long to wait while every worker fails its checks.
        stopping: Says that a signal has come. It may have reached the user's simulator too, so no
            later result is trusted.
        clock: The run's seconds.
        logs_all: Log even the results that are cheap to repeat, as their order matters.
    """

    def __init__(
        self,
        workers: Workers,
        results: EvaluationLog,
        *,
        cutting: Cutting,
        seconds_each: float | None,
        outage_seconds: float,
        stopping: Callable[[], bool] = lambda: False,
        clock: Callable[[], float] = monotonic,
        logs_all: bool = False,
    ) -> None:
        self.results = results
        self.seconds_each = seconds_each
        self.outage: str | None = None
        """The cause, once every evaluation has been failing for too long."""
        self.restarts: list[str] = []
        """Why workers were replaced, for the caller to take."""
        self.timed = 0
        """The evaluations that `seconds_each` comes from."""
        self.stopping = stopping
        self._workers = workers
        self._local = workers.function if isinstance(workers, LocalWorker) else None
        self._cutting = cutting
        self._clock = clock
        self._logs_all = logs_all
        self._outage_seconds = outage_seconds
        self._queue: deque[Task] = deque()
        self._queued = 0
        self._running: dict[int, Task | None] = {}
        """Each busy worker's task; None for a check."""
        self._idle: deque[int] = deque()
        self._health = Health()
        self._outage_announced = False
        self._in_doubt = False
        """Whether some worker holds failures or is failing its checks."""
        self._good_point: tuple[Floats, Ints] | None = None
        self._good_seconds = float("inf")

    @property
    def has_pool(self) -> bool:
        """Whether its workers evaluate while the host does something else."""
        return self._local is None

    @property
    def busy(self) -> bool:
        """Whether any submitted point has no result yet."""
        return bool(self._queue or self._running or self._in_doubt)

    def offer(self, ids: Ints, X: Floats, evaluation: Evaluation, seconds_each: float) -> None:
        """Take results from before the run, each of which would take so long to repeat."""
        self.results.offer(ids, X, evaluation, durable=self._is_logged(seconds_each))

    def know_good_point(self, X: Floats, ids: Ints) -> None:
        """Offer a point that has worked before, for checks."""
        self._good_point = self._good_point or (X[:1], ids[:1])

    def submit(self, request: Request) -> None:
        """Have points evaluated. A cheap batch is done here and now."""
        task = Task(request, 0, len(request.ids))
        if self.results.has_answers:
            self._submit_unanswered(task)
        elif self._local and not self.busy and self._is_quick(task.size):
            outcome = self._local.evaluate(task.X, task.ids)
            if not self.stopping():
                self._take(min(self._workers.ready), task, outcome)
        else:
            self._enqueue(task)

    def work(self, timeout: float) -> None:
        """Give idle workers their next chunks, and take in what ends within `timeout` seconds."""
        self._deal()
        for worker, outcome in self._workers.finished(timeout):
            if self.stopping():
                return
            was_busy, task = worker in self._running, self._running.pop(worker, None)
            if isinstance(outcome, Lost):
                self._lose(worker, task, outcome)
                continue
            if was_busy:
                self._idle.append(worker)
            if task:
                self._take(worker, task, outcome)
            elif was_busy:
                self._take_check(self._health[worker], outcome)
        if not self._local:
            self._deal()

    def drain(self, *, queued: bool) -> None:
        """Wait for the evaluations that have begun, and with `queued` for all submitted."""
        if not queued:
            self._queue.clear()
            self._queued = 0
        while self._queue or self._running or any(x.held for x in self._health.workers.values()):
            if self.outage or self.stopping():
                return
            self.work(0.1)

    def _submit_unanswered(self, task: Task) -> None:
        request, first = task.request, task.start
        for row in range(task.start, task.stop):
            if answer := self.results.answer(int(request.ids[row]), request.X[row]):
                self._enqueue(Task(request, first, row))
                request.deliver(answer)
                first = row + 1
                if answer.evaluation.errors:
                    self._health.learn(answer.evaluation)
                else:
                    self.know_good_point(request.X[row:], request.ids[row:])
        self._enqueue(Task(request, first, task.stop))

    def _enqueue(self, task: Task, *, first: bool = False) -> None:
        if task.size:
            (self._queue.appendleft if first else self._queue.append)(task)
            self._queued += task.size

    def _is_quick(self, size: int) -> bool:
        each = self.seconds_each
        trusted = {"timed": size <= self.timed, "points": size == 1, "whole": True}[self._cutting]
        return each is not None and trusted and each * size <= _CHUNK_SECONDS

    def _deal(self) -> None:
        ready = self._workers.ready
        if len(self._running) == len(ready) or self.stopping():
            return
        idle = self._idle
        if len(self._running) + len(idle) != len(ready):  # Workers have come or gone.
            idle = self._idle = deque(x for x in ready if x not in self._running)
        for _ in range(len(idle)):
            if not (self._queue or self._in_doubt):
                break
            if (worker := idle.popleft()) not in ready:
                continue
            health = self._health[worker]
            if self._in_doubt and self._needs_check(health):
                assert self._good_point is not None
                self._running[worker] = None
                self._workers.start(worker, *self._good_point, isolate=False)
            elif self._queue and self._may_take_points(health):
                task = self._running[worker] = self._next_chunk(len(ready))
                isolate = task.losses >= _LOSSES_BEFORE_ISOLATION
                self._workers.start(worker, task.X, task.ids, isolate=isolate)
            else:
                idle.append(worker)
        if self._in_doubt:
            self._review()

    def _next_chunk(self, workers: int) -> Task:
        task = self._queue.popleft()
        size = task.size if self._cutting == "whole" else 1
        if self._cutting == "timed" and not task.losses:
            # Chunks start small, since the first points' times may mislead.
            size = min(int(_CHUNK_SECONDS / max(self.seconds_each or 1.0, 1e-9)), self.timed)
            size = max(1, min(size, -(-self._queued // workers)))
        if size < task.size:
            task, rest = task.split(size)
            self._queue.appendleft(rest)
        self._queued -= task.size
        return task

    def _needs_check(self, health: WorkerHealth) -> bool:
        if health.failing_since:
            return monotonic() >= health.next_check
        if not health.held or self._good_point is None:
            return False
        if self._health.is_suspect(health):
            return True
        if self._queue:
            return False
        if self._health.is_plausible(health):
            self._confirm(health.release())
        return bool(health.held)

    def _may_take_points(self, health: WorkerHealth) -> bool:
        """Until some point works there can be no check, so a suspect leaves points to others."""
        if health.failing_since:
            return False
        if not (health.held and self._health.is_suspect(health)):
            return True
        others = (self._health[worker] for worker in self._workers.ready)
        return not self._workers.starting and all(other.held for other in others)

    def _review(self) -> None:
        """Notice an outage that has lasted, or a first generation in which nothing has worked."""
        everyone = self._health.workers.values()
        if self._good_point is None and not (self._queue or self._running):
            for health in everyone:
                for task, evaluation in health.release():
                    task.request.deliver(task.result(evaluation))
        self._in_doubt = any(health.held or health.failing_since for health in everyone)
        seconds = None if self._workers.starting else self._health.outage_seconds()
        if seconds is not None and seconds >= self._outage_seconds:
            self.outage = self._health.last_cause

    def _take(self, worker: int, task: Task, outcome: Outcome) -> None:
        """Take a chunk's outcome. The points that it did not reach go back into the queue."""
        evaluation, seconds, restarts, slow = outcome
        self.restarts += restarts
        size, started = len(evaluation.F), self._clock() - seconds
        if size < task.size:
            task, rest = task.split(size)
            self._enqueue(rest, first=True)
        if slow and size > 1:  # The last point is worth more than those before it.
            quick, task = task.split(size - 1)
            timing = Timing(worker, started, (seconds - slow) / quick.size)
            self._judge(quick._replace(timing=timing), taken(evaluation, 0, quick.size))
            evaluation, started = taken(evaluation, quick.size, size), started + seconds - slow
            seconds = slow
        self._judge(task._replace(timing=Timing(worker, started, seconds / task.size)), evaluation)

    def _judge(self, task: Task, evaluation: Evaluation) -> None:
        """Settle a chunk up to its last success, and hold the failures after that."""
        health, seconds = self._health[task.timing.worker], task.timing.each * task.size
        size = sound = task.size
        while sound - 1 in evaluation.errors:
            sound -= 1
        if sound:
            self._time(seconds, size)
            if seconds / size <= self._good_seconds or not self.timed % 64:
                self._good_point = task.X[sound - 1 : sound], task.ids[sound - 1 : sound]
                self._good_seconds = seconds / size
            if health.held:  # A streak that could not be checked may have been an outage.
                unchecked = not health.has_succeeded and self._health.is_suspect(health)
                self._confirm(health.release(), retry=unchecked)
            self._health.succeeded(health)
        if sound == size and not evaluation.errors:
            self._settle(task, evaluation)
            return
        head, tail = task.split(sound)
        if sound:
            self._confirm([(head, taken(evaluation, 0, sound))])
        if tail.size:
            self._health.hold(health, tail, taken(evaluation, sound, size))
            self._in_doubt = True

    def _take_check(self, health: WorkerHealth, outcome: Outcome) -> None:
        if not outcome.evaluation.errors:
            if self._outage_announced:
                log.info("Evaluations work again.")
            self._outage_announced = False
            self._health.passed_check(health)
            self._confirm(health.release())
            return
        for task, _ in reversed(health.release()):
            self._enqueue(task, first=True)
        cause = outcome.evaluation.errors[0]
        if self._health.failed_check(health, cause):
            log.warning("A worker fails even a point that works, and is retired: %s", _last(cause))
        elif not self._outage_announced and (self._health.outage_seconds() or 0) > _BLIP_SECONDS:
            self._outage_announced = True
            log.warning(
                "Even a point that has worked now fails; waiting up to %g s. (%s)",
                self._outage_seconds,
                _last(cause),
            )

    def _confirm(self, held: Held, *, retry: bool = False) -> None:
        """Record failures as the points' own. One that a signal caused is first tried again."""
        for task, evaluation in held:
            doubtful = [x for x, cause in evaluation.errors.items() if is_interruption(cause)]
            if task.is_retry or not (retry or doubtful):
                self._health.learn(evaluation)
                self._settle(task, evaluation)
            else:
                self._enqueue(task._replace(is_retry=True), first=True)

    def _settle(self, task: Task, evaluation: Evaluation) -> None:
        if self._is_logged(task.timing.each):
            self.results.append(task.ids, task.X, evaluation, task.timing)
        task.request.deliver(task.result(evaluation))

    def _is_logged(self, seconds: float) -> bool:
        return self._logs_all or seconds >= _LOGGED_SECONDS

    def _lose(self, worker: int, task: Task | None, lost: Lost) -> None:
        self.restarts.append(str(lost))
        self._idle.clear()
        for held, _ in self._health.workers.pop(worker, WorkerHealth()).held:
            self._enqueue(held, first=True)
        if task:
            self._enqueue(task._replace(losses=task.losses + 1), first=True)

    def _time(self, seconds: float, count: int) -> None:
        """Keep a running mean, in which an estimate from before counts as one evaluation."""
        weight = 0 if self.seconds_each is None else min(self.timed + 1, max(100, 10 * count))
        self.seconds_each = ((self.seconds_each or 0.0) * weight + seconds) / (weight + count)
        self.timed += count


def _last(cause: str) -> str:
    return cause.strip().rpartition("\n")[2]
