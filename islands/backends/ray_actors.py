"""The Ray backend: an actor for each island while CPUs last, and helpers on those left over."""

import logging
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

import cluster
from cluster import Actor, Call, Cluster, Lost
from islands.backends.job import connected
from islands.backends.precompile import precompile_once
from islands.backends.worker import Helper, Worker
from islands.engine.commands import Command, Reply
from islands.evaluation.evaluator import can_share
from islands.plan import Plan
from islands.spec import Resources
from islands.store import layout
from islands.store.writer import RunWriter
from moea.errors import InputError

log = logging.getLogger("islands")

_FREEING_SECONDS = 10.0
"""How long the CPUs of a run that has just ended may take to come free."""


@contextmanager
def ray_hosts(plan: Plan, writer: RunWriter, job: bytes) -> Iterator["RayHosts"]:
    resources = plan.spec.resources
    if not cluster.address_in_use(resources.address):
        # This machine's workers will need the kernels: compile while Ray starts.
        used = plan.problem, plan.arrangement.algorithms, plan.spec.islands
        threading.Thread(target=precompile_once, args=used, daemon=True).start()
    with connected(resources, [plan.spec]) as ray:
        yield RayHosts(ray, writer, job, resources, plan.sizes, divisible=can_share(plan))


class RayHosts:
    """Hosts in Ray actors, for islands of these `sizes`. Helpers need `divisible` batches."""

    def __init__(
        self,
        ray: Cluster,
        writer: RunWriter,
        job: bytes,
        resources: Resources,
        sizes: Sequence[int],
        *,
        divisible: bool,
    ) -> None:
        self._ray = ray
        self._writer = writer
        self._resources = resources
        self._job = ray.share(job)
        slots = self._free_slots()
        writer.rewind()  # Only now, so that a wrong address leaves a stored run as it was.
        self._marker = f"{layout.STAGING}/marker-{secrets.token_hex(8)}"
        writer.folder.write(self._marker, b"")

        count = max(1, min(len(sizes), slots))
        spare = max(0, min(slots, sum(sizes)) - count)
        self.host_of = np.arange(len(sizes)) * count // len(sizes)
        self._helpers = []
        if divisible:
            self._helpers = [self._spawn(Helper, self._job) for _ in range(spare)]
        self._cores = max(1, int(self._resources.cpus))
        if ray.local and not self._helpers:
            self._cores = max(self._cores, min(slots, cluster.usable_cpus()) // count)
        self._count = count
        self._actors = {host: self._spawn_host(host, reserve=slots > 0) for host in range(count)}
        self._calls: dict[Call, int] = {}
        writer.note_backend("ray", workers=count + len(self._helpers))

    def command(self, host: int, command: Command) -> None:
        self._calls[self._actors[host].call("execute", command)] = host

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply | Lost]]:
        answers: list[tuple[int, Reply | Lost]] = []
        for call in cluster.wait(self._calls, timeout):
            host = self._calls.pop(call)
            try:
                answers.append((host, call.result()))
            except Lost as lost:
                answers.append((host, lost))
            except InputError as error:
                if self._ray.local:
                    raise
                raise InputError(f"on node {call.actor.where()[0]}: {error}") from None
        return answers

    def peers(self) -> dict[int, Actor]:
        return self._actors

    def replace(self, host: int) -> None:
        self._actors[host].kill()
        self._calls = {call: other for call, other in self._calls.items() if other != host}
        # With its node gone there may be no CPU left; sharing one is better than waiting.
        self._actors[host] = self._spawn_host(host, reserve=self._slots() > 0)

    def _slots(self) -> int:
        resources = self._resources
        slots = self._ray.slots(resources.cpus, resources.custom)
        return min(slots, resources.workers or slots)

    def _free_slots(self) -> int:
        deadline = time.monotonic() + _FREEING_SECONDS
        while not (slots := self._slots()) and time.monotonic() < deadline:
            time.sleep(0.2)
        if not slots:
            log.warning("The cluster has no free CPU, so one worker will share a busy one.")
        return slots

    def _spawn_host(self, host: int, *, reserve: bool) -> Actor:
        writer, helpers = self._writer, self._helpers
        saved = writer.saved(np.flatnonzero(self.host_of == host).tolist())
        own = helpers[host :: self._count] if len(helpers) >= self._count else helpers
        place = (host, self.host_of, writer.folder.address, self._marker)
        return self._spawn(Worker, self._job, *place, saved, own, self._cores, reserve=reserve)

    def _spawn(self, kind: type, *arguments: object, reserve: bool = True) -> Actor:
        return self._ray.spawn(
            kind,
            *arguments,
            cpus=self._resources.cpus if reserve else 0,
            resources=self._resources.custom,
            threads=2 if kind is Worker else 1,  # A worker's second thread takes in messages.
        )
