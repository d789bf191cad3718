"""Ships a run to Ray: the connection that it needs, and its settings as bytes."""

import logging
import math
import pickle
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

import cluster
from cluster import Cluster, ClusterError, Provisioner, shipped
from cluster.main_module import dumps_with_main, loads_with_main
from cluster.system import HAS_POSIX
from islands.backends.user_code import PACKAGES, folders_to_ship
from islands.placement.decision import Backend
from islands.plan import Inputs
from islands.resolve import algorithm_of
from islands.spec import Resources, Spec
from islands.spec.model import Values
from islands.spec.references import move_paths
from islands.spec.sources import as_values
from moea.decomposition.reference_directions import (
    DirectionSets,
    adopt_directions,
    machine_dependent_sets,
)
from moea.errors import InputError, argument
from moea.problems import Problem
from moea.problems.adapters import adapted
from moea.reading.sources import pin, snapshot

log = logging.getLogger("islands")


def allowed_backend(resources: Resources) -> Backend:
    """The backend that the settings, or a Ray that is already in use, leave open."""
    needs_ray = resources.means_ray or cluster.address_in_use(None)
    if not HAS_POSIX:
        if needs_ray and resources.backend != "inline":
            raise InputError(
                "workers and clusters need a POSIX system, such as Linux or WSL. On this one, "
                f"leave them out and give {argument('backend', 'inline')}."
            )
        return "inline"
    return "ray" if resources.backend == "auto" and needs_ray else resources.backend


def connected(resources: Resources, specs: Iterable[Spec]) -> AbstractContextManager[Cluster]:
    """Connect to a Ray whose workers have the user's code for these specs."""
    joins = cluster.address_in_use(resources.address)
    cpus = resources.workers and math.ceil(resources.workers * max(resources.cpus, 1))
    code = dict.fromkeys(x for spec in specs if joins for x in folders_to_ship(spec))
    return cluster.connect(resources.address, cpus, list(code), PACKAGES, warn=log.warning)


def provisioner_for(ray: Cluster, resources: Resources, threads: int = 1) -> Provisioner:
    """The source of the workers that these settings describe."""
    size = resources.cpus, resources.custom
    return ray.provisioner(*size, threads=threads, most=resources.workers, wait=resources.wait)


def packed_job(spec: Spec, problem: Problem, inputs: Inputs, address: str | None = None) -> bytes:
    """Pickle what a worker needs to build its own plan. `address` replaces that of the spec."""
    values = as_values(spec)
    given = values["problem"].get("name")
    if not isinstance(given, str | None) and adapted(given) is not None:
        values["problem"]["name"] = problem  # pygmo's own objects pickle only when wrapped.
    if "front" in values["problem"] and problem.given_front is not None:
        values["problem"]["front"] = problem.given_front  # Other nodes do not have its file.
    sources = snapshot(folders_to_ship(spec)) | inputs.sources
    joins = cluster.address_in_use(address or spec.resources.address)
    directions = _directions(spec, problem.n_obj) if joins else {}
    with suppress(Exception):  # What cannot be pickled is looked for below.
        settings = dumps_with_main((values, replace(inputs, sources={})))
        return pickle.dumps((sources, directions, settings))
    try:
        cluster.dumps(values["problem"].get("name"), f"the problem {problem.name}")
        cluster.dumps(values, "a setting of the run")
        raise ClusterError("the run cannot be pickled for its workers.")
    except ClusterError as error:
        raise InputError(
            f"{error} Or give a factory, a function that returns the problem: it is called once "
            "on each worker."
        ) from None


def _directions(spec: Spec, n_obj: int) -> DirectionSets:
    """This machine's reference directions, so that nodes with other CPUs use the same ones."""
    counts = [algorithm_of(block).population for block in spec.islands]
    if spec.portfolio:
        from islands.portfolio.sharing import CREDIT_DIRECTIONS

        counts.append(CREDIT_DIRECTIONS)
    return machine_dependent_sets(n_obj, counts)


def unpacked_job(job: bytes) -> tuple[Values, Inputs]:
    """In a worker: the settings, with their paths as this node has them."""
    sources, directions, settings = pickle.loads(job)
    adopt_directions(directions)
    pin({str(shipped(path)): content for path, content in sources.items()})
    try:
        values, inputs = loads_with_main(settings)
    except ImportError as error:
        raise InputError(f"{error}; install it on every node of the cluster.") from None
    move_paths(values, shipped)
    return values, inputs
