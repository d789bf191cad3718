"""The Ray backend: islands in actors for a cheap function, and a pool for a costly one."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import cluster
from cluster import Cluster
from islands.backends.inline import inline_hosts
from islands.backends.job import connected, provisioner_for
from islands.backends.pool_worker import PoolWorker
from islands.backends.precompile import precompile_once
from islands.backends.ray_actors import RayHosts
from islands.engine.driver import Hosts
from islands.evaluation.function import needs_isolation
from islands.evaluation.pool import Pool
from islands.parallel import local_workers
from islands.placement.profile import Place
from islands.plan import Plan
from islands.progress import Progress
from islands.store.writer import RunWriter


class OnRay:
    """A run's connection to Ray, on which it starts one kind of hosts."""

    def __init__(self, ray: Cluster, plan: Plan, writer: RunWriter, job: bytes) -> None:
        self._ray = ray
        self._plan = plan
        self._writer = writer
        self._job = job
        self._workers = provisioner_for(ray, plan.spec.resources)
        self._pooled: Pool | None = None

    @property
    def room(self) -> int:
        """How many workers the cluster can hold now."""
        return self._workers.room

    @contextmanager
    def hosts(self, place: Place, stopping: Callable[[], bool]) -> Iterator[Hosts]:
        """Start the islands in actors, or here with a pool."""
        plan, writer, spec = self._plan, self._writer, self._plan.spec
        if place == "actors":
            own = plan.problem.kind != "builtin" and spec.evaluation.isolate is not False
            yield RayHosts(
                self._ray, writer, self._job, spec.resources, plan.islands, users_function=own
            )
            return
        pool = self._pooled = self._pool()
        with inline_hosts(plan, writer, stopping, pool) as here:
            writer.note_backend("ray", workers=pool.largest)
            yield here

    def review(self, progress: Progress) -> None:
        """Record the nodes and workers that have joined."""
        self._writer.note_cpu_types(self._ray.cpu_types)
        if self._pooled and self._pooled.largest != self._writer.manifest["workers"]:
            self._writer.note_backend("ray", workers=self._pooled.largest)

    def _pool(self) -> Pool:
        plan, window = self._plan, self._plan.spec.evaluation.window
        isolate = needs_isolation(plan.problem, plan.spec.evaluation.isolate)
        in_flight = sum(max(size, window) for size in plan.sizes)
        most = in_flight if plan.workload.divisible or window else plan.islands
        return Pool(
            self._workers,
            partial(PoolWorker, self._ray.share(self._job), isolate),
            local=self._ray.local,
            most=plan.spec.parallel if isinstance(plan.spec.parallel, int) else most,
            fingerprint=self._writer.manifest["problem"]["fingerprint"],
            restarts=plan.spec.checkpoint.restarts,
        )


@contextmanager
def on_ray(plan: Plan, writer: RunWriter, job: bytes) -> Iterator[OnRay]:
    """Join the run's cluster, or start a private Ray."""
    resources = plan.spec.resources
    if not cluster.address_in_use(resources.address):
        # This machine will need the kernels: compile while Ray starts.
        used = plan.problem, plan.arrangement.algorithms, plan.spec.islands
        threading.Thread(target=precompile_once, args=used, daemon=True).start()
    workers = local_workers(plan.spec, cluster.usable_cpus())
    with connected(resources.model_copy(update={"workers": workers}), [plan.spec]) as ray:
        yield OnRay(ray, plan, writer, job)
