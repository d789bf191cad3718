"""Which nodes of a cluster our workers may use, as nodes join, drain and leave."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from cluster import attach, internals, version_check
from cluster.cpus import cpu_type
from cluster.errors import ClusterError

Resources = dict[str, float]

_REFRESH_SECONDS = 1.0
_CHECK_ATTEMPTS = 3


class Membership:
    """Follows the nodes, and checks each one that has CPUs for our version of `packages`.

    Without `packages`, all nodes are this machine. `within` limits the nodes to those given.

    Attributes:
        totals: The resources of each live node, by id.
        draining: The nodes that are about to leave.
        rejected: Why a live node cannot be used, by id.
        cpu_types: This machine's, and then those of the nodes that have been checked.
    """

    def __init__(
        self, packages: Sequence[str] | None, within: set[str] | None, warn: Callable[[str], None]
    ) -> None:
        self.totals: dict[str, Resources] = {}
        self.draining: set[str] = set()
        self.rejected: dict[str, str] = {}
        self.cpu_types = [] if packages is None else [cpu_type()]
        self._packages = packages
        self._within = within
        self._warn = warn
        self._checked: set[str] = set()
        self._checks: dict[str, Any] = {}
        self._attempts: Counter[str] = Counter()
        self._refreshed = -math.inf
        if packages is not None:
            inspect = version_check.inspect_function()
            self._ours = inspect(packages)[0]
            version_check.compare(self._ours, self._ours, "")
            # One call for each process: what it imports must not stay in a reused worker.
            self._inspect = attach.attached_ray().remote(num_cpus=0, max_calls=1, max_retries=0)(
                inspect
            )

    @property
    def candidates(self) -> dict[str, Resources]:
        """The resources of the nodes that are usable, or will be once they pass their check."""
        return {
            node: total
            for node, total in self.totals.items()
            if total.get("CPU") and node not in self.draining and node not in self.rejected
        }

    def is_checked(self, node: str) -> bool:
        return self._packages is None or node in self._checked

    def is_leaving(self, node: str | None) -> bool:
        return node not in self.totals or node in self.draining

    def check_all(self) -> None:
        """Wait for the check of the nodes that are here now, and raise if one fails it."""
        self.refresh(now=True, quietly=True)
        here = set(self._checks)
        while here & set(self._checks):
            attach.finished(list(self._checks.values()), _REFRESH_SECONDS)
            self.refresh(quietly=True)
        for reason in self.rejected.values():
            raise ClusterError(reason)

    def refresh(self, *, now: bool = False, quietly: bool = False) -> None:
        """Take in finished checks, and once a second ask Ray for its nodes."""
        done = attach.finished(list(self._checks.values()))
        for node in [node for node, check in self._checks.items() if check in done]:
            if (reason := self._judge(node, self._checks.pop(node))) is not None:
                self.rejected[node] = reason
                if not quietly:
                    self._warn(f"Left a node out: {reason}")
        if not now and time.monotonic() - self._refreshed < _REFRESH_SECONDS:
            return
        self._refreshed = time.monotonic()
        live = attach.live_nodes()
        self.totals = {n: live[n] for n in live if self._within is None or n in self._within}
        self.draining = internals.draining_nodes()
        self.rejected = {node: why for node, why in self.rejected.items() if node in live}
        for node in self.candidates:
            if not self.is_checked(node) and node not in self._checks:
                pinned = attach.on_node(node, or_elsewhere=False)
                self._checks[node] = self._inspect.options(scheduling_strategy=pinned).remote(
                    self._packages
                )

    def answers(self, node: str) -> bool:
        """Whether a node still takes work. For a silent one, this waits for Ray's verdict."""
        if self._packages is None:
            return True
        ray = attach.attached_ray()
        pinned = attach.on_node(node, or_elsewhere=False)
        nothing = ray.remote(num_cpus=0, max_retries=0, scheduling_strategy=pinned)(lambda: None)
        try:
            ray.get(nothing.remote())
        except ray.exceptions.RayError:
            return False
        return True

    def _judge(self, node: str, check: Any) -> str | None:
        """Why a node is not to be used, if its check shows that."""
        ray, name = attach.attached_ray(), attach.node_name(node)
        try:
            theirs, their_cpu = ray.get(check)
            version_check.compare(self._ours, theirs, name)
        except ClusterError as error:
            return str(error)
        except ray.exceptions.RayError as error:  # Most likely it is leaving.
            self._attempts[node] += 1
            hopeless = self._attempts[node] >= _CHECK_ATTEMPTS and not self.is_leaving(node)
            return f"node {name} starts no worker: {attach.cause_of(error)}" if hopeless else None
        self._checked.add(node)
        if their_cpu not in self.cpu_types:
            self.cpu_types.append(their_cpu)
            self._warn(
                f"Node {name} has another type of CPU ({their_cpu}) than this machine "
                f"({self.cpu_types[0]}). They round differently, so the results are valid but "
                "may not be reproducible."
            )
        return None
