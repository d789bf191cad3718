"""Values and exceptions as bytes.

Ray is only ever handed bytes: its own serialiser returns read-only arrays, for which numba
compiles every kernel again, and wraps exceptions in classes of its own.
"""

import inspect
import pickle
import traceback
from collections.abc import Iterator
from typing import Any

import cloudpickle

from cluster.errors import ClusterError

# Protocol 5 would keep a read-only array read-only.
PROTOCOL = 4


def dumps(obj: object, what: str) -> bytes:
    """Pickle an object, closures included.

    Args:
        obj: The object.
        what: What to call it in an error message.

    Returns:
        The pickle.

    Raises:
        ClusterError: It cannot be pickled. The message names the part that is at fault.
    """
    try:
        return _pickle(obj)
    except Exception as error:
        path, part = _culprit(obj, set())
        subject = f"its part {path.lstrip('.')}" if path else "it"
        raise ClusterError(
            f"{what} cannot be sent to a worker: {subject}, a {type(part).__name__}, cannot be "
            f"pickled ({error}). Create that inside the function that uses it."
        ) from error


def pack_value(value: object, what: str) -> bytes:
    return dumps((value, None), what)


def pack_error(error: BaseException) -> bytes:
    summary = f"{type(error).__name__}: {error}"
    try:
        pickled = _pickle(error)
    except Exception:
        pickled = b""
    return _pickle((None, (pickled, summary, "".join(traceback.format_exception(error)))))


def unpack(outcome: bytes) -> Any:
    """Return the value of `pack_value`, or raise the exception of `pack_error`."""
    value, failure = pickle.loads(outcome)
    if failure is None:
        return value
    pickled, summary, remote_traceback = failure
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = None
    if not isinstance(error, Exception):  # a worker's SystemExit must not end the caller
        error = RuntimeError(summary)
    vars(error)["remote_traceback"] = remote_traceback
    raise error


def _pickle(obj: object) -> bytes:
    data: bytes = cloudpickle.dumps(obj, PROTOCOL)
    return data


def _culprit(obj: object, seen: set[int]) -> tuple[str, object]:
    """The path to the innermost part of `obj` that does not pickle, and that part."""
    seen.add(id(obj))
    for step, part in _parts(obj):
        if id(part) not in seen:
            try:
                _pickle(part)
            except Exception:
                path, inner = _culprit(part, seen)
                return step + path, inner
    return "", obj


def _parts(obj: object) -> Iterator[tuple[str, object]]:
    if isinstance(obj, dict):
        yield from ((f"[{key!r}]", value) for key, value in obj.items())
    elif isinstance(obj, list | tuple):
        yield from ((f"[{index}]", value) for index, value in enumerate(obj))
    elif inspect.ismethod(obj):
        yield ".__self__", obj.__self__
    elif inspect.isfunction(obj):
        used = inspect.getclosurevars(obj)
        yield from ((f".{k}", v) for k, v in {**used.globals, **used.nonlocals}.items())
    else:
        yield from ((f".{k}", v) for k, v in getattr(obj, "__dict__", {}).items())
