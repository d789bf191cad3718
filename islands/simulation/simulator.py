"""Starts a run's hosts on its simulated cluster, as `Placer` does on a real one."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np

from islands.backends.inline import dispatcher_for, inline_hosts
from islands.backends.placer import warn_of_idle_workers
from islands.clock import using
from islands.engine.driver import Hosts
from islands.engine.host import Host
from islands.evaluation.dispatcher import LocalWorker
from islands.evaluation.function import Function, function_of
from islands.evaluation.log import EvaluationLog
from islands.exchange import Exchange
from islands.placement.decision import Available, decide
from islands.placement.profile import Place, Profile
from islands.plan import Arrangement, Plan
from islands.progress import Progress
from islands.simulation.actors import SimulatedHosts
from islands.simulation.durations import Durations, slowdowns
from islands.simulation.timeline import Timeline
from islands.simulation.workers import SimulatedFunction, SimulatedPool
from islands.spec import Spec
from islands.store.manifest import SIMULATED
from islands.store.writer import RunWriter
from moea.arrays import Ints
from moea.errors import InputError

MAX_ACTORS = 2048
"""Every actor knows every other, and all are in one process."""
_UNSAVED = 2000
_UNSAVED_FOR_EACH_ISLAND = 500


class Placed(NamedTuple):
    """Where a simulated run evaluates, the times of its evaluations, and their mean."""

    place: Place
    durations: Durations
    seconds_each: float


def placed(plan: Plan) -> Placed:
    """Place a run by its simulated times, or refuse it if it cannot be simulated."""
    simulation = plan.spec.simulate
    assert simulation is not None
    durations = Durations(simulation.seconds, plan.problem, plan.seed)
    mean = durations.mean(plan.first_points)
    profile = Profile(plan.workload, mean, plan.budget.evaluations)
    place = decide(profile, Available("ray", simulation.workers))
    if place == "actors" and (actors := min(plan.islands, simulation.workers)) > MAX_ACTORS:
        raise InputError(
            f"this run would simulate {actors:,} workers that host islands; the limit is "
            f"{MAX_ACTORS:,}. Lower simulate.workers or the islands."
        )
    return Placed(place, durations, mean)


def refuse_real_workers(spec: Spec) -> None:
    if spec.resources.means_ray:
        raise InputError(
            "a simulated run stays in this process, and takes its workers from simulate.workers; "
            "remove workers, address, custom resources and the ray backend, or else simulate."
        )


class Simulator:
    """Carries out one execution of a simulated run. `stopping` says that a signal has come.

    Attributes:
        least_unsaved: The evaluations between two checkpoints. Simulated hours pass in a moment,
            and real time must decide nothing.
    """

    def __init__(self, plan: Plan, writer: RunWriter, stopping: Callable[[], bool]) -> None:
        assert plan.spec.simulate is not None
        refuse_real_workers(plan.spec)
        self.least_unsaved = max(_UNSAVED, _UNSAVED_FOR_EACH_ISLAND * plan.islands)
        self._plan = plan
        self._simulation = plan.spec.simulate
        self._writer = writer
        self._stopping = stopping
        self._place, self._durations, plan.inputs.seconds_each = placed(plan)
        warn_of_idle_workers(plan, self._place, self._simulation.workers)

    @contextmanager
    def hosts(self) -> Iterator[Hosts]:
        """Start the hosts from the last commit. Meanwhile the engine reads the simulated clock."""
        plan, writer = self._plan, self._writer
        timeline = Timeline(writer.last.seconds)
        with ExitStack() as stack:
            stack.enter_context(using(timeline))
            writer.restart_clock()
            function = function_of(plan.problem, plan.spec)
            stack.callback(function.close)
            start = self._pool if self._place == "pool" else self._actors
            yield start(stack, function, timeline)

    def should_move(self, progress: Progress) -> bool:
        return False

    def should_move_after_outage(self) -> bool:
        return False

    def _pool(self, stack: ExitStack, function: Function, timeline: Timeline) -> Hosts:
        plan = self._plan
        pool = SimulatedPool(
            self._simulation,
            function,
            timeline,
            self._durations,
            together=plan.problem.kind == "builtin",
            time_limit=plan.spec.stop.seconds,
        )
        hosts = stack.enter_context(inline_hosts(plan, self._writer, self._stopping, pool))
        self._writer.note_backend(SIMULATED, self._simulation.workers)
        return hosts

    def _actors(self, stack: ExitStack, function: Function, timeline: Timeline) -> Hosts:
        plan, writer = self._plan, self._writer
        count = min(plan.islands, self._simulation.workers)
        host_of, needed = np.arange(plan.islands) * count // plan.islands, np.zeros(count, np.int64)
        writer.rewind()
        writer.note_backend(SIMULATED, count)
        hosts = []
        for number, slowdown in enumerate(slowdowns(self._simulation, count)):
            own = copy.copy(plan)
            own.arrangement = _HostArrangement(plan.arrangement, number, needed)
            timed = SimulatedFunction(function, timeline, self._durations, slowdown)
            worker = LocalWorker(timed, number)
            dispatcher = dispatcher_for(
                plan, worker, EvaluationLog(), timeline.monotonic, stopping=self._stopping
            )
            saved = writer.saved(np.flatnonzero(host_of == number).tolist())
            host = Host(own, number, host_of, writer.folder, saved, dispatcher)
            hosts.append(stack.enter_context(closing(host)))
        stack.callback(timeline.close)
        return SimulatedHosts(hosts, host_of, timeline, self._simulation)


class _HostArrangement:
    """One host's copy of the arrangement. The routes are shared, so they wait for the slowest.

    `needed` holds the first epoch that each host still needs.
    """

    def __init__(self, arrangement: Arrangement, host: int, needed: Ints) -> None:
        self.algorithms = arrangement.algorithms
        self._own = copy.copy(arrangement)  # Groups keep the sorted messages of their own host.
        self._host = host
        self._needed = needed

    def exchange(self, island: int) -> Exchange | None:
        return self._own.exchange(island)

    def forget_before(self, epoch: int) -> None:
        self._needed[self._host] = epoch
        self._own.forget_before(int(self._needed.min()))
