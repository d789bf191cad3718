"""Handles to hosted objects and to calls on them."""

import pickle
from collections.abc import Iterable
from typing import Any

from cluster import attach
from cluster.errors import Lost
from cluster.pickling import dumps, unpack


class Actor:
    """A picklable handle to an object in a worker process.

    With one thread, one caller's calls run in the order made; with more, in any order.
    """

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._session = attach.session()
        self._place: Any = None
        self._pickled: bytes | None = None
        self._cause: str | None = None

    def call(self, method: str, *args: Any) -> "Call":
        """Start `method(*args)` and return at once."""
        request = dumps((method, args), f"the call of {method}")
        return Call(self._handle.call.remote(request) if self._is_usable() else None, self)

    def send(self, method: str, *args: Any) -> None:
        """Start `method(*args)` and forget it. Nothing happens if the actor is dead."""
        request = dumps((method, args), f"the call of {method}")
        if self._is_usable():
            self._handle.send.remote(request)

    def kill(self, cause: str = "the actor was ended") -> None:
        """End the actor's process. Unfinished calls through this handle raise `Lost(cause)`."""
        self._cause = self._cause or cause
        if self._is_usable():
            self._ray().kill(self._handle)

    def where(self) -> tuple[str, int]:
        """The name of the actor's node and its process id. Waits until it has started."""
        node, pid = self._fetch(self._locate())
        return attach.node_name(node), pid

    def _ray(self) -> Any:
        if not self._is_usable():
            raise Lost(attach.CLOSED)
        return attach.attached_ray()

    def _is_usable(self) -> bool:
        return attach.is_attached() and attach.session() == self._session

    def _locate(self) -> Any:
        if self._place is None:
            self._ray()
            self._place = self._handle.where.remote()
        return self._place

    def _fetch(self, reference: Any) -> Any:
        ray = self._ray()
        try:
            return ray.get(reference)
        except ray.exceptions.RayError as error:
            raise Lost(self._cause or attach.cause_of(error)) from None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            self._pickled = self._ray().cloudpickle.dumps(self._handle)
        return _revive, (self._pickled,)


def _revive(pickled: bytes) -> Actor:
    return Actor(pickle.loads(pickled))


class Call:
    """A method call that has been started."""

    def __init__(self, reference: Any, actor: Actor) -> None:
        self._reference = reference
        self.actor = actor

    def result(self) -> Any:
        """Wait for the method's value.

        Raises `Lost` if the actor is gone. The method's own exception is raised as itself, with
        the worker's traceback as text in `remote_traceback`.
        """
        return unpack(self.actor._fetch(self._reference))


def wait(calls: Iterable[Call], timeout: float | None = None) -> list[Call]:
    """All the calls that are done or lost, as soon as one is; none after `timeout` seconds."""
    calls = list(calls)
    closed = [call for call in calls if not call.actor._is_usable()]
    if closed or not calls:
        return closed
    by_reference = {call._reference: call for call in calls}
    ray = attach.attached_ray()
    done, rest = ray.wait(list(by_reference), num_returns=1, timeout=timeout)
    if done and rest:
        done += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
    finished = set(done)
    return [call for reference, call in by_reference.items() if reference in finished]
