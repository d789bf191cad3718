"""Decides where actors go, and gives up on those that find no place."""

import threading
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from cluster import attach
from cluster.actor import Actor
from cluster.errors import ClusterError, Lost

Resources = dict[str, float]

_POLL_SECONDS = 0.2
_UNLIMITED = 2**31


def demand_of(cpus: float, resources: Mapping[str, float] | None) -> Resources:
    demand = {"CPU": cpus, **(resources or {})}
    for name, amount in demand.items():
        if not (0 <= amount < 1 or (amount >= 1 and float(amount).is_integer())):
            raise ClusterError(
                f"cannot reserve {amount} {name}: ask for a whole number or a fraction of one."
            )
    return {name: amount for name, amount in demand.items() if amount}


def fitting(demand: Resources, supply: Resources) -> int:
    """How many times `demand` fits in `supply`."""
    times = (int(supply.get(name, 0) / amount + 1e-6) for name, amount in demand.items())
    return max(0, min(times, default=_UNLIMITED))


def describe(demand: Resources) -> str:
    return " and ".join(f"{amount:g} {name}" for name, amount in demand.items()) or "no resources"


def check_possible(demand: Resources, nodes: list[Resources]) -> None:
    if any(fitting(demand, node) for node in nodes):
        return
    for name, amount in demand.items():
        most = max((node.get(name, 0) for node in nodes), default=0)
        if most < amount:
            raise ClusterError(
                f"each worker needs {amount:g} {name}, but no node has more than {most:g}. "
                f"Ask for less, or join a cluster with a node that has enough {name}."
            )
    raise ClusterError(f"no single node has {describe(demand)}. Ask for less, or add such a node.")


@dataclass
class _Reservation:
    """The resources that one actor holds, or waits for, on a node."""

    actor: Actor
    demand: Resources
    node: str | None
    started: bool = False


class Placement:
    """Tracks the reservations of this connection's actors, as Ray's own reports lag behind."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._reservations: list[_Reservation] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._monitor = threading.Thread(target=self._watch, daemon=True)
        self._monitor.start()

    def slots(self, demand: Resources) -> int:
        totals = attach.live_nodes()
        check_possible(demand, list(totals.values()))
        return sum(self._free_slots(demand, totals).values())

    def choose(self, demand: Resources) -> str | None:
        """The node with room that has the fewest of our actors; None leaves it to Ray."""
        free = self._free_slots(demand, attach.live_nodes())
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
            self._reservations = [
                reservation
                for reservation in self._reservations
                if not reservation.actor._cause
                and attach.actor_state(reservation.actor._handle) != "DEAD"
            ]
            return list(self._reservations)

    def _free_slots(self, demand: Resources, totals: dict[str, Resources]) -> dict[str, int]:
        left = {node: dict(total) for node, total in totals.items()}
        for reservation in self._living():
            if reservation.node in left:
                for name, amount in reservation.demand.items():
                    left[reservation.node][name] = left[reservation.node].get(name, 0) - amount
        free = attach.free_resources()
        return {
            node: min(fitting(demand, rest), fitting(demand, free.get(node, rest)))
            for node, rest in left.items()
        }

    def _watch(self) -> None:
        """End actors that wait while no other one starts, as Ray would let them wait for ever."""
        progress = time.monotonic()
        with suppress(Lost):
            while not self._closing.wait(_POLL_SECONDS):
                waiting = [reservation for reservation in self._living() if not reservation.started]
                started = [reservation for reservation in waiting if self._has_started(reservation)]
                if started or not waiting:
                    progress = time.monotonic()
                elif time.monotonic() - progress > self._timeout:
                    for reservation in waiting:
                        reservation.actor.kill(
                            f"no node had {describe(reservation.demand)} free for a worker "
                            f"within {self._timeout:g} s"
                        )
                    progress = time.monotonic()

    def _has_started(self, reservation: _Reservation) -> bool:
        reservation.started = attach.actor_state(reservation.actor._handle) == "ALIVE"
        if reservation.started:
            ray = attach.attached_ray()
            with suppress(ray.exceptions.RayError):  # Ray may have placed it on another node
                reservation.node = ray.get(reservation.actor._locate(), timeout=_POLL_SECONDS)[0]
        return reservation.started
