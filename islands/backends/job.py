"""Ships a run to Ray: the connection that it needs, and its settings as bytes."""

import math
import pickle
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

import cluster
from cluster import Cluster, ClusterError, shipped
from cluster.main_module import dumps_with_main, loads_with_main
from islands.backends.user_code import PACKAGES, folders_to_ship
from islands.plan import Inputs
from islands.spec import Resources, Spec
from islands.spec.model import Values
from islands.spec.references import move_paths
from islands.spec.sources import as_values
from moea.errors import InputError
from moea.problems import Problem
from moea.problems.adapters import adapted
from moea.reading.sources import pin, snapshot


def connected(resources: Resources, specs: Iterable[Spec]) -> AbstractContextManager[Cluster]:
    """Connect to a Ray whose workers have the user's code for these specs."""
    joins = cluster.address_in_use(resources.address)
    cpus = resources.workers and math.ceil(resources.workers * max(resources.cpus, 1))
    code = dict.fromkeys(x for spec in specs if joins for x in folders_to_ship(spec))
    return cluster.connect(resources.address, cpus, list(code), PACKAGES)


def packed_job(spec: Spec, problem: Problem, inputs: Inputs) -> bytes:
    """Pickle what a worker needs to build its own plan."""
    values = as_values(spec)
    given = values["problem"].get("name")
    if not isinstance(given, str | None) and adapted(given) is not None:
        values["problem"]["name"] = problem  # pygmo's own objects pickle only when wrapped.
    sources = snapshot(folders_to_ship(spec)) | inputs.sources
    with suppress(Exception):  # What cannot be pickled is looked for below.
        return pickle.dumps((sources, dumps_with_main((values, replace(inputs, sources={})))))
    try:
        cluster.dumps(values["problem"].get("name"), f"the problem {problem.name}")
        cluster.dumps(values, "a setting of the run")
        raise ClusterError("the run cannot be pickled for its workers.")
    except ClusterError as error:
        raise InputError(
            f"{error} Or give a factory, a function that returns the problem: it is called once "
            "on each worker."
        ) from None


def unpacked_job(job: bytes) -> tuple[Values, Inputs]:
    """In a worker: the settings, with their paths as this node has them."""
    sources, settings = pickle.loads(job)
    pin({str(shipped(path)): content for path, content in sources.items()})
    try:
        values, inputs = loads_with_main(settings)
    except ImportError as error:
        raise InputError(f"{error}; install it on every node of the cluster.") from None
    move_paths(values, shipped)
    return values, inputs
