"""An object that many actors read, sent to each node once."""

import pickle
from typing import Any, Generic, TypeVar

from cluster import attach
from cluster.errors import Lost
from cluster.pickling import dumps

T = TypeVar("T")


class Shared(Generic[T]):
    """A small, picklable handle to an object in Ray's object store.

    Args:
        obj: The object to store.

    Raises:
        ClusterError: It cannot be pickled.
    """

    def __init__(self, obj: T) -> None:
        ray = attach.attached_ray()
        # Only Ray's pickler records who owns a reference. It also pins the object.
        self._reference: bytes = ray.cloudpickle.dumps(ray.put(dumps(obj, "the shared object")))

    def get(self) -> T:
        """Fetch the object.

        Returns:
            A new copy of it.

        Raises:
            Lost: The object or the connection is gone.
        """
        ray = attach.attached_ray()
        try:
            data: Any = ray.get(pickle.loads(self._reference))
        except ray.exceptions.RayError as error:
            raise Lost(attach.cause_of(error)) from None
        obj: T = pickle.loads(data)
        return obj
