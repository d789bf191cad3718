"""Decides where actors go, and gives up on those that find no place."""

import math
import threading
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from cluster import attach, internals
from cluster.actor import Actor
from cluster.caller import Caller
from cluster.errors import ClusterError, Lost
from cluster.launcher import note_starts
from cluster.membership import Membership, Resources

_POLL_SECONDS = 0.2
_UNLIMITED = 2**31
_DEVICES = {"GPU", "TPU", "NPU", "HPU", "neuron_cores"}
"""Ray never makes up a fraction of these from the remains of two."""


def demand_of(cpus: float, resources: Mapping[str, float] | None) -> Resources:
    demand = {"CPU": cpus, **(resources or {})}
    for name, amount in demand.items():
        if not (0 <= amount < 1 or (amount >= 1 and float(amount).is_integer())):
            raise ClusterError(
                f"cannot reserve {amount} {name}: ask for a whole number or a fraction of one."
            )
    return {name: amount for name, amount in demand.items() if amount}


def fitting(demand: Resources, total: Resources, free: Resources | None = None) -> int:
    """How many times `demand` fits in a node's `total`, or in the part of it that is `free`."""
    times = []
    for name, amount in demand.items():
        whole, left = total.get(name, 0), (total if free is None else free).get(name, 0)
        if name in _DEVICES and amount < 1 <= whole:
            taken = math.ceil((whole - left) / amount - 1e-6)
            times.append(int(whole) * int(1 / amount + 1e-6) - taken)
        else:
            times.append(int(left / amount + 1e-6))
    return max(0, min(times, default=_UNLIMITED))


def describe(demand: Resources) -> str:
    return " and ".join(f"{amount:g} {name}" for name, amount in demand.items()) or "no resources"


def check_possible(demand: Resources, nodes: list[Resources], holder: str = "node") -> None:
    if not any(fitting(demand, node) for node in nodes):
        raise ClusterError(f"{why_impossible(demand, nodes, holder)} Ask for less, or add one.")


def why_impossible(demand: Resources, nodes: list[Resources], holder: str = "node") -> str:
    for name, amount in demand.items():
        most = max((node.get(name, 0) for node in nodes), default=0)
        if most < amount:
            has = f"more than {most:g}" if most else "any"
            return f"each worker needs {amount:g} {name}, but no {holder} has {has}."
    return f"no single {holder} has {describe(demand)}."


@dataclass
class _Reservation:
    """The resources that one actor holds, or waits for, on a node."""

    actor: Actor
    demand: Resources
    node: str | None


class Placement:
    """Tracks the reservations of this connection's actors, as Ray's own reports lag behind.

    Attributes:
        timeout: Waiting actors are lost once none has started for this many seconds.
        can_grow: Whether nodes that join would be ours to use.
    """

    def __init__(
        self, membership: Membership, caller: Caller, timeout: float, *, local: bool
    ) -> None:
        self.timeout = timeout
        self.can_grow = not local and caller.group is None
        self._membership = membership
        self._caller = caller
        self._reservations: list[_Reservation] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._monitor = threading.Thread(target=self._watch, daemon=True)
        self._monitor.start()

    def supplies(self) -> list[Resources]:
        """The resources of each node that we may use, or of each bundle of the caller's group."""
        if self._caller.group is not None:
            return [bundle for _, bundle in self._caller.bundles]
        return list(self._membership.candidates.values())

    def check_possible(self, demand: Resources) -> None:
        if self._caller.group is None:
            check_possible(demand, list(self._membership.totals.values()))
        else:
            check_possible(demand, self.supplies(), "bundle of the placement group")

    def free_slots(self, demand: Resources) -> int:
        """How many more actors fit, on the caller's own resources too."""
        if self._caller.group is not None:
            return max(0, sum(fitting(demand, x) for x in self.supplies()) - len(self._living()))
        lent = fitting(demand, self._caller.held) if self._caller.held else 0
        return sum(self._free_slots(demand).values()) + lent

    def choose(self, demand: Resources) -> str | None:
        """The node with room that has the fewest of our actors; None leaves it to Ray."""
        free = self._free_slots(demand)
        load = Counter(reservation.node for reservation in self._living())
        return min(filter(free.get, free), key=lambda n: (load[n], -free[n], n), default=None)

    def add(self, actor: Actor, demand: Resources, node: str | None) -> None:
        with self._lock:
            self._reservations.append(_Reservation(actor, demand, node))

    def close(self) -> None:
        self._closing.set()
        self._monitor.join()
        for reservation in self._reservations:
            reservation.actor.kill(attach.CLOSED)
        self._reservations.clear()

    def _living(self) -> list[_Reservation]:
        with self._lock:
            self._reservations = [x for x in self._reservations if not x.actor._is_gone()]
            return list(self._reservations)

    def _free_slots(self, demand: Resources) -> dict[str, int]:
        totals = self._membership.candidates
        left = {node: dict(total) for node, total in totals.items()}
        for reservation in self._living():
            if reservation.node in left:
                for name, amount in reservation.demand.items():
                    left[reservation.node][name] = left[reservation.node].get(name, 0) - amount
        free = internals.free_resources()
        return {
            node: min(fitting(demand, totals[node], x) for x in (rest, free.get(node, rest)))
            for node, rest in left.items()
        }

    def _watch(self) -> None:
        """End actors that wait while no other one starts, as Ray would let them wait for ever."""
        progress = time.monotonic()
        with suppress(Lost):
            while not self._closing.wait(_POLL_SECONDS):
                waiting = [x for x in self._living() if x.actor._node is None]
                note_starts([reservation.actor for reservation in waiting])
                started = [reservation for reservation in waiting if reservation.actor._node]
                for reservation in started:  # Ray may have placed it on another node
                    reservation.node = reservation.actor._node
                if started or not waiting:
                    progress = time.monotonic()
                elif time.monotonic() - progress > self.timeout:
                    for reservation in waiting:
                        reservation.actor.kill(
                            f"no node had {describe(reservation.demand)} free for a worker "
                            f"within {self.timeout:g} s"
                        )
                    progress = time.monotonic()
