"""Starts a run's hosts in the place that `decide` gives, and says when it gives another."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import cluster
from islands.backends.inline import inline_hosts
from islands.backends.job import allowed_backend, packed_job
from islands.backends.on_ray import OnRay, on_ray
from islands.engine.driver import Hosts
from islands.parallel import local_workers, parallel_notice
from islands.placement.decision import Available, decide
from islands.placement.profile import Place
from islands.placement.profiler import Profiler
from islands.plan import Plan
from islands.progress import Progress
from islands.store.writer import RunWriter
from moea.errors import InputError, argument

log = logging.getLogger("islands")


def warn_of_idle_workers(plan: Plan, place: Place, workers: int) -> None:
    """Say so if a run cannot use its workers, and name the argument that would."""
    if place == "pool":
        notice = parallel_notice(plan.spec, plan.sizes, plan.budget.evaluations, workers)
    elif workers >= 2 * max(plan.islands, 2):
        notice = (
            f"Each island uses one worker, so {workers - plan.islands:,} of {workers:,} stay idle. "
            f"A run with {argument('islands', 'auto')} would use them."
        )
    else:
        notice = None
    if notice:
        log.warning("%s", notice)


class Placer:
    """Carries out the decisions for one execution. `stopping` says that a signal has come."""

    def __init__(self, plan: Plan, writer: RunWriter, stopping: Callable[[], bool]) -> None:
        self._plan = plan
        self._writer = writer
        self._stopping = stopping
        self._backend = allowed_backend(plan.spec.resources)
        cpus = cluster.usable_cpus()
        self._cpus = local_workers(plan.spec, cpus) or cpus
        self._home = os.getcwd()
        self._job = b""
        self._ray: OnRay | None = None
        left = plan.budget.evaluations - writer.manifest["evaluations"]
        self._profiler = Profiler(plan.workload, plan.spec.stop, left, plan.inputs.seconds_each)

    @contextmanager
    def hosts(self) -> Iterator[Hosts]:
        """Decide on a place, and start the hosts there from the last commit."""
        plan, writer = self._plan, self._writer
        with ExitStack() as stack:
            if self._decide() == "inline":
                self._begin("inline")
                yield stack.enter_context(inline_hosts(plan, writer, self._stopping))
            else:
                os.chdir(self._home)  # Workers start where the run did, wherever the function went.
                self._ray = stack.enter_context(on_ray(plan, writer, self._job))
                place = self._decide()  # Only now is the cluster's room known.
                self._begin(place)
                warn_of_idle_workers(plan, place, self._ray.room)
                yield stack.enter_context(self._ray.hosts(place, self._stopping))
        self._ray = None
        plan.inputs.probe, plan.inputs.seconds_each = None, writer.manifest.get("seconds_each")

    def should_move(self, progress: Progress) -> bool:
        """Take in the run's progress, and tell whether the decision has changed."""
        if self._ray:
            self._ray.review(progress)
        measured = self._profiler.measure(progress, self._writer.manifest.get("seconds_each"))
        return measured and self._decide() != self._profiler.profile.place

    def should_move_after_outage(self) -> bool:
        """Whether another place may still get results, now that every evaluation fails."""
        if self._profiler.profile.place != "actors":
            return False
        self._profiler.note_outage_in_actors()
        return True

    def _decide(self) -> Place:
        """The decision, unless `auto` wants Ray for a run that cannot be shipped there."""
        here = Available(self._backend, self._cpus)
        available = Available("ray", self._ray.room) if self._ray else here
        place = decide(self._profiler.profile, available)
        if place != "inline" and not self._job:
            plan = self._plan
            try:
                self._job = packed_job(plan.spec, plan.problem, plan.inputs)
            except InputError as error:
                if self._backend == "ray":
                    raise
                log.warning("Ray would be sooner, but %s", error)
                self._backend = place = "inline"
        return place

    def _begin(self, place: Place) -> None:
        before = self._profiler.profile.place
        if before == "inline":
            log.info("Backend: ray from generation %d on.", self._writer.manifest["generations"])
        elif before:
            log.info("Evaluations move to %s.", "a pool" if place == "pool" else "the islands")
        elif self._backend == "auto" and place == "inline":
            log.info("Backend: inline, unless the run proves long enough to repay starting Ray.")
        elif self._backend == "auto":
            log.info("Backend: ray, as evaluations are slow enough to repay its start.")
        self._profiler.begin(place)
