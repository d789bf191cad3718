"""What a driver or a worker takes from Ray's private modules, if this version of Ray has it.

Nothing here is needed to join a cluster or to run on it: each function says what happens without.
`daemons.py` holds the only other use of Ray's private modules.
"""

import atexit
import inspect
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_FIND_NODE_SECONDS = 5


def free_resources() -> dict[str, dict[str, float]]:
    """What each node last reported as free, by id. Without it, only our own actors are counted."""
    return _optional(lambda ray: dict(ray._private.state.available_resources_per_node()), {})


def draining_nodes() -> set[str]:
    """The nodes that are about to leave. Without it, they are used until they have left."""
    return _optional(lambda ray: set(ray._private.state.state.get_draining_nodes()), set())


def attachment() -> object:
    """An object that Ray makes anew whenever it attaches. Without it, its ids are asked for."""
    return _optional(lambda ray: ray._private.worker._global_node, None)


@cache
def scratch_folder() -> Path:
    """This node's folder for the running Ray. Without it, a folder of this process alone."""
    session = _optional(lambda ray: ray._private.worker._global_node.get_session_dir_path(), "")
    if not session:
        session = tempfile.mkdtemp(prefix="ray-")
        atexit.register(shutil.rmtree, session, ignore_errors=True)
    return Path(session)


def reload_authentication() -> None:
    """Make Ray read its token and mode again. Without it, a process keeps its first token."""
    _optional(lambda ray: ray._raylet.AuthenticationTokenLoader.instance().reset_cache(), None)
    _optional(lambda ray: ray._raylet.Config.initialize(""), None)


def when_done(reference: Any, receive: Callable[[object], None]) -> None:
    """Have Ray pass on a value or its error. Without it, a future does so at a higher cost."""
    if hasattr(reference, "_on_completed"):
        reference._on_completed(receive)
    else:
        reference.future().add_done_callback(lambda x: receive(x.exception() or x.result()))


@contextmanager
def unobtrusive(*, loopback: bool) -> Iterator[None]:
    """Keep `ray.init` from installing handlers, repeating our errors and retrying for minutes.

    The constants are those that `attach` sets through the environment, which Ray reads only when
    it is imported: the caller may have imported it before.
    """
    overrides: list[tuple[str, str, object]] = [
        ("ray_constants", "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
        ("ray_constants", "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        ("ray_constants", "NUM_REDIS_GET_RETRIES", 1),
        ("ray_constants", "ENABLE_RAY_CLUSTER", not loopback),
        ("utils", "set_sigterm_handler", lambda handler: None),
        ("worker", "listen_error_messages", lambda *args: None),  # `Lost` reports deaths
    ]
    find_node = _optional(lambda ray: ray._private.services.get_node_to_connect_for_driver, None)
    if find_node and "timeout_seconds" in inspect.signature(find_node).parameters:
        sooner = partial(find_node, timeout_seconds=_FIND_NODE_SECONDS)
        overrides.append(("services", "get_node_to_connect_for_driver", sooner))
    with ExitStack() as stack:
        for module, name, value in overrides:
            owner = sys.modules.get(f"ray._private.{module}")
            if hasattr(owner, name):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)
        yield


def job_without_our_folders() -> Any:
    """A job whose workers lack the working directory on their path, where a cluster.py hides us."""
    job = sys.modules["ray"].job_config.JobConfig()
    job._runtime_env_has_working_dir = lambda: True
    return job


def _optional(use: Callable[[Any], T], otherwise: T) -> T:
    try:
        return use(sys.modules["ray"])
    except (AttributeError, TypeError):
        return otherwise
