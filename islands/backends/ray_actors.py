"""Hosts in Ray actors, which evaluate cheap functions themselves."""

import logging
import secrets
import time
from collections.abc import Sequence

import numpy as np

import cluster
from cluster import Actor, Call, Cluster, Lost
from islands.backends.worker import Worker
from islands.engine.commands import Command, Reply
from islands.spec import Resources
from islands.store import layout
from islands.store.commit import Commit
from islands.store.writer import RunWriter
from moea.errors import InputError

log = logging.getLogger("islands")

_FREEING_SECONDS = 10.0
"""How long the CPUs of a run that has just ended may take to come free."""


class RayHosts:
    """An actor for each of so many `islands` while CPUs last; beyond that, islands share actors."""

    def __init__(
        self,
        ray: Cluster,
        writer: RunWriter,
        job: bytes,
        resources: Resources,
        islands: int,
        *,
        users_function: bool,
    ) -> None:
        self._ray = ray
        self._writer = writer
        self._resources = resources
        self._users_function = users_function
        self._job = ray.share(job)
        slots = self._free_slots()
        writer.rewind()  # Only now, so that a wrong address leaves a stored run as it was.
        self._marker = f"{layout.STAGING}/marker-{secrets.token_hex(8)}"
        writer.folder.write(self._marker, b"")

        count = max(1, min(islands, slots))
        self.host_of = np.arange(islands) * count // islands
        self._cores = max(1, int(self._resources.cpus))
        if ray.local:
            self._cores = max(self._cores, min(slots, cluster.usable_cpus()) // count)
        self._actors = {host: self._spawn(host, reserve=slots > 0) for host in range(count)}
        self._calls: dict[Call, int] = {}
        writer.note_backend("ray", workers=count)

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

    def committed(self, commit: Commit) -> None:
        pass

    def peers(self) -> dict[int, Actor]:
        return self._actors

    def replace(self, host: int) -> None:
        self._actors[host].kill()
        self._calls = {call: other for call, other in self._calls.items() if other != host}
        # With its node gone there may be no CPU left; sharing one is better than waiting.
        self._actors[host] = self._spawn(host, reserve=self._slots() > 0)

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

    def _spawn(self, host: int, *, reserve: bool) -> Actor:
        writer = self._writer
        saved = writer.saved(np.flatnonzero(self.host_of == host).tolist())
        place = (host, self.host_of, writer.folder.address, self._marker)
        return self._ray.spawn(
            Worker,
            *(self._job, *place, saved, self._cores, self._users_function),
            cpus=self._resources.cpus if reserve else 0,
            resources=self._resources.custom,
            threads=2,  # The second takes in messages.
        )
