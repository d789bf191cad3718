"""Hosts plain Python objects on Ray. Ray itself is imported only by `connect`."""

from cluster.actor import Actor, Call, wait
from cluster.attach import address_in_use
from cluster.connection import Cluster, connect
from cluster.cpus import usable_cpus
from cluster.errors import ClusterError, Lost
from cluster.pickling import dumps
from cluster.shared import Shared
from cluster.shipping import shipped

__all__ = [
    "Actor",
    "Call",
    "Cluster",
    "ClusterError",
    "Lost",
    "Shared",
    "address_in_use",
    "connect",
    "dumps",
    "shipped",
    "usable_cpus",
    "wait",
]
