"""A connection to a private or a joined Ray."""

import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from cluster import actor_process, attach, version_check
from cluster.actor import Actor
from cluster.cpus import usable_cpus
from cluster.errors import ClusterError, Lost
from cluster.node import Node
from cluster.output import Relay
from cluster.pickling import dumps
from cluster.placement import Placement, demand_of
from cluster.shared import Shared
from cluster.shipping import CodeBundle, read_folder

T = TypeVar("T")


@contextmanager
def connect(
    address: str | None = None,
    workers: int | None = None,
    code: Sequence[str | os.PathLike[str]] = (),
    packages: Sequence[str] = ("cluster",),
    *,
    placement_timeout: float = 120.0,
) -> Iterator["Cluster"]:
    """Join a running Ray, or start a private one on loopback. Leaving the context ends our actors.

    A Ray that this process has initialised comes first, then `address`, then RAY_ADDRESS.

    Args:
        address: `HOST:PORT` of a cluster's head node.
        workers: The cap on `Cluster.slots`, and the CPU count of a private Ray.
        code: Folders to put on the workers' `sys.path`. A joined cluster is sent copies.
        packages: Packages that each node of a joined cluster must have in our version.
        placement_timeout: Waiting actors are lost once none has started for this many seconds.

    Yields:
        The connection.

    Raises:
        ClusterError: An argument is invalid, Ray cannot be started or joined, or a node's packages
            differ from ours.
    """
    if workers is not None and workers < 1:
        raise ClusterError(f"workers is {workers}; it must be at least 1.")
    folders = [Path(folder).absolute() for folder in code]
    for folder in folders:
        if not folder.is_dir():
            raise ClusterError(f"{folder} is not a folder, so it cannot be sent to the workers.")
    with ExitStack() as stack:
        if attach.address_in_use(address):
            environment = _join(stack, attach.address_to_join(address), folders, packages)
        else:
            environment = _start_private(stack, workers or usable_cpus(), folders)
        placement = Placement(placement_timeout)
        stack.callback(placement.close)
        yield Cluster(environment, placement, workers)


MakeEnvironment = Callable[[], actor_process.LocalEnvironment | actor_process.JoinedEnvironment]


def _start_private(stack: ExitStack, cpus: int, folders: list[Path]) -> MakeEnvironment:
    token = secrets.token_hex(32)
    node = Node(token, num_cpus=cpus, node_name="local")
    stack.callback(node.stop)
    stack.callback(Relay(node.folder).close)
    attach.import_ray()  # while the node starts
    stack.callback(attach.detach)
    attach.attach(node.address(), token=token, private=True)

    def environment() -> actor_process.LocalEnvironment:
        missing = [str(folder) for folder in folders if str(folder) not in sys.path]
        return actor_process.LocalEnvironment(
            os.getcwd(), missing + sys.path, os.environ.get("PYTHONPATH"), node.folder
        )

    return environment


def _join(
    stack: ExitStack, address: str | None, folders: list[Path], packages: Sequence[str]
) -> MakeEnvironment:
    contents = {folder: read_folder(folder) for folder in folders}
    if address and not attach.is_attached():
        attach.check_reachable(address)
        attach.import_ray()
        stack.callback(attach.detach)
        attach.attach(address)
    digests_of = version_check.digest_function()
    names = list(dict.fromkeys(["cluster", *packages]))
    ours = digests_of(names)
    for node, theirs in _run_on_each_node(digests_of, names).items():
        version_check.compare(ours, theirs, node)
    environment = actor_process.JoinedEnvironment(
        [CodeBundle.of(*item) for item in contents.items()]
    )
    return lambda: environment


def _run_on_each_node(function: Callable[..., T], *args: Any) -> dict[str, T]:
    ray = attach.attached_ray()
    # One call for each process: what the function imports must not stay in a reused worker.
    task = ray.remote(num_cpus=0, max_calls=1, max_retries=0)(function)
    references = {
        node: task.options(scheduling_strategy=attach.on_node(node, or_elsewhere=False)).remote(
            *args
        )
        for node in attach.live_nodes()
    }
    results = {}
    for node, reference in references.items():
        try:
            results[attach.node_name(node)] = ray.get(reference)
        except ray.exceptions.RayError as error:
            if node in attach.live_nodes():  # a node that has just left needs no answer
                raise Lost(f"node {attach.node_name(node)}: {attach.cause_of(error)}") from None
    return results


class Cluster:
    """A connection to Ray, on which actors are spawned. `connect` makes it.

    Args:
        environment: Returns the environment that a new worker enters.
        placement: Chooses the actors' nodes.
        workers: The cap on `slots`, if any.

    Attributes:
        local: Whether this is a private Ray on this machine.
    """

    def __init__(
        self, environment: MakeEnvironment, placement: Placement, workers: int | None
    ) -> None:
        self._environment = environment
        self._placement = placement
        self._workers = workers
        self._actor_class = attach.attached_ray().remote(actor_process.ActorProcess)
        self.local = isinstance(environment(), actor_process.LocalEnvironment)

    @property
    def cpus(self) -> int:
        """The CPUs of all live nodes."""
        return int(sum(node.get("CPU", 0) for node in attach.live_nodes().values()))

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
        slots = self._placement.slots(demand_of(cpus, resources))
        return min(slots, self._workers or slots)

    def share(self, obj: T) -> Shared[T]:
        """Store an object for the life of the connection. Each node fetches it at most once.

        Args:
            obj: The object.

        Returns:
            A handle to pass to actors.

        Raises:
            ClusterError: The object cannot be pickled.
        """
        return Shared(obj)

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
        recipe = dumps((factory, args), "the actor's factory and arguments")
        demand = demand_of(cpus, resources)
        node = self._placement.choose(demand)
        custom = dict(demand)
        handle = self._actor_class.options(
            num_cpus=custom.pop("CPU", 0),
            num_gpus=custom.pop("GPU", 0),
            memory=custom.pop("memory", None),
            resources=custom,
            max_concurrency=threads,
            max_restarts=0,
            max_task_retries=0,
            enable_task_events=False,
            scheduling_strategy=attach.on_node(node, or_elsewhere=True) if node else "SPREAD",
        ).remote(pickle.dumps(self._environment()), cpus, recipe)
        actor = Actor(handle)
        actor._locate()  # asked first, so that no long call holds up the answer
        handle.build.remote()
        self._placement.add(actor, demand, node)
        return actor
