"""Where a study's runs happen: one after another here, or on the actors of one Ray."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import cluster
from cluster import Actor, Call, Cluster, Lost
from islands.backends.auto import RAY_SECONDS
from islands.backends.job import connected, packed_job
from islands.plan import Plan
from islands.spec import Resources
from islands.spec.sources import as_values
from islands.study.cells import Cell
from islands.study.single_run import Outcome, Runner
from moea.errors import InputError

log = logging.getLogger("islands")

_LEAST_RUN_SECONDS = 0.03
_LEAST_EVALUATION_SECONDS = 3e-6


class Job(NamedTuple):
    cell: Cell
    seed: int


Take = Callable[[Job, Outcome], None]


def packed_for_ray(jobs: Sequence[Job], resources: Resources) -> dict[str, bytes] | None:
    """Each cell's job by its key, or None if the runs are to stay in this process."""
    must = resources.means_ray or cluster.address_in_use(None)
    if resources.backend == "inline" or not jobs or not (must or _ray_is_sooner(jobs)):
        return None
    try:
        return {key: packed_job(plan) for key, plan in _plans(jobs).items()}
    except InputError as error:
        if must:
            raise
        log.warning("Ray would be sooner, but %s", error)
        return None


def run_inline(jobs: Sequence[Job], runner: Runner, take: Take) -> None:
    for job in jobs:
        plan = job.cell.plan
        take(job, runner.run(as_values(plan.spec), plan.inputs.initial, job.seed))


def run_on_ray(
    jobs: Sequence[Job], packed: dict[str, bytes], runner: Runner, resources: Resources, take: Take
) -> None:
    try:
        with connected(resources, _plans(jobs).values()) as ray:
            runner = replace(runner, cores=max(1, int(resources.cpus)))
            _deal(ray, jobs, packed, runner, resources, take)
    except (cluster.ClusterError, Lost) as error:
        raise InputError(str(error)) from None


def _deal(
    ray: Cluster,
    jobs: Sequence[Job],
    packed: dict[str, bytes],
    runner: Runner,
    resources: Resources,
    take: Take,
) -> None:
    """Give each actor a run at a time. A run whose worker dies gets one more try."""
    waiting = deque((job, False) for job in jobs)
    calls: dict[Call, tuple[Job, bool]] = {}

    def give(actor: Actor) -> None:
        job, _ = item = waiting.popleft()
        calls[actor.call("run_packed", packed[job.cell.key], job.seed)] = item

    def hire() -> None:
        room = min(len(waiting), (resources.workers or len(jobs)) - len(calls))
        free = min(room, ray.slots(resources.cpus, resources.custom))
        # With no CPU free, sharing a busy one is better than waiting for ever.
        for cpus in [resources.cpus] * free if free or calls else [0]:
            give(ray.spawn(replace, runner, cpus=cpus, resources=resources.custom))

    while waiting or calls:
        if waiting:
            hire()
        for call in cluster.wait(calls, timeout=1.0):
            job, is_retry = calls.pop(call)
            try:
                outcome = call.result()
            except Lost as lost:
                call.actor.kill()
                if is_retry:
                    take(job, Outcome(f"its worker died twice: {lost}"))
                else:
                    log.warning("Lost a worker; its run starts again. (%s)", lost)
                    waiting.append((job, True))
                continue
            if waiting:
                give(call.actor)
            else:
                call.actor.kill()
            take(job, outcome)


def _plans(jobs: Sequence[Job]) -> dict[str, Plan]:
    return {job.cell.key: job.cell.plan for job in jobs}


def _ray_is_sooner(jobs: Sequence[Job]) -> bool:
    speed_up = min(cluster.usable_cpus(), len(jobs))
    plans = [job.cell.plan for job in jobs]
    if any(plan.problem.kind == "external" for plan in plans):
        return speed_up > 1
    seconds = sum(
        _LEAST_RUN_SECONDS
        + plan.budget.evaluations * (_LEAST_EVALUATION_SECONDS + (plan.inputs.seconds_each or 0))
        for plan in plans
    )
    return RAY_SECONDS + seconds / speed_up < seconds
