"""What runs in a worker process: the user's environment and the hosted object."""

import os
import pickle
import sys
import threading
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cluster import attach
from cluster.cpus import limit_threads
from cluster.output import redirect_output
from cluster.pickling import pack_error, pack_value
from cluster.shipping import CodeBundle


@dataclass(frozen=True)
class LocalEnvironment:
    """Makes a worker on the driver's machine look like the driver."""

    cwd: str
    path: list[str]
    pythonpath: str | None
    output: Path

    def enter(self) -> None:
        os.chdir(self.cwd)
        sys.path[:] = self.path + [entry for entry in sys.path if entry not in self.path]
        # The node's value names our packages' folder, which the user's subprocesses must not get.
        os.environ.pop("PYTHONPATH", None)
        if self.pythonpath is not None:
            os.environ["PYTHONPATH"] = self.pythonpath
        redirect_output(self.output)


@dataclass(frozen=True)
class JoinedEnvironment:
    """Gives a worker on any machine the driver's code folders."""

    bundles: list[CodeBundle]

    def enter(self) -> None:
        for bundle in reversed(self.bundles):
            bundle.install(attach.session_folder() / "shipped")


def _built(environment: bytes, cpus: float, recipe: bytes) -> Any:
    """Prepare this process, and only then unpickle and call the recipe's factory."""
    limit_threads(cpus)
    pickle.loads(environment).enter()
    factory, args = pickle.loads(recipe)
    return factory(*args)


class ActorProcess:
    """The Ray actor around one object.

    The object is built after `__init__`, so a slow factory is not mistaken for an actor that
    found no place.
    """

    def __init__(self, environment: bytes, cpus: float, recipe: bytes) -> None:
        self._arguments: tuple[bytes, float, bytes] | None = environment, cpus, recipe
        self._building = threading.Lock()
        self._hosted: Any = None
        self._failure: bytes | None = None

    def where(self) -> tuple[str, int]:
        return attach.attached_ray().get_runtime_context().get_node_id(), os.getpid()

    def build(self) -> None:
        with self._building:
            if self._arguments is not None:
                try:
                    self._hosted = _built(*self._arguments)
                except BaseException as error:
                    self._failure = pack_error(error)
                self._arguments = None

    def call(self, request: bytes) -> bytes:
        self.build()
        if self._failure:
            return self._failure
        try:
            method, args = pickle.loads(request)
            return pack_value(getattr(self._hosted, method)(*args), f"the result of {method}")
        except BaseException as error:
            return pack_error(error)

    def send(self, request: bytes) -> None:
        self.build()
        if self._failure:
            return
        try:
            method, args = pickle.loads(request)
            getattr(self._hosted, method)(*args)
        except BaseException:
            traceback.print_exc()  # nobody waits for the outcome
