"""The virtual clock: a queue of events, and the processes that pause until theirs comes."""

import heapq
import itertools
from collections.abc import Callable
from contextvars import copy_context
from functools import partial
from typing import Any

from greenlet import greenlet


class Process:
    """A line of control with a stack of its own, so that the engine's code can pause anywhere."""

    def __init__(self, stack: Any = None) -> None:
        self.stack = stack
        self.pauses = 0
        """How many pauses have ended. An event that was meant for one of those is void."""
        self.waiting = False
        """Whether `wake` ends its pause."""
        self.patient = False
        """Whether its waits on a condition have no timeout."""


class Timeline:
    """Simulated seconds from `start` on. Only one process runs at a time, and in no time.

    Its maker is the `driver` process, in whose pauses all events happen: by their time, and
    then in the order that they were scheduled. So nothing depends on the machine.
    """

    def __init__(self, start: float) -> None:
        self.time = start
        self.driver = self.current = Process()
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._serials = itertools.count()
        self._processes: list[Process] = []

    def monotonic(self) -> float:
        return self.time

    def condition(self) -> "_Condition":
        return _Condition(self)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self.time + seconds, next(self._serials), action))

    def spawn(self, work: Callable[[], None]) -> Process:
        """Start a process. What it raises is raised in the driver's pause."""
        process = Process(greenlet(work))
        process.stack.gr_context = copy_context()
        self._processes.append(process)
        self.after(0.0, partial(self._resume, process, 0))
        return process

    def sleep(self, seconds: float) -> None:
        if self._events and self._events[0][0] <= self.time + seconds:
            self._pause(seconds)
        else:
            self.time += seconds

    def wait(self, timeout: float | None) -> None:
        """Pause until `wake` or the timeout. The driver also goes on if no event is left."""
        process = self.current
        process.waiting = True
        self._pause(timeout)
        process.waiting = False

    def wake(self, process: Process) -> None:
        if process.waiting:
            self.after(0.0, partial(self._resume, process, process.pauses))

    def close(self) -> None:
        """End every process where it stands."""
        self._events.clear()
        for process in self._processes:
            process.stack.throw()

    def _pause(self, seconds: float | None) -> None:
        process = self.current
        pauses = process.pauses
        if seconds is not None:
            self.after(seconds, partial(self._resume, process, pauses))
        if process is not self.driver:
            process.stack.parent.switch()
            return
        while self._events and process.pauses == pauses:
            self.time, _, action = heapq.heappop(self._events)
            action()

    def _resume(self, process: Process, pauses: int) -> None:
        if process.pauses != pauses:
            return
        process.pauses += 1
        if process is not self.driver:
            self.current = process
            try:
                process.stack.switch()
            finally:
                self.current = self.driver


class _Condition:
    """A condition for one waiter. It needs no lock, as no process is ever pre-empted."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._waiter: Process | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        pass

    def notify(self) -> None:
        if self._waiter:
            self._timeline.wake(self._waiter)

    def wait_for(self, predicate: Callable[[], bool], timeout: float) -> bool:
        if not predicate():
            self._waiter = self._timeline.current
            self._timeline.wait(None if self._waiter.patient else timeout)
            self._waiter = None
        return predicate()
