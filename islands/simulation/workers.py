"""Simulated workers. The function really runs, and its result shows at a simulated time."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from islands.evaluation.function import Function, Outcome
from islands.simulation.durations import Durations, slowdowns
from islands.simulation.timeline import Timeline
from islands.spec.simulation import Simulation
from moea.arrays import Floats, Ints
from moea.problems import Evaluation
from moea.problems.evaluation import joined, taken


class SimulatedFunction:
    """The function of a host that evaluates by itself: a call takes its simulated time."""

    def __init__(
        self, function: Function, timeline: Timeline, durations: Durations, slowdown: float
    ) -> None:
        self._function = function
        self._timeline = timeline
        self._durations = durations
        self._slowdown = slowdown

    def evaluate(self, X: Floats, ids: Ints) -> Outcome:
        seconds = self._slowdown * self._durations.total(X, ids)
        evaluation = _evaluated(self._function, X, ids)
        self._timeline.sleep(seconds)
        return Outcome(evaluation, seconds)

    def fingerprint(self) -> str:
        return self._function.fingerprint()

    def close(self) -> None:
        pass


class SimulatedPool:
    """The pool's workers, for the dispatcher of the driver's own host.

    Args:
        simulation: The cluster.
        function: Gives the results.
        timeline: The clock, which moves on while the driver calls or waits for a worker.
        durations: The times of the evaluations.
        together: Whether the chunks of several workers may go to the function in one call.
        time_limit: The run's, at which the driver must look up from waiting.
    """

    starting = 0

    def __init__(
        self,
        simulation: Simulation,
        function: Function,
        timeline: Timeline,
        durations: Durations,
        *,
        together: bool,
        time_limit: float | None,
    ) -> None:
        self.ready = range(simulation.workers)
        self._call_seconds = simulation.driver
        self._round_trip = 2 * simulation.latency
        self._slowdowns = slowdowns(simulation, simulation.workers)
        self._function = function
        self._timeline = timeline
        self._durations = durations
        self._together = together
        self._time_limit = time_limit or math.inf
        self._arrivals: list[tuple[float, int, float]] = []
        """A heap of when each busy worker's result arrives, the worker, and its seconds."""
        self._chunks: dict[int, tuple[Floats, Ints]] = {}
        self._results: dict[int, Evaluation] = {}

    def start(self, worker: int, X: Floats, ids: Ints, *, isolate: bool) -> None:
        self._timeline.time += self._call_seconds
        seconds = self._slowdowns[worker] * self._durations.total(X, ids)
        arrival = self._timeline.time + self._round_trip + seconds
        heapq.heappush(self._arrivals, (arrival, worker, seconds))
        self._chunks[worker] = X, ids

    def finished(self, timeout: float) -> Sequence[tuple[int, Outcome]]:
        timeline, arrivals = self._timeline, self._arrivals
        if not arrivals:
            timeline.time += timeout
        elif timeout and arrivals[0][0] > timeline.time:
            # Past the timeout too: until a result comes, the driver would only wait again.
            limit = self._time_limit if timeline.time < self._time_limit else math.inf
            timeline.time = min(arrivals[0][0], limit)
        outcomes = []
        while arrivals and arrivals[0][0] <= timeline.time:
            _, worker, seconds = heapq.heappop(arrivals)
            if worker in self._chunks:
                self._evaluate(list(self._chunks) if self._together else [worker])
            outcomes.append((worker, Outcome(self._results.pop(worker), seconds)))
        return outcomes

    def _evaluate(self, workers: list[int]) -> None:
        chunks = [self._chunks.pop(worker) for worker in workers]
        X, ids = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
        whole, stop = _evaluated(self._function, X, ids), 0
        for worker, (_, own) in zip(workers, chunks, strict=True):
            start, stop = stop, stop + len(own)
            self._results[worker] = taken(whole, start, stop)


def _evaluated(function: Function, X: Floats, ids: Ints) -> Evaluation:
    """All of these points, though a function that is slow in real time returns early."""
    parts, done = [], 0
    while done < len(X):
        parts.append(function.evaluate(X[done:], ids[done:]).evaluation)
        done += len(parts[-1].F)
    return joined(parts)
