"""Counts the workers that a new run will have, for the settings that are left to `auto`."""

import cluster
from islands.backends.job import connected, provisioner_for
from islands.spec import Spec
from moea.errors import InputError, argument


def workers_found(spec: Spec) -> int:
    """The workers that these settings give now. A cluster is joined to count them, and left."""
    if spec.simulate:
        return spec.simulate.workers
    resources = spec.resources
    if resources.backend == "inline":
        return 1
    if not cluster.address_in_use(resources.address):
        # A private Ray is started with room for as many workers as are asked for.
        return resources.workers or max(int(cluster.usable_cpus() / resources.cpus), 1)
    try:
        with connected(resources, []) as ray:
            room = provisioner_for(ray, resources).room
    except cluster.ClusterError as error:
        raise InputError(str(error)) from None
    # An empty cluster may be an autoscaler's, which grows to what is asked for.
    if workers := room or resources.workers:
        return workers
    raise InputError(
        "the cluster has no room for a worker now, so auto has nothing to go by; give a number in "
        f"its place, or the workers to expect with {argument('workers')}."
    )
