"""Hosts plain Python objects on Ray. Ray itself is imported only by `connect`."""

from cluster.actor import Actor, Call, wait
from cluster.attach import address_in_use
from cluster.completions import Completions
from cluster.connection import Cluster, connect
from cluster.cpus import cpu_type, usable_cpus, usable_memory
from cluster.errors import ClusterError, Lost, NoWorkers
from cluster.pickling import dumps
from cluster.provisioner import Provisioner
from cluster.shared import Shared
from cluster.shipping import in_ray_cache, shipped

__all__ = [
    "Actor",
    "Call",
    "Cluster",
    "ClusterError",
    "Completions",
    "Lost",
    "NoWorkers",
    "Provisioner",
    "Shared",
    "address_in_use",
    "connect",
    "cpu_type",
    "dumps",
    "in_ray_cache",
    "shipped",
    "usable_cpus",
    "usable_memory",
    "wait",
]
