"""The Ray backend: islands in actors for a cheap function, and a pool for a costly one."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import cluster
from cluster import Cluster, Provisioner
from islands.backends.inline import inline_hosts
from islands.backends.job import connected, provisioner_for
from islands.backends.pool_worker import PoolWorker
from islands.backends.precompile import precompile_once
from islands.backends.ray_actors import RayHosts
from islands.engine.driver import Hosts
from islands.evaluation.function import needs_isolation
from islands.evaluation.pool import Pool, WindowAdvice
from islands.plan import Plan
from islands.progress import Progress
from islands.store.writer import RunWriter

_MARGIN = 3.0
"""How far a function's time must be on the other side of the line before the run moves over."""
_LEAST_EVALUATIONS = 200
_LEAST_SECONDS_LEFT = 20.0


@dataclass(frozen=True)
class OnRay:
    """A run's hosts on Ray, and the rule for leaving them for the other kind."""

    hosts: Hosts
    pooled: bool
    should_switch: Callable[[Progress], bool]


@contextmanager
def on_ray(
    plan: Plan, writer: RunWriter, job: bytes, stopping: Callable[[], bool], *, needs_pool: bool
) -> Iterator[OnRay]:
    """Connect, and start the hosts or the pool that suit the function's time."""
    resources, cost = plan.spec.resources, plan.cost
    if not cluster.address_in_use(resources.address):
        # This machine will need the kernels: compile while Ray starts.
        used = plan.problem, plan.arrangement.algorithms, plan.spec.islands
        threading.Thread(target=precompile_once, args=used, daemon=True).start()
    with connected(resources, [plan.spec]) as ray:
        workers = provisioner_for(ray, resources)
        pooled = needs_pool or cost.wants_pool(plan.inputs.seconds_each, workers.room)
        began = writer.manifest["evaluations"], writer.seconds

        def misplaced(progress: Progress) -> bool:
            each, done = writer.manifest.get("seconds_each"), progress.evaluations - began[0]
            if needs_pool or each is None or done < _LEAST_EVALUATIONS:
                return False
            left = progress.seconds_left(done / (progress.seconds - began[1]))
            judged = each * _MARGIN if pooled else each / _MARGIN
            worth_it = left is None or left > _LEAST_SECONDS_LEFT
            return worth_it and cost.wants_pool(judged, workers.room) != pooled

        def review(progress: Progress) -> bool:
            writer.note_cpu_types(ray.cpu_types)
            return misplaced(progress)

        if not pooled:
            own = plan.problem.kind != "builtin" and plan.spec.evaluation.isolate is not False
            actors = RayHosts(ray, writer, job, resources, plan.islands, users_function=own)
            yield OnRay(actors, pooled, review)
            return
        pool = _pool(ray, workers, plan, writer, job)
        advice = WindowAdvice(pool, plan.islands, plan.spec.evaluation.window)

        def review_pool(progress: Progress) -> bool:
            if pool.largest != writer.manifest["workers"]:
                writer.note_backend("ray", workers=pool.largest)
            if progress.generation >= 3:  # A window does not shorten the first generation.
                advice.consider()
            return review(progress)

        with inline_hosts(plan, writer, stopping, pool) as here:
            writer.note_backend("ray", workers=pool.largest)
            yield OnRay(here, pooled, review_pool)


def _pool(ray: Cluster, workers: Provisioner, plan: Plan, writer: RunWriter, job: bytes) -> Pool:
    problem, window = plan.problem, plan.spec.evaluation.window
    isolate = needs_isolation(problem, plan.spec.evaluation.isolate)
    in_flight = sum(max(size, window) for size in plan.sizes)
    return Pool(
        workers,
        partial(PoolWorker, ray.share(job), isolate),
        local=ray.local,
        most=in_flight if plan.cost.divisible or window else plan.islands,
        fingerprint=writer.manifest["problem"]["fingerprint"],
        restarts=plan.spec.checkpoint.restarts,
    )
