"""Attaches this process to a running Ray without letting Ray take the process over."""

import logging
import os
import re
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from cluster import internals
from cluster.errors import ClusterError, Lost

CLOSED = "the connection to the cluster is closed"
NO_REPORTS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",  # opting out alone still sends one report
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# Otherwise Ray swaps a loopback address for the one on the route to 8.8.8.8, and listens on all.
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_UNOBTRUSIVE = {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1"}
_REACH_SECONDS = 5
# Ray's head speaks gRPC, so it answers this with a frame of settings (RFC 9113, section 3.4).
_HTTP2_SETTINGS = b"\x04"
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(3) + _HTTP2_SETTINGS + bytes(5)


def address_in_use(address: str | None = None) -> bool:
    """Tell whether `connect` would join a running Ray rather than start a private one.

    Args:
        address: The address that `connect` would be given.

    Returns:
        True if this process is attached to a Ray, or `address` or RAY_ADDRESS names one.
    """
    return is_attached() or address_to_join(address) is not None


def address_to_join(address: str | None) -> str | None:
    address = address or os.environ.get("RAY_ADDRESS")
    return address if address and address != "local" else None


def is_attached() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def attached_ray() -> Any:
    """The `ray` module. Used while detached, it would start a Ray with its unsafe defaults."""
    if not is_attached():
        raise Lost(CLOSED)
    return sys.modules["ray"]


_sessions: WeakKeyDictionary[object, object] = WeakKeyDictionary()
"""Each call of an actor checks the session, and Ray takes long to give its ids."""


def session() -> object:
    """Identifies the current attachment, if any. Handles from an earlier one would crash Ray."""
    if not is_attached():
        return None
    if (attachment := internals.attachment()) in _sessions:
        return _sessions[attachment]
    context = sys.modules["ray"].get_runtime_context()
    ids = context.get_node_id(), context.get_job_id()
    if attachment is not None:
        _sessions[attachment] = ids
    return ids


def authentication(token: str) -> dict[str, str]:
    """The environment of a Ray that we start. Older versions ignore a token unless told."""
    return {"RAY_AUTH_TOKEN": token, "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")}


def import_ray(*, loopback: bool = False) -> Any:
    """Import Ray, keeping the caller's environment and exception hook."""
    hook = sys.excepthook
    with _signals_deferred(), _environment(_settings(loopback)):
        import ray

        sys.excepthook = hook
    return ray


def is_loopback(address: str) -> bool:
    return address.startswith(("127.", "localhost:", "[::1]:"))


def check_reachable(address: str) -> None:
    """Fail within seconds where Ray would retry for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise ClusterError(
            f"{address!r} is not a Ray address: give the head node's HOST:PORT, such as "
            "10.0.0.1:6379, and run this on a node of the cluster (ray:// is not supported)."
        )
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _REACH_SECONDS) as peer:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                peer.sendall(_HTTP2_GREETING)
                if peer.recv(4, socket.MSG_WAITALL)[3:] != _HTTP2_SETTINGS:
                    raise ConnectionError("another kind of server does")
    except (OSError, UnicodeError) as error:
        raise ClusterError(
            f"no Ray cluster answers at {address} ({error}). Check that `ray start --head` "
            "runs there with this --port, and that no firewall blocks it."
        ) from None


def attach(address: str, *, token: str | None = None, private: bool = False) -> None:
    """Become a driver of the Ray at `address`. Call `detach` afterwards, even if this fails."""
    loopback = is_loopback(address)
    ray = import_ray(loopback=loopback)
    settings = _settings(loopback) | (authentication(token) if token else {})
    with (
        _signals_deferred(),
        _environment(settings),
        internals.unobtrusive(loopback=loopback),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        internals.reload_authentication()
        try:
            ray.init(
                address,
                job_config=internals.job_without_our_folders(),
                logging_level=logging.ERROR,
                log_to_driver=not private,
            )
        except Exception as error:
            # Older versions wrap the refusal in errors of other types.
            if re.search("authenticat", f"{error!r} {error.__context__!r}", re.IGNORECASE):
                raise ClusterError(
                    f"the Ray cluster at {address} needs its authentication token, and ours is "
                    "missing or wrong. Set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the head "
                    "node's token, which `ray get-auth-token` prints there, and "
                    "RAY_AUTH_MODE to token."
                ) from None
            if "No node info found" in str(error.__cause__):
                raise ClusterError(
                    f"this machine is not a node of the Ray cluster at {address}. Run this on the "
                    f"head node, or first `ray start --address {address} --num-cpus 0` here."
                ) from None
            raise ClusterError(
                f"cannot join a Ray cluster at {address} ({error}). The port must be the one "
                "given to `ray start --head`, and Ray and Python the same versions as there."
            ) from error


def detach() -> None:
    with _signals_deferred():
        sys.modules["ray"].shutdown()
        internals.reload_authentication()


def live_nodes() -> dict[str, dict[str, float]]:
    """The total resources of each live node, by id."""
    return {node["NodeID"]: node["Resources"] for node in attached_ray().nodes() if node["Alive"]}


_names: dict[str, str] = {}


def node_name(node_id: str) -> str:
    """A name for people that no other node has: the given name or address, and part of the id."""
    if node_id not in _names:
        for node in attached_ray().nodes():
            _names[node["NodeID"]] = f"{node['NodeName']}-{node['NodeID'][:6]}"
    return _names[node_id]


def on_node(node_id: str, *, or_elsewhere: bool) -> Any:
    """The scheduling strategy that asks for one node, or for any other if that one is gone."""
    strategies = attached_ray().util.scheduling_strategies
    return strategies.NodeAffinitySchedulingStrategy(node_id, soft=or_elsewhere)


def finished(references: list[Any], timeout: float = 0.0) -> set[Any]:
    """Those of Ray's references that are done, after waiting up to `timeout` for the first."""
    ray = attached_ray()
    if references and timeout:
        ray.wait(references, num_returns=1, timeout=timeout)
    return set(
        ray.wait(references, num_returns=len(references), timeout=0)[0] if references else ()
    )


def cause_of(error: Exception) -> str:
    """One of Ray's errors on one line, without its list of ids."""
    lines = (line.strip() for line in str(error).splitlines() if not line.startswith("\t"))
    return " ".join(line for line in lines if line)


def _settings(loopback: bool) -> dict[str, str]:
    return NO_REPORTS | _UNOBTRUSIVE | (LOOPBACK_ONLY if loopback else {})


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    """Apply `settings`, then undo them along with whatever Ray has set."""
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run the caller's handlers afterwards: interrupted half-way, Ray crashes or swallows them."""
    arrived: list[int] = []
    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if (handler := signal.getsignal(number)) is not None:
                        stack.callback(signal.signal, number, handler)
                    if callable(handler):
                        signal.signal(number, lambda caught, _: arrived.append(caught))
            yield
    finally:
        for caught in arrived:
            signal.raise_signal(caught)
