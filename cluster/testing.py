"""Real Ray clusters of several nodes on this one machine, for tests.

    with LoopbackNodes(cpus=[0, 1, 1]) as nodes, cluster.connect(nodes.address) as c:
        nodes.kill(c.spawn(Thing).where()[0])

The first node is the head. While the nodes run, RAY_AUTH_TOKEN holds their token.
"""

import os
import secrets
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self
from unittest import mock

import psutil

from cluster.node import Node

# By default Ray takes about 15 s to declare a silent node dead.
_QUICK_HEALTH_CHECKS = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 300,
    "health_check_failure_threshold": 3,
}


class LoopbackNodes:
    """One node for each entry of `cpus`, all listening on loopback."""

    def __init__(self, cpus: Sequence[int] = (0, 1, 1)) -> None:
        self._cpus = cpus
        self._nodes: dict[str, Node] = {}
        self._started = 0
        self._stack = ExitStack()
        self.token = secrets.token_hex(32)
        self.address = ""

    def __enter__(self) -> Self:
        with self._stack:
            self._stack.enter_context(mock.patch.dict(os.environ, RAY_AUTH_TOKEN=self.token))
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
    ) -> str:
        """Start a node, with `env` added to its environment, and return its name."""
        label = f"node{self._started}"
        node = Node(
            self.token,
            join=self.address or None,
            env=env,
            node_name=label,
            num_cpus=cpus,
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

    def remove(self, name: str) -> None:
        """Shut a node down in good order, so that it tells the head."""
        for process in psutil.Process(self._nodes[name].keeper.pid).children():
            if process.name() == "raylet":
                process.terminate()
                with suppress(psutil.Error):
                    while process.status() != psutil.STATUS_ZOMBIE:
                        time.sleep(0.05)
        self.kill(name)

    def kill(self, name: str) -> None:
        """SIGKILL all of a node's processes."""
        self._nodes.pop(name).stop()

    def _machine(self, index: int) -> dict[str, Any]:
        return {}


class Namespaces:
    """Stand-ins for machines: network and mount namespaces on a bridge with no route out.

    Machine 0 sees the real disk. Each other one has empty, private folders in place of those
    in `private` and of /dev/shm. Needs root and iproute2. The namespaces have no names, and
    vanish with their processes.
    """

    def __init__(self, private: Sequence[Path] = ()) -> None:
        self._private = [*private, Path("/dev/shm")]
        self._holders: list[subprocess.Popen[bytes]] = []

    @staticmethod
    def available() -> bool:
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
        """Make the next machine and return its IP address."""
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
        """The command line that runs `argv` on a machine, in our working directory on the first."""
        folder = os.getcwd() if index == 0 else "/"
        target = f"--target={self._holders[index].pid}"
        return ["nsenter", target, "--net", "--mount", "env", f"--chdir={folder}", *argv]

    def _ip(self, index: int, change: str) -> None:
        subprocess.run(self.command(index, "ip", *change.split()), check=True)


class IsolatedNodes(LoopbackNodes):
    """Nodes on `Namespaces` machines. Only the head sees what is in `scratch`.

    The cluster cannot be reached from outside: run the driver through `on_head`.
    """

    def __init__(self, scratch: Path, cpus: Sequence[int] = (0, 1, 1)) -> None:
        super().__init__(cpus)
        self._folders = Path(
            self._stack.enter_context(tempfile.TemporaryDirectory(prefix="ns", dir="/tmp"))
        )
        self._machines = self._stack.enter_context(Namespaces([scratch, self._folders]))

    def on_head(self, *argv: str) -> list[str]:
        """The command line that runs `argv` on the head's machine."""
        return self._machines.command(0, *argv)

    def _machine(self, index: int) -> dict[str, Any]:
        ip = self._machines.add()
        return {"ip": ip, "launcher": self._machines.command(index), "parent": self._folders}
