"""Pickles that bring along the driver's `__main__`, as `multiprocessing` expects to find it.

cloudpickle sends a script's functions by value, but leaves them out of the worker's `__main__`.
The standard pickler, which a process pool uses, looks them up there by name.
"""

import io
import pickle
import sys
from types import FunctionType
from typing import Any

import cloudpickle

from cluster.pickling import PROTOCOL
from cluster.shipping import shipped


class MainPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes which functions and classes of `__main__` an object uses."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, PROTOCOL)
        self.of_main: dict[str, object] = {}

    def reducer_override(self, obj: object) -> Any:
        name = obj.__name__ if isinstance(obj, FunctionType | type) else None
        if name and obj.__module__ == "__main__" and vars(sys.modules["__main__"]).get(name) is obj:
            self.of_main[name] = obj
        return super().reducer_override(obj)

    def dump_with_main(self, obj: object) -> None:
        """Write what `loads_with_main` reads."""
        self.dump(obj)
        self.dump((dict(self.of_main), vars(sys.modules["__main__"]).get("__file__")))


def dumps_with_main(obj: object) -> bytes:
    """Pickle an object, and note which functions and classes of `__main__` it uses."""
    file = io.BytesIO()
    MainPickler(file).dump_with_main(obj)
    return file.getvalue()


def loads_with_main(data: bytes) -> Any:
    """Unpickle the object, and put those functions and classes into this process's `__main__`."""
    unpickler = pickle.Unpickler(io.BytesIO(data))
    obj, (of_main, script) = unpickler.load(), unpickler.load()
    main = vars(sys.modules["__main__"])
    main.update(of_main)
    if of_main and script and shipped(script).is_file():  # A spawned child imports this file.
        main.update(__file__=str(shipped(script)), __spec__=None)
    return obj
