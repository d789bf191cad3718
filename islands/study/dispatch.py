"""Where a study's runs happen: one after another here, or on the actors of one Ray."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import cluster
from cluster import Actor, Call, Lost, Provisioner
from islands.backends.job import allowed_backend, connected, packed_job, provisioner_for
from islands.errors import RunFailed
from islands.placement.decision import RAY_SECONDS
from islands.spec import Resources
from islands.spec.sources import as_values
from islands.study.cells import Cell
from islands.study.single_run import Outcome, Runner
from moea.errors import InputError
from moea.reading.sources import pinned

log = logging.getLogger("islands")

_POLL_SECONDS = 0.2
_LEAST_RUN_SECONDS = 0.03
_LEAST_EVALUATION_SECONDS = 3e-6
_OPEN_EVALUATIONS = 100_000
"""Taken as the length of a run that only its time limits."""


class Job(NamedTuple):
    cell: Cell
    seed: int


OnOutcome = Callable[[Job, Outcome], None]


def packed_for_ray(jobs: Sequence[Job], resources: Resources) -> dict[str, bytes] | None:
    """Each cell's job by its key, or None if the runs are to stay in this process."""
    backend = allowed_backend(resources)
    if backend == "inline" or not jobs or (backend == "auto" and not _ray_is_sooner(jobs)):
        return None
    try:
        return {
            key: packed_job(x.spec, x.instance, x.inputs, resources.address)
            for key, x in _cells(jobs).items()
        }
    except InputError as error:
        if backend == "ray":
            raise
        log.warning("Ray would be sooner, but %s", error)
        return None


def run_inline(jobs: Sequence[Job], runner: Runner, on_outcome: OnOutcome) -> None:
    for job in jobs:
        cell = job.cell
        with pinned(cell.inputs.sources):
            on_outcome(job, runner.run(as_values(cell.spec), cell.inputs, job.seed))


def run_on_ray(
    jobs: Sequence[Job],
    packed: dict[str, bytes],
    runner: Runner,
    resources: Resources,
    on_outcome: OnOutcome,
) -> None:
    try:
        with connected(resources, [cell.spec for cell in _cells(jobs).values()]) as ray:
            runner = replace(runner, cores=max(1, int(resources.cpus)))
            _distribute(provisioner_for(ray, resources), jobs, packed, runner, on_outcome)
    except cluster.NoWorkers as error:
        raise RunFailed(f"{error} Run the study again to do the rest.") from None
    except (cluster.ClusterError, Lost) as error:
        raise InputError(str(error)) from None


def _distribute(
    workers: Provisioner,
    jobs: Sequence[Job],
    packed: dict[str, bytes],
    runner: Runner,
    on_outcome: OnOutcome,
) -> None:
    """Give each actor a run at a time. A run whose worker crashes gets one more try."""
    waiting = deque((job, False) for job in jobs)
    calls: dict[Call, tuple[Job, bool]] = {}

    def submit(actor: Actor) -> None:
        job, _ = item = waiting.popleft()
        calls[actor.call("run_packed", packed[job.cell.key], job.seed)] = item

    while waiting or calls:
        staying = sum(not workers.is_leaving(call.actor) for call in calls)
        ready = workers.request(staying + len(waiting), 0.0 if calls else _POLL_SECONDS)
        for _ in range(min(ready, len(waiting))):
            submit(workers.spawn(replace, runner))
        for call in cluster.wait(calls, _POLL_SECONDS):
            job, is_retry = calls.pop(call)
            try:
                outcome = call.result()
            except Lost as lost:
                call.actor.kill()
                crashed = workers.crashed(call.actor)
                if crashed and is_retry:
                    on_outcome(job, Outcome(f"its worker died twice: {lost}"))
                else:
                    log.warning("Lost a worker; its run starts again. (%s)", lost)
                    waiting.append((job, crashed or is_retry))
                continue
            if waiting and not workers.is_leaving(call.actor):
                submit(call.actor)
            else:
                call.actor.kill()
            on_outcome(job, outcome)


def _cells(jobs: Sequence[Job]) -> dict[str, Cell]:
    return {job.cell.key: job.cell for job in jobs}


def _ray_is_sooner(jobs: Sequence[Job]) -> bool:
    speed_up = min(cluster.usable_cpus(), len(jobs))
    cells = [job.cell for job in jobs]
    if any(cell.instance.kind == "external" for cell in cells):
        return speed_up > 1
    seconds = sum(
        _LEAST_RUN_SECONDS
        + (cell.evaluations or _OPEN_EVALUATIONS)
        * (_LEAST_EVALUATION_SECONDS + (cell.inputs.seconds_each or 0))
        for cell in cells
    )
    return RAY_SECONDS + seconds / speed_up < seconds
