"""Handles to hosted objects and to calls on them."""

import pickle
from collections.abc import Iterable
from typing import Any

from cluster import attach, shared
from cluster.errors import Lost
from cluster.pickling import dumps, unpack


class Actor:
    """A picklable handle to an object in a worker process, as `Cluster.spawn` returns it.

    With one thread, one caller's calls run in the order made; with more, in any order.

    Args:
        handle: Ray's handle to the actor.
    """

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._session = attach.session()
        self._place: Any = None
        self._node: str | None = None
        """Set by whoever sees that the actor has started."""
        self._pickled: bytes | None = None
        self._cause: str | None = None
        self._lost = False

    def call(self, method: str, *args: Any) -> "Call":
        """Start a method of the hosted object, without waiting for it.

        Args:
            method: The method's name.
            *args: Its arguments.

        Returns:
            The call, whose `result` waits for the value.

        Raises:
            ClusterError: An argument cannot be pickled.
        """
        request = _request(method, args)
        return Call(self._handle.call.remote(*request) if self._is_usable() else None, self)

    def send(self, method: str, *args: Any) -> None:
        """Start a method and discard its result. Nothing happens if the actor is dead.

        Args:
            method: The method's name.
            *args: Its arguments.

        Raises:
            ClusterError: An argument cannot be pickled.
        """
        request = _request(method, args)
        if self._is_usable():
            self._handle.send.remote(*request)

    def kill(self, cause: str = "the actor was ended") -> None:
        """End the actor's process.

        Args:
            cause: The message of the `Lost` that unfinished calls through this handle raise.
        """
        self._cause = self._cause or cause
        if self._is_usable():
            self._ray().kill(self._handle)

    def where(self) -> tuple[str, int]:
        """Wait until the actor has started, and locate it.

        Returns:
            The name of its node and its process id.

        Raises:
            Lost: The actor is dead.
        """
        node, pid = self._fetch(self._locate())
        return attach.node_name(node), pid

    def _ray(self) -> Any:
        if not self._is_usable():
            raise Lost(attach.CLOSED)
        return attach.attached_ray()

    def _is_usable(self) -> bool:
        return self._session is not None and attach.session() == self._session

    def _is_gone(self) -> bool:
        """Whether it was killed through this handle, or a call has found it dead."""
        return self._lost or self._cause is not None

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
            self._lost = True
            cause = attach.cause_of(error)
            if self._node and "its node has died" in cause:
                cause = f"its node {attach.node_name(self._node)} has died"
            raise Lost(self._cause or cause) from None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            self._pickled = self._ray().cloudpickle.dumps(self._handle)
        return _revive, (self._pickled,)


def _request(method: str, args: tuple[Any, ...]) -> tuple[Any, ...]:
    with shared.sending() as references:
        request = dumps((method, args), f"the call of {method}")
    return (request, references) if references else (request,)


def _revive(pickled: bytes) -> Actor:
    return Actor(pickle.loads(pickled))


class Call:
    """A method call that has been started, as `Actor.call` returns it.

    Args:
        reference: Ray's reference to the outcome.
        actor: The actor that was called.

    Attributes:
        actor: The actor that was called.
    """

    def __init__(self, reference: Any, actor: Actor) -> None:
        self._reference = reference
        self._outcome: object = None
        """What Ray has handed to a `Completions`: the packed outcome, or an error of its own."""
        self.actor = actor

    def result(self) -> Any:
        """Wait for the call to end.

        Returns:
            The method's value.

        Raises:
            Lost: The actor is dead.
            Exception: The method's own, with the worker's traceback as text in `remote_traceback`.
        """
        if isinstance(self._outcome, bytes):
            return unpack(self._outcome)
        return unpack(self.actor._fetch(self._reference))


def wait(calls: Iterable[Call], timeout: float | None = None) -> list[Call]:
    """Wait until at least one call is done or lost.

    Args:
        calls: The calls to wait for.
        timeout: The most seconds to wait; by default no limit.

    Returns:
        All the calls that are done or lost, which is none if the time ran out.
    """
    calls = list(calls)
    session = attach.session()
    closed = [call for call in calls if session is None or call.actor._session != session]
    if closed or not calls:
        return closed
    by_reference = {call._reference: call for call in calls}
    ray = attach.attached_ray()
    done, rest = ray.wait(list(by_reference), num_returns=1, timeout=timeout)
    if done and rest:
        done += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
    finished = set(done)
    return [call for reference, call in by_reference.items() if reference in finished]
