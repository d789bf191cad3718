"""Starts the daemons of one Ray node, so that they contact nothing outside.

The quick way uses Ray's private modules, and is taken only on versions that it is known to suit.
On any other, or if it fails, a head starts through `ray.init`, which takes some seconds longer.
"""

import os
import re
import site
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cluster.attach import import_ray

PUBLIC_START = "CLUSTER_PUBLIC_RAY_START"
"""An environment variable that rules out the quick way."""

_NEWEST_KNOWN = (2, 61)
_AGENT_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")


def start_daemons(options: dict[str, Any], start_again: Callable[[], None]) -> tuple[str, str]:
    """Start a node from Ray's `RayParams`; return its cluster's address and its own id.

    `start_again` replaces this process by one in which `PUBLIC_START` is set.
    """
    ray = import_ray()
    # `ray.init` starts only heads, and only on the address that Ray picks.
    if options["gcs_address"] or options["node_ip_address"] != "127.0.0.1":
        return _start_quickly(ray, options)
    version = tuple(map(int, ray.__version__.split(".")[:2]))
    if version <= _NEWEST_KNOWN and not os.environ.get(PUBLIC_START):
        try:
            return _start_quickly(ray, options)
        except Exception:
            traceback.print_exc()
            start_again()
    return _start_publicly(ray, options)


def _start_publicly(ray: Any, options: dict[str, Any]) -> tuple[str, str]:
    folder = Path(options["temp_dir"])
    # Even with the dashboard and usage reports off, Ray asks cloud metadata addresses where it
    # runs, unless it finds the file that its cluster launcher leaves in the home folder.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
    os.environ.update(HOME=str(folder), RAY_TMPDIR=str(folder))
    ray.init(
        "local",
        num_cpus=options["num_cpus"],
        resources=options.get("resources"),
        object_store_memory=options.get("object_store_memory"),
        include_dashboard=False,
        log_to_driver=False,
    )
    context = ray.get_runtime_context()
    return context.gcs_address, context.get_node_id()


def _start_quickly(ray: Any, options: dict[str, Any]) -> tuple[str, str]:
    """Start the control store (on a head) and the raylet, and none of Ray's Python services."""
    start_process = ray._private.services.start_ray_process

    def start_without_agents(command: list[str], *args: Any, **kwargs: Any) -> Any:
        # The raylet insists on agents for metrics and runtime environments and waits for them,
        # though we use neither. `cat` stands in: it idles until the raylet's pipe closes.
        command = [re.sub(r"(?s)^(--\w+_agent_command)=.*", r"\1=cat", word) for word in command]
        return start_process(command, *args, **kwargs)

    def skip(*args: Any, **kwargs: Any) -> None:
        pass

    ray._private.services.start_ray_process = start_without_agents
    # Even with the dashboard off, this server probes cloud metadata addresses.
    ray._private.node.Node.start_api_server = skip
    parameters = ray._private.parameter.RayParams(
        no_monitor=True, include_dashboard=False, include_log_monitor=False, **options
    )
    start_raylet = ray._private.node.Node.start_raylet

    def start_raylet_at_once(node: Any, *args: Any, **kwargs: Any) -> None:
        for agent in _AGENT_PORTS:  # -1 is how an agent says that it serves nothing
            if port_name := getattr(ray._raylet, f"{agent}_PORT_NAME", None):
                ray._raylet.persist_port(node.get_session_dir_path(), node.node_id, port_name, -1)
        start_raylet(node, *args, **kwargs)
        # Ray looks for the new node only once a second.
        raylet = node.all_processes["raylet"][0].process
        while node.node_id not in (n.hex() for n in node.get_gcs_client().get_all_node_info()):
            if raylet.poll() is not None:
                log = Path(node.get_logs_dir_path(), "raylet.err").read_text(errors="replace")
                raise RuntimeError(f"the raylet ended at once. {log[:1000]}")
            time.sleep(0.02)

    ray._private.node.Node.start_raylet = start_raylet_at_once
    head = options["gcs_address"] is None
    node = ray._private.node.Node(parameters, head=head, shutdown_at_exit=False, spawn_reaper=False)
    _started.append(node)
    return node.gcs_address, node.node_id


_started: list[Any] = []
"""Keeps the daemons' pipes open."""
