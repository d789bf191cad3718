"""Keeps as many workers as are wanted on a cluster whose nodes come and go.

Each wanted worker is an empty actor that Ray has been asked for. One that finds no room is the
demand that an autoscaler sees; it starts as soon as a node joins, and cannot outlive this process.
Only an actor that has started is handed out, so no work waits for a node that may never come.
"""

import math
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from cluster import attach
from cluster.actor import Actor
from cluster.caller import Caller
from cluster.errors import ClusterError, NoWorkers
from cluster.launcher import Launcher, note_starts
from cluster.membership import Membership, Resources
from cluster.placement import Placement, describe, fitting, why_impossible

_MOST_UNPLACED = 256
"""Demand beyond the present nodes is shown in steps, as Ray slows down under waiting actors."""
_QUIET_SECONDS = 3.0
_SHARE_SECONDS = 10.0
"""How long the CPUs of a run that has just ended may take to come free."""
_GATHER_SECONDS = 15.0
_PREPARE_SECONDS = 10.0
_RETRY_SECONDS = 1.0


class Provisioner:
    """Workers of one size, as `Cluster.provisioner` returns it. Call `request` regularly.

    Args:
        launcher: Starts the actors.
        membership: The nodes that may be used.
        placement: Counts the room on them.
        caller: What Ray has set aside for this process.
        demand: The resources of each worker.
        threads: How many calls each worker serves at a time.
        most: The cap on the workers, if any.
        wait: The seconds to go without any worker before giving up.
        warn: Tells the user of a wait.
    """

    def __init__(
        self,
        launcher: Launcher,
        membership: Membership,
        placement: Placement,
        caller: Caller,
        demand: Resources,
        threads: int,
        most: int | None,
        wait: float,
        warn: Callable[[str], None],
    ) -> None:
        self._launcher = launcher
        self._membership = membership
        self._placement = placement
        self._caller = caller
        self._demand = demand
        self._threads = threads
        self._most = most or math.inf
        self._wait = wait
        self._warn = warn
        self._empty: list[Actor] = []
        self._working: list[Actor] = []
        self._borrowers: dict[int, Actor] = {}
        """Those that run on the caller's own resources."""
        self._sharer: Actor | None = None
        """The one that runs on a CPU which another job holds."""
        self._crashed: dict[Actor, bool] = {}
        self._without_since: float | None = None
        self._fit_since = 0.0
        self._told = False
        self._retry_at = 0.0
        self._failure = ""
        self._taken_by_others = self._capacity() - placement.free_slots(demand)

    @property
    def room(self) -> int:
        """How many workers the present nodes can hold, besides what other jobs held at first."""
        return int(max(0, min(self._most, self._capacity() - self._taken_by_others)))

    def request(self, count: int, timeout: float = 0.0) -> int:
        """Ask the cluster for workers, or withdraw an earlier demand.

        Args:
            count: How many are wanted in all, with those that `spawn` has returned. Dead ones and
                those that `is_leaving` names do not count, so their successors are asked for.
            timeout: The most seconds to wait for one to start.

        Returns:
            How many more `spawn` can return now.

        Raises:
            NoWorkers: Workers were wanted, and there has been none for too long. The demand is
                then withdrawn.
        """
        self._membership.refresh()
        starting = [actor for actor in self._empty if actor._node is None]
        if starting:
            note_starts(starting, timeout)
        elif timeout and not self._ready():
            sleep(timeout)
        if any(x._node not in self._membership.totals for x in starting if x._node):
            self._membership.refresh(now=True)
        self._drop_unusable()
        staying = sum(x is not self._sharer and not self.is_leaving(x) for x in self._working)
        self._resize(int(min(count, self._most, self._capacity() + self._beyond())) - staying)
        ready = len(self._ready())
        try:
            self._watch_wait(waiting=count > 0 and not ready and not self._working)
        except NoWorkers:
            self.close()
            raise
        return ready

    def gather(self, count: int) -> int:
        """Like `request`, but wait for one worker, and for all that there is room for now.

        Args:
            count: How many are wanted in all.

        Returns:
            How many more `spawn` can return now.

        Raises:
            NoWorkers: There has been no worker for too long.
        """
        ready, changed = self.request(count), monotonic()
        while True:
            held = ready + len(self._working)
            if held and (held >= min(count, self.room) or monotonic() - changed > _GATHER_SECONDS):
                return ready
            before, ready = ready, self.request(count, 0.1)
            if ready != before:
                changed = monotonic()
            else:
                sleep(0.01)

    def spawn(self, factory: Callable[..., object], *args: Any) -> Actor:
        """Build an object in one of the workers that `request` has counted.

        Args:
            factory: Builds the object. Its error is raised by every call.
            *args: The factory's arguments.

        Returns:
            The handle to the object. Kill it to give its place back.

        Raises:
            ClusterError: No worker is ready, or the factory or an argument cannot be pickled.
        """
        if not (ready := self._ready()):
            raise ClusterError("no worker is ready; call request first.")
        actor, devices = ready[0], {}
        for number, borrower in self._borrowers.items():
            if borrower is actor:
                devices = self._caller.devices(self._demand.get("GPU", 0), number)
        recipe = self._launcher.recipe(factory, args, self._demand.get("CPU", 0), devices)
        self._empty.remove(actor)
        self._working.append(actor)
        ray = attach.attached_ray()
        try:  # Waited for, so that no other caller's call can come before it.
            ray.get(actor._handle.prepare.remote(recipe), timeout=_PREPARE_SECONDS)
            actor._handle.build.remote()
        except ray.exceptions.RayError as error:
            actor.kill(attach.cause_of(error))
        return actor

    def is_leaving(self, actor: Actor) -> bool:
        """Tell whether to move the work off a worker.

        Args:
            actor: One that `spawn` has returned.

        Returns:
            True if it is dead, its node is draining or gone, or it shares a CPU and a free one has
            been found.
        """
        if actor._is_gone():
            return True
        if actor is self._sharer and any(x._node and x is not actor for x in self._all()):
            return True
        return self._membership.is_leaving(actor._node)

    def crashed(self, actor: Actor) -> bool:
        """Tell a worker's own death from the loss of its node.

        If the node is silent, this waits until Ray declares it dead.

        Args:
            actor: A lost one that `spawn` has returned.

        Returns:
            True if its node still takes work.
        """
        node = actor._node
        if node is None or self._membership.is_leaving(node):
            return False
        if actor not in self._crashed:
            self._crashed[actor] = self._membership.answers(node)
        return self._crashed[actor]

    def close(self) -> None:
        """Withdraw the demand and end the workers. Leaving the connection does so too."""
        # Those that wait go first, or they would start in the others' places.
        for actor in sorted(self._all(), key=lambda actor: actor._node is not None):
            actor.kill(attach.CLOSED)
        self._empty, self._working = [], []

    def _all(self) -> list[Actor]:
        return self._empty + self._working

    def _ready(self) -> list[Actor]:
        return [x for x in self._empty if x._node and self._membership.is_checked(x._node)]

    def _capacity(self) -> int:
        return sum(fitting(self._demand, supply) for supply in self._placement.supplies())

    def _beyond(self) -> int:
        return _MOST_UNPLACED if self._placement.can_grow else 0

    def _drop_unusable(self) -> None:
        for actor in self._empty:
            if actor._is_gone():
                self._failure, self._retry_at = actor._cause or "", monotonic() + _RETRY_SECONDS
            elif actor._node and (
                self.is_leaving(actor) or actor._node in self._membership.rejected
            ):
                actor.kill()
        self._empty = [actor for actor in self._empty if not actor._is_gone()]
        self._working = [actor for actor in self._working if not actor._is_gone()]
        self._borrowers = {n: actor for n, actor in self._borrowers.items() if not actor._is_gone()}
        if self._sharer and self._sharer._is_gone():
            self._sharer = None

    def _resize(self, count: int) -> None:
        """Have this many empty actors, besides the one that shares."""
        others = sorted(
            (x for x in self._empty if x is not self._sharer), key=lambda x: not x._node
        )
        for actor in reversed(others[max(count, 0) :]):
            actor.kill()
            self._empty.remove(actor)
        if monotonic() >= self._retry_at:
            self._empty += [self._start() for _ in range(count - len(others))]

    def _start(self) -> Actor:
        lent = fitting(self._demand, self._caller.held) if self._caller.held else 0
        if len(self._borrowers) < lent:
            beside = self._caller.strategy(beside_caller=True)
            actor = self._launcher.start(None, {}, self._threads, scheduling_strategy=beside)
            self._borrowers[min(set(range(lent)) - self._borrowers.keys())] = actor
            return actor
        where = {"scheduling_strategy": self._caller.strategy()}
        if self._membership.rejected and self._caller.group is None:
            unwanted = f"!in({','.join(self._membership.rejected)})"
            where["label_selector"] = {"ray.io/node-id": unwanted}
        return self._launcher.start(None, self._demand, self._threads, **where)

    def _watch_wait(self, *, waiting: bool) -> None:
        if not waiting:
            self._without_since, self._told = None, False
            return
        self._without_since = self._without_since or monotonic()
        waited = monotonic() - self._without_since
        nodes = self._membership.candidates
        fit = [node for node, total in nodes.items() if fitting(self._demand, total)]
        if not fit and self._membership.rejected:
            raise NoWorkers(next(iter(self._membership.rejected.values())))
        # Where a node could hold a worker, one is starting, and that is not what `wait` limits.
        if waited > self._wait + (self._placement.timeout if fit else 0):
            raise NoWorkers(
                f"the cluster had no room for a worker of {describe(self._demand)} for "
                f"{waited:.0f} s: {self._obstacle(fit)}"
            )
        if not fit and waited > _QUIET_SECONDS and not self._told:
            self._told = True
            self._warn(f"Waiting up to {self._wait:g} s for a node to join: {self._obstacle(fit)}")
        if not fit:
            self._fit_since = monotonic()
        # Our own workers hold their CPUs while they start, which a loaded node takes long over.
        patience = self._placement.timeout / 2 if self.room else _SHARE_SECONDS
        busy = monotonic() - max(self._fit_since, self._without_since) > patience
        if busy and not self._sharer and self._placement.can_grow:
            self._share(fit[0])

    def _share(self, node: str) -> None:
        """Start one worker on a busy node, as those who hold its CPUs may be waiting for us."""
        if self._placement.free_slots(self._demand) or any(x._node for x in self._empty):
            return
        self._warn("The cluster has no free CPU, so one worker will share a busy one.")
        demand = {name: amount for name, amount in self._demand.items() if name != "CPU"}
        pinned = attach.on_node(node, or_elsewhere=False)
        self._sharer = self._launcher.start(None, demand, self._threads, scheduling_strategy=pinned)
        self._empty.append(self._sharer)

    def _obstacle(self, fit: list[str]) -> str:
        if fit:
            return self._failure or "other jobs hold it all."
        return why_impossible(self._demand, self._placement.supplies())
