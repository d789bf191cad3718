"""What Ray has set aside for this process, when it is itself a task or an actor."""

import os
from dataclasses import dataclass, field
from typing import Any

from cluster import attach
from cluster.membership import Resources

_DEVICE_VARIABLES = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES")


@dataclass(frozen=True)
class Caller:
    """The placement group that our workers must stay in, and the resources that they may borrow.

    A Tune trial, for one, holds its CPUs itself, and does nothing but wait for the workers.
    """

    node: str = ""
    held: Resources = field(default_factory=dict)
    group: Any = None
    bundles: list[tuple[str, Resources]] = field(default_factory=list)
    """The node and the resources of each of the group's bundles."""

    @staticmethod
    def current() -> "Caller":
        ray = attach.attached_ray()
        context, group = ray.get_runtime_context(), ray.util.get_current_placement_group()
        # Ray itself lends out the CPUs of a task that waits.
        if group is None and context.get_actor_id() is None:
            return Caller()
        bundles = []
        if group is not None:
            table = ray.util.placement_group_table(group)
            bundles = [(table["bundles_to_node_id"][i], x) for i, x in table["bundles"].items()]
        return Caller(context.get_node_id(), dict(context.get_assigned_resources()), group, bundles)

    def strategy(self, *, beside_caller: bool = False) -> Any:
        """How Ray is to place an actor: on the caller's node, or anywhere that is allowed."""
        if self.group is None:
            return attach.on_node(self.node, or_elsewhere=False) if beside_caller else "SPREAD"
        nodes = [node for node, _ in self.bundles]
        strategies = attach.attached_ray().util.scheduling_strategies
        bundle = nodes.index(self.node) if beside_caller and self.node in nodes else -1
        return strategies.PlacementGroupSchedulingStrategy(self.group, bundle)

    def devices(self, gpus: float, borrower: int) -> dict[str, str]:
        """The environment that shows the borrower of that number its share of the caller's GPUs."""
        first = borrower * int(gpus) if gpus >= 1 else borrower // int(1 / (gpus or 1) + 1e-6)
        return {
            name: ",".join(os.environ[name].split(",")[first : first + max(1, int(gpus))])
            for name in _DEVICE_VARIABLES
            if gpus and name in os.environ
        }
