"""One writer for a run: by the operating system's lock on a disk, and by a lease elsewhere."""

import fcntl
import json
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from typing import Any

from islands.errors import RunFailed
from islands.store.folder import Folder
from moea.errors import InputError

LEASE_SECONDS = 60.0
_LOCK = "run.lock"
_LEASE = "lease.json"


class Lock:
    """The exclusive right to write a folder, held from construction until `release`."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._token = secrets.token_hex(8)
        self._released = threading.Event()
        self._renewer: threading.Thread | None = None
        self._descriptor = self._lock_file() if folder.local else None
        if self._descriptor is None:
            self._take_lease()

    def check(self) -> None:
        """Raise if the lease has passed to another writer. Call it before changing the run."""
        if self._renewer and _lease(self._folder).get("token") != self._token:
            raise RunFailed(f"another process has taken over {self._folder}; this one has stopped.")

    def release(self) -> None:
        self._released.set()
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        elif self._renewer:
            self._renewer.join()
            with suppress(OSError, RunFailed):
                self.check()
                self._folder.delete(_LEASE)

    def _lock_file(self) -> int | None:
        os.makedirs(self._folder.root, exist_ok=True)
        descriptor = os.open(self._folder.path(_LOCK), os.O_RDWR | os.O_CREAT, 0o666)
        for _ in range(10):  # A reader holds it for an instant, to see whether the run is alive.
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
            except OSError:  # Some network disks have no locks.
                os.close(descriptor)
                return None
            else:
                return descriptor
        os.close(descriptor)
        raise InputError(self._taken(""))

    def _take_lease(self) -> None:
        wait = f" If it has died, its lease runs out within {LEASE_SECONDS:.0f} s."
        if _is_live(_lease(self._folder)):
            raise InputError(self._taken(wait))
        self._renew()
        time.sleep(0.2)  # Of two that start together, the later write wins.
        if _lease(self._folder).get("token") != self._token:
            raise InputError(self._taken(wait))
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        self._renewer.start()

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(OSError, RunFailed):
                self.check()
                self._renew()

    def _renew(self) -> None:
        holder = {"token": self._token, "machine": _machine(), "pid": os.getpid()}
        self._folder.publish(_LEASE, json.dumps(holder | {"time": time.time()}).encode())

    def _taken(self, more: str) -> str:
        return f"another process is writing {self._folder}; wait for it or stop it first.{more}"


def has_writer(folder: Folder) -> bool:
    if folder.local:
        with suppress(OSError), open(folder.path(_LOCK), "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
    return _is_live(_lease(folder))


def lock_output(folder: Folder) -> Lock:
    try:
        return Lock(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error}. Choose another --out.") from None


def is_lock_file(name: str) -> bool:
    return name in (_LOCK, _LEASE)


def _lease(folder: Folder) -> dict[str, Any]:
    try:
        return dict(json.loads(folder.read(_LEASE)))
    except (FileNotFoundError, ValueError):
        return {}


def _is_live(lease: dict[str, Any]) -> bool:
    if not lease or time.time() - lease["time"] > LEASE_SECONDS:
        return False
    if lease["machine"] != _machine():
        return True
    import psutil

    try:
        return bool(psutil.Process(lease["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _machine() -> str:
    """Where process ids mean the same as here. Containers can share a name, but not this."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()
