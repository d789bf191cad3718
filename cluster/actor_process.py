"""What runs in a worker process: the user's environment and the hosted object."""

import os
import pickle
import sys
import threading
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cluster import attach, internals, shared
from cluster.cpus import limit_threads
from cluster.output import redirect_output
from cluster.pickling import pack_error, pack_value
from cluster.shipping import CodeBundle


@dataclass(frozen=True)
class LocalEnvironment:
    """Makes a worker on the driver's machine look like the driver."""

    cwd: str
    path: list[str]
    variables: dict[str, str | None]
    """Those that the node sets for its own sake, and the user's subprocesses must not get."""
    output: Path

    def enter(self) -> None:
        os.chdir(self.cwd)
        sys.path[:] = self.path + [entry for entry in sys.path if entry not in self.path]
        for name, value in self.variables.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value
        redirect_output(self.output)


@dataclass(frozen=True)
class JoinedEnvironment:
    """Gives a worker on any machine the driver's code folders."""

    bundles: list[CodeBundle]

    def enter(self) -> None:
        for bundle in reversed(self.bundles):
            bundle.install(internals.scratch_folder() / "shipped")


class Recipe(NamedTuple):
    """How to build a hosted object. The pickles are loaded only in a prepared process."""

    environment: bytes
    cpus: float
    variables: dict[str, str]
    factory_and_arguments: bytes
    references: shared.References

    def build(self) -> Any:
        limit_threads(self.cpus)
        os.environ.update(self.variables)
        shared.receive(self.references)
        pickle.loads(self.environment).enter()
        factory, args = pickle.loads(self.factory_and_arguments)
        return factory(*args)


class ActorProcess:
    """The Ray actor around one object.

    The object is built after `__init__`, so a slow factory is not mistaken for an actor that
    found no place. An actor that starts without a recipe only holds a place until `prepare`.
    """

    def __init__(self, recipe: Recipe | None) -> None:
        self._recipe = recipe
        self._building = threading.Lock()
        self._hosted: Any = None
        self._failure: bytes | None = None

    def where(self) -> tuple[str, int]:
        return attach.attached_ray().get_runtime_context().get_node_id(), os.getpid()

    def prepare(self, recipe: Recipe) -> None:
        self._recipe = recipe

    def build(self) -> None:
        with self._building:
            if self._recipe is not None:
                try:
                    self._hosted = self._recipe.build()
                except BaseException as error:
                    self._failure = pack_error(error)
                self._recipe = None

    def call(self, request: bytes, references: shared.References | None = None) -> bytes:
        shared.receive(references)
        self.build()
        if self._failure:
            return self._failure
        try:
            method, args = pickle.loads(request)
            return pack_value(getattr(self._hosted, method)(*args), f"the result of {method}")
        except BaseException as error:
            return pack_error(error)

    def send(self, request: bytes, references: shared.References | None = None) -> None:
        shared.receive(references)
        self.build()
        if self._failure:
            return
        try:
            method, args = pickle.loads(request)
            getattr(self._hosted, method)(*args)
        except BaseException:
            traceback.print_exc()  # nobody waits for the outcome
