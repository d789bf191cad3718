"""Real Ray clusters of several nodes on this one machine, for tests.

    with LoopbackNodes(cpus=[0, 1, 1]) as nodes, cluster.connect(nodes.address) as c:
        nodes.kill(c.spawn(Thing).where()[0])

The first node is the head. While the nodes run, RAY_AUTH_TOKEN holds their token.
"""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self
from unittest import mock

import psutil

from cluster.attach import LOOPBACK_ONLY, NO_REPORTS, authentication
from cluster.node import Node

# By default Ray takes about 15 s to declare a silent node dead.
_QUICK_HEALTH_CHECKS = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 300,
    "health_check_failure_threshold": 3,
}


class LoopbackNodes:
    """A context manager for a Ray cluster whose nodes all listen on loopback.

    Args:
        cpus: The CPUs of each node, the head first.

    Attributes:
        address: The head's `HOST:PORT`, once it has started.
        token: The cluster's authentication token.
    """

    def __init__(self, cpus: Sequence[int] = (0, 1, 1)) -> None:
        self._cpus = cpus
        self._nodes: dict[str, Node] = {}
        self._started = 0
        self._stack = ExitStack()
        self.token = secrets.token_hex(32)
        self.address = ""

    def __enter__(self) -> Self:
        with self._stack:
            self._stack.enter_context(mock.patch.dict(os.environ, authentication(self.token)))
            for cpus in self._cpus:
                self.add(cpus)
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def names(self) -> list[str]:
        """The running nodes, head first, named as by `Actor.where`."""
        return list(self._nodes)

    def add(
        self,
        cpus: int = 1,
        resources: dict[str, float] | None = None,
        env: dict[str, str] | None = None,
        gpus: int = 0,
    ) -> str:
        """Start another node.

        Args:
            cpus: Its CPUs.
            resources: Its custom resources.
            env: Variables to add to its environment.
            gpus: Its GPUs, which are only counted: the machine need not have any.

        Returns:
            Its name.

        Raises:
            ClusterError: It did not start.
        """
        label = f"node{self._started}"
        node = Node(
            self.token,
            join=self.address or None,
            env=env,
            node_name=label,
            num_cpus=cpus,
            num_gpus=gpus,
            resources=resources or {},
            object_store_memory=200 * 2**20,
            _system_config={} if self.address else _QUICK_HEALTH_CHECKS,
            **self._machine(self._started),
        )
        self._started += 1
        self._stack.callback(node.stop)
        self.address = node.address()
        name = f"{label}-{node.id[:6]}"
        self._nodes[name] = node
        return name

    def drain(self, name: str) -> None:
        """Announce that a node will be taken away, as a spot machine's warning does.

        It takes no new work, and leaves once it is idle.

        Args:
            name: One of `names`.
        """
        node = self._nodes[name]
        command = [sys.executable, "-m", "ray.scripts.scripts", "drain-node"]
        command += [f"--address={self.address}", f"--node-id={node.id}"]
        command += ["--reason=DRAIN_NODE_REASON_PREEMPTION", "--reason-message=a test"]
        environment = os.environ | NO_REPORTS | LOOPBACK_ONLY
        subprocess.run(self._on_head(command), env=environment, check=True)

    def remove(self, name: str) -> None:
        """Shut a node down gracefully, so that it tells the head.

        Args:
            name: One of `names`.
        """
        for process in psutil.Process(self._nodes[name].keeper.pid).children():
            if process.name() == "raylet":
                process.terminate()
                with suppress(psutil.Error):
                    while process.status() != psutil.STATUS_ZOMBIE:
                        time.sleep(0.05)
        self.kill(name)

    def kill(self, name: str) -> None:
        """Kill all of a node's processes with SIGKILL.

        Args:
            name: One of `names`.
        """
        self._nodes.pop(name).stop()

    def _machine(self, index: int) -> dict[str, Any]:
        return {}

    def _on_head(self, command: list[str]) -> list[str]:
        return command


class Namespaces:
    """Simulated machines: network and mount namespaces on a bridge with no route out.

    Needs root and iproute2. The namespaces have no names, and vanish with their processes.

    Args:
        private: Folders that, like /dev/shm, are empty and private on each machine but machine 0,
            which sees the real disk.
    """

    def __init__(self, private: Sequence[Path] = ()) -> None:
        self._private = [*private, Path("/dev/shm")]
        self._holders: list[subprocess.Popen[bytes]] = []

    @staticmethod
    def available() -> bool:
        """Try to make a namespace.

        Returns:
            Whether this process has the tools and the rights.
        """
        if not all(shutil.which(tool) for tool in ("ip", "unshare", "nsenter")):
            return False
        probe = ["unshare", "--net", "--mount", "ip", "link", "add", "probe", "type", "veth"]
        return subprocess.run(probe, capture_output=True).returncode == 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for holder in self._holders:
            holder.communicate()

    def add(self) -> str:
        """Make the next machine.

        Returns:
            Its IP address.

        Raises:
            PermissionError: This process may not make namespaces.
        """
        index = len(self._holders)
        holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", "echo ready; exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert holder.stdout
        if holder.stdout.readline() != b"ready\n":
            raise PermissionError("cannot make network and mount namespaces; this needs root")
        self._holders.append(holder)
        if index == 0:
            self._ip(0, "link add lan type bridge")
        else:
            self._ip(0, f"link add port{index} type veth peer name lan netns {holder.pid}")
            self._ip(0, f"link set port{index} master lan up")
            for folder in self._private:
                mount = self.command(index, "mount", "-t", "tmpfs", "tmpfs", str(folder))
                subprocess.run(mount, check=True)
        address = f"10.213.0.{index + 1}"
        for change in ("link set lo up", f"address add {address}/24 dev lan", "link set lan up"):
            self._ip(index, change)
        return address

    def command(self, index: int, *argv: str) -> list[str]:
        """Wrap a command to run on a machine: in our working directory on the first, else in `/`.

        Args:
            index: The machine's number.
            *argv: The command and its arguments.

        Returns:
            The command line to execute.
        """
        folder = os.getcwd() if index == 0 else "/"
        target = f"--target={self._holders[index].pid}"
        return ["nsenter", target, "--net", "--mount", "env", f"--chdir={folder}", *argv]

    def plug(self, index: int, connected: bool) -> None:
        """Connect a machine to the others, or cut it off, so that its packets vanish.

        Args:
            index: The machine's number, from 1.
            connected: Whether it is to be reachable.
        """
        self._ip(0, f"link set port{index} {'up' if connected else 'down'}")

    def _ip(self, index: int, change: str) -> None:
        subprocess.run(self.command(index, "ip", *change.split()), check=True)


class IsolatedNodes(LoopbackNodes):
    """A Ray cluster with each node on its own `Namespaces` machine.

    The cluster cannot be reached from outside: run the driver through `on_head`.

    Args:
        scratch: A folder whose content only the head sees.
        cpus: The CPUs of each node, the head first.
    """

    def __init__(self, scratch: Path, cpus: Sequence[int] = (0, 1, 1)) -> None:
        super().__init__(cpus)
        self._folders = Path(
            self._stack.enter_context(tempfile.TemporaryDirectory(prefix="ns", dir="/tmp"))
        )
        self._machines = self._stack.enter_context(Namespaces([scratch, self._folders]))

    def on_head(self, *argv: str) -> list[str]:
        """Wrap a command to run on the head's machine.

        Args:
            *argv: The command and its arguments.

        Returns:
            The command line to execute.
        """
        return self._machines.command(0, *argv)

    def plug(self, name: str, connected: bool) -> None:
        """Cut a node off from the network, or connect it again.

        Args:
            name: One of `names`, but not the head.
            connected: Whether it is to be reachable.
        """
        self._machines.plug(int(name.partition("-")[0].removeprefix("node")), connected)

    def _on_head(self, command: list[str]) -> list[str]:
        return self.on_head(*command)

    def _machine(self, index: int) -> dict[str, Any]:
        ip = self._machines.add()
        return {"ip": ip, "launcher": self._machines.command(index), "parent": self._folders}
