"""An object that many actors read, sent to each node once."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from cluster import attach
from cluster.errors import Lost
from cluster.pickling import dumps

T = TypeVar("T")

References = dict[str, Any]
"""Ray's references, by id. Ray frees an object only if it sees every reference that travels."""

_outgoing: ContextVar[References | None] = ContextVar("outgoing", default=None)
_received: References = {}


class Shared(Generic[T]):
    """A small, picklable handle to an object in Ray's object store.

    Args:
        obj: The object to store.

    Raises:
        ClusterError: It cannot be pickled.
    """

    def __init__(self, obj: T) -> None:
        self._reference = attach.attached_ray().put(dumps(obj, "the shared object"))

    def get(self) -> T:
        """Fetch the object.

        Returns:
            A new copy of it.

        Raises:
            Lost: The object or the connection is gone.
        """
        ray = attach.attached_ray()
        if self._reference is None:
            raise Lost(attach.CLOSED)
        try:
            data: Any = ray.get(self._reference)
        except ray.exceptions.RayError as error:
            raise Lost(attach.cause_of(error)) from None
        obj: T = pickle.loads(data)
        return obj

    def _release(self) -> None:
        self._reference = None

    def __getstate__(self) -> dict[str, Any]:
        outgoing = _outgoing.get()
        if outgoing is None or self._reference is None:  # This pins it until its owner exits.
            return {"pickled": attach.attached_ray().cloudpickle.dumps(self._reference)}
        outgoing[self._reference.hex()] = self._reference
        return {"id": self._reference.hex()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        known = "id" in state
        self._reference = _received[state["id"]] if known else pickle.loads(state["pickled"])


@contextmanager
def sending() -> Iterator[References]:
    """Collect the references of what is pickled meanwhile, to be sent along with the pickle."""
    references: References = {}
    token = _outgoing.set(references)
    try:
        yield references
    finally:
        _outgoing.reset(token)


def receive(references: References | None) -> None:
    """In a worker: take in the references that came with a pickle, before it is loaded."""
    _received.update(references or {})
