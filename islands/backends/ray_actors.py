"""Hosts in Ray actors, which evaluate cheap functions themselves."""

import secrets
from collections.abc import Sequence
from time import monotonic

import numpy as np

import cluster
from cluster import Actor, Call, Cluster, Lost
from islands.backends.job import provisioner_for
from islands.backends.worker import Assignment, Worker
from islands.engine.commands import Command, Reply
from islands.engine.outbox import Peer
from islands.spec import Resources
from islands.store import layout
from islands.store.commit import Commit
from islands.store.writer import RunWriter
from moea.errors import InputError

_REVIEW_SECONDS = 0.5
_GROWTH_SECONDS = 5.0
"""Nodes often join together, so the islands move to new workers no more often than this."""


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
        self._local = ray.local
        self._writer = writer
        self._cpus = max(1, int(resources.cpus))
        self._islands = islands
        self._arguments = ray.share(job), users_function
        self._workers = provisioner_for(ray, resources, threads=2)  # One takes in messages.
        self._peers: dict[int, Peer] = {}
        self._spare: dict[Actor, Call] = {}
        """Workers without islands, and the call that ends once each has loaded the problem."""
        self._assignments: dict[int, Assignment] = {}
        self._calls: dict[Call, int] = {}
        self._layout = 0
        self._reviewed_at = 0.0
        self._recruit(self._workers.gather(islands))
        writer.rewind()  # Only now, so that a wrong address leaves a stored run as it was.
        self._marker = f"{layout.STAGING}/marker-{secrets.token_hex(8)}"
        writer.folder.write(self._marker, b"")
        self.redistribute()

    def command(self, host: int, command: Command) -> None:
        actor = self._peers[host].actor
        self._calls[actor.call("execute", command, self._assignments.pop(host, None))] = host

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply | Lost]]:
        answers: list[tuple[int, Reply | Lost]] = []
        for call in cluster.wait(self._calls, timeout):
            host = self._calls.pop(call)
            try:
                answers.append((host, call.result()))
            except Lost as lost:
                call.actor.kill()
                answers.append((host, lost))
            except InputError as error:
                if self._local:
                    raise
                raise InputError(f"on node {call.actor.where()[0]}: {error}") from None
        return answers

    def committed(self, commit: Commit) -> None:
        pass

    def peers(self) -> dict[int, Peer]:
        return self._peers

    def crashed(self, host: int) -> bool:
        return self._workers.crashed(self._peers[host].actor)

    def replace(self, host: int) -> bool:
        self._recruit(self._workers.gather(self._islands))
        if self._spare:
            self._assign(host, self._spare.popitem()[0])
        return host in self._assignments

    def should_redistribute(self) -> bool:
        if monotonic() - self._reviewed_at < _REVIEW_SECONDS:
            return False
        self._reviewed_at = monotonic()
        self._recruit(self._workers.request(self._islands))
        if any(self._workers.is_leaving(peer.actor) for peer in self._peers.values()):
            return True
        loaded = cluster.wait(self._spare.values(), 0)
        settled = monotonic() - self._distributed_at > _GROWTH_SECONDS
        return settled and bool(loaded) and len(loaded) == len(self._spare)

    def redistribute(self) -> None:
        self._recruit(self._workers.request(self._islands))
        staying = []
        for actor in [peer.actor for peer in self._peers.values()]:
            if self._workers.is_leaving(actor):
                actor.kill()
            else:
                staying.append(actor)
        while not (staying or self._spare):
            self._recruit(self._workers.gather(self._islands))
        actors = [*staying, *self._spare]
        self.host_of = np.arange(self._islands) * len(actors) // self._islands
        self._peers, self._spare, self._calls, self._assignments = {}, {}, {}, {}
        self._layout += 1
        self._distributed_at = monotonic()
        self._cores = self._cpus
        if self._local:
            cpus = min(self._workers.room, cluster.usable_cpus())
            self._cores = max(self._cpus, cpus // len(actors))
        for host, actor in enumerate(actors):
            self._assign(host, actor)
        self._writer.note_backend("ray", workers=len(actors))

    def _recruit(self, ready: int) -> None:
        """Load the problem in the workers that have started, and end spare ones that must leave."""
        for _ in range(ready):
            actor = self._workers.spawn(Worker, *self._arguments)
            self._spare[actor] = actor.call("is_loaded")
        for actor in [actor for actor in self._spare if self._workers.is_leaving(actor)]:
            actor.kill()
            del self._spare[actor]

    def _assign(self, host: int, actor: Actor) -> None:
        saved = self._writer.saved(np.flatnonzero(self.host_of == host).tolist())
        folder = self._writer.folder.address, self._marker
        self._peers[host] = Peer(actor, self._layout)
        self._assignments[host] = Assignment(
            self._layout, host, self.host_of, *folder, saved, self._cores, self._writer.seconds
        )
