"""A connection to a private or a joined Ray."""

import logging
import os
import secrets
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from cluster import actor_process, attach
from cluster.actor import Actor
from cluster.caller import Caller
from cluster.cpus import usable_cpus
from cluster.errors import ClusterError
from cluster.launcher import Launcher, MakeEnvironment
from cluster.membership import Membership
from cluster.node import Node
from cluster.output import Relay
from cluster.placement import Placement, demand_of, fitting
from cluster.provisioner import Provisioner
from cluster.shared import Shared
from cluster.shipping import CodeBundle, read_folder
from cluster.system import HAS_POSIX

T = TypeVar("T")


@contextmanager
def connect(
    address: str | None = None,
    workers: int | None = None,
    code: Sequence[str | os.PathLike[str]] = (),
    packages: Sequence[str] = ("cluster",),
    *,
    placement_timeout: float = 120.0,
    warn: Callable[[str], None] | None = None,
) -> Iterator["Cluster"]:
    """Join a running Ray, or start a private one on loopback. Leaving the context ends our actors.

    A Ray that this process has initialised comes first, then `address`, then RAY_ADDRESS.

    Args:
        address: `HOST:PORT` of a cluster's head node.
        workers: The cap on `Cluster.slots`, and the CPU count of a private Ray.
        code: Folders to put on the workers' `sys.path`. A joined cluster is sent copies.
        packages: Packages that each node of a joined cluster must have in our version.
        placement_timeout: Waiting actors are lost once none has started for this many seconds.
        warn: Tells the user of a wait or of an odd node; by default the logger `cluster` does.

    Yields:
        The connection.

    Raises:
        ClusterError: An argument is invalid, Ray cannot be started or joined, or a node's packages
            differ from ours.
    """
    if not HAS_POSIX:
        raise ClusterError(
            "Ray is used only on POSIX systems, such as Linux. Run inline here, or use WSL."
        )
    if workers is not None and workers < 1:
        raise ClusterError(f"workers is {workers}; it must be at least 1.")
    folders = [Path(folder).absolute() for folder in code]
    for folder in folders:
        if not folder.is_dir():
            raise ClusterError(f"{folder} is not a folder, so it cannot be sent to the workers.")
    with ExitStack() as stack:
        local = not attach.address_in_use(address)
        if local:
            environment = _start_private(stack, workers or usable_cpus(), folders)
        else:
            environment = _join(stack, attach.address_to_join(address), folders)
        warn = warn or logging.getLogger("cluster").warning
        caller = Caller.current()
        membership = Membership(
            None if local else list(dict.fromkeys(["cluster", *packages])),
            None if caller.group is None else {node for node, _ in caller.bundles},
            warn,
        )
        membership.check_all()
        placement = Placement(membership, caller, placement_timeout, local=local)
        stack.callback(placement.close)
        yield Cluster(environment, membership, placement, caller, workers, warn, stack)


def _start_private(stack: ExitStack, cpus: int, folders: list[Path]) -> MakeEnvironment:
    token = secrets.token_hex(32)
    node = Node(token, num_cpus=cpus, node_name="local")
    stack.callback(node.stop)
    stack.callback(Relay(node.folder).close)
    attach.import_ray(loopback=True)  # while the node starts
    stack.callback(attach.detach)
    attach.attach(node.address(), token=token, private=True)

    def environment() -> actor_process.LocalEnvironment:
        missing = [str(folder) for folder in folders if str(folder) not in sys.path]
        ours = {name: os.environ.get(name) for name in ("PYTHONPATH", "HOME", "RAY_TMPDIR")}
        return actor_process.LocalEnvironment(os.getcwd(), missing + sys.path, ours, node.folder)

    return environment


def _join(stack: ExitStack, address: str | None, folders: list[Path]) -> MakeEnvironment:
    contents = {folder: read_folder(folder) for folder in folders}
    if address and not attach.is_attached():
        attach.check_reachable(address)
        attach.import_ray(loopback=attach.is_loopback(address))
        stack.callback(attach.detach)
        attach.attach(address)
    bundles = [CodeBundle.of(*item) for item in contents.items()]
    for bundle in bundles:
        stack.callback(bundle.files._release)
    environment = actor_process.JoinedEnvironment(bundles)
    return lambda: environment


class Cluster:
    """A connection to Ray, on which actors are spawned. `connect` makes it.

    Args:
        environment: Returns the environment that a new worker enters.
        membership: The nodes that may be used.
        placement: Chooses the actors' nodes.
        caller: What Ray has set aside for this process.
        workers: The cap on `slots`, if any.
        warn: Tells the user of a wait.
        cleanup: Is unwound when the connection closes.

    Attributes:
        local: Whether this is a private Ray on this machine.
    """

    def __init__(
        self,
        environment: MakeEnvironment,
        membership: Membership,
        placement: Placement,
        caller: Caller,
        workers: int | None,
        warn: Callable[[str], None],
        cleanup: ExitStack,
    ) -> None:
        self._launcher = Launcher(environment)
        self._membership = membership
        self._placement = placement
        self._caller = caller
        self._workers = workers
        self._warn = warn
        self._cleanup = cleanup
        self.local = isinstance(environment(), actor_process.LocalEnvironment)

    @property
    def cpus(self) -> int:
        """The CPUs of all live nodes."""
        return int(sum(node.get("CPU", 0) for node in attach.live_nodes().values()))

    @property
    def cpu_types(self) -> list[str]:
        """On a joined cluster, this machine's type of CPU and then the others seen so far."""
        return list(self._membership.cpu_types)

    def slots(self, cpus: float = 1.0, resources: Mapping[str, float] | None = None) -> int:
        """Count the actors that fit in what is free now.

        Args:
            cpus: The CPUs of each actor.
            resources: Ray's custom resources of each actor.

        Returns:
            Their number: at most `workers`, and maybe 0.

        Raises:
            ClusterError: An amount is invalid, or no node could ever hold such an actor.
        """
        demand = demand_of(cpus, resources)
        self._membership.refresh(now=True)
        self._placement.check_possible(demand)
        # `spawn` reserves for each actor, so it cannot use what the caller holds.
        held = fitting(demand, self._caller.held) if self._caller.held else 0
        slots = max(0, self._placement.free_slots(demand) - held)
        return min(slots, self._workers or slots)

    def provisioner(
        self,
        cpus: float = 1.0,
        resources: Mapping[str, float] | None = None,
        *,
        threads: int = 1,
        most: int | None = None,
        wait: float = 600.0,
    ) -> Provisioner:
        """Get workers as the cluster can give them: from an autoscaler, and from nodes that join.

        Inside a task or an actor, they stay in its placement group and borrow what it holds.

        Args:
            cpus: The CPUs of each worker.
            resources: Ray's custom resources of each worker.
            threads: How many calls each worker serves at a time.
            most: The cap on their number, if any.
            wait: The seconds to go without any worker before `NoWorkers` is raised.

        Returns:
            The provisioner, which has asked for nothing yet.

        Raises:
            ClusterError: An amount is invalid, or too much for a private Ray or a placement group.
        """
        demand = demand_of(cpus, resources)
        self._membership.refresh(now=True)
        if not self._placement.can_grow:
            self._placement.check_possible(demand)
        parts = self._launcher, self._membership, self._placement, self._caller
        provisioner = Provisioner(*parts, demand, threads, most, wait, self._warn)
        self._cleanup.callback(provisioner.close)
        return provisioner

    def share(self, obj: T) -> Shared[T]:
        """Store an object for the life of the connection. Each node fetches it at most once.

        Args:
            obj: The object.

        Returns:
            A handle to pass to actors.

        Raises:
            ClusterError: The object cannot be pickled.
        """
        shared = Shared(obj)
        self._cleanup.callback(shared._release)
        return shared

    def spawn(
        self,
        factory: Callable[..., object],
        *args: Any,
        cpus: float = 1.0,
        resources: Mapping[str, float] | None = None,
        threads: int = 1,
    ) -> Actor:
        """Build an object in a new worker process, without waiting for it.

        An error of the factory is raised by every call. A dead actor is never restarted.

        Args:
            factory: Builds the object.
            *args: The factory's arguments.
            cpus: The CPUs to reserve.
            resources: Ray's custom resources to reserve.
            threads: How many calls the actor serves at a time.

        Returns:
            The handle to the object.

        Raises:
            ClusterError: An amount is invalid, or the factory or an argument cannot be pickled.
        """
        recipe = self._launcher.recipe(factory, args, cpus, {})
        demand = demand_of(cpus, resources)
        self._membership.refresh(now=True)
        node = self._placement.choose(demand) if self._caller.group is None else None
        strategy = attach.on_node(node, or_elsewhere=True) if node else self._caller.strategy()
        actor = self._launcher.start(recipe, demand, threads, scheduling_strategy=strategy)
        self._placement.add(actor, demand, node)
        return actor
