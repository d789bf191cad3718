"""One writer for a run: by the operating system's lock on a disk, and by a lease elsewhere."""

import fcntl
import json
import logging
import math
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import cluster
from islands.errors import FolderLost
from islands.store.folder import Folder
from moea.errors import InputError, argument

log = logging.getLogger("islands")

LEASE_SECONDS = 60.0
_TRUSTED_SECONDS = 1.0
"""How long a look at the lease holds good. No other writer gets going as quickly."""
_LEASE_BYTES = 512
"""Every lease has this length, so a reader that took the length of one reads all of the next."""
_LOCK = "run.lock"
_LEASE = "lease.json"


class Lock:
    """The exclusive right to write a folder, held from construction until `release`.

    It becomes the folder's guard, so that no change goes through once that right is lost.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._token = secrets.token_hex(8)
        self._released = threading.Event()
        self._renewing = threading.Lock()
        self._lost: str | None = None
        self._seen_at = -math.inf
        if folder.local and cluster.in_ray_cache(folder.root):
            raise InputError(
                f"{folder} is in the working directory of a Ray job, which Ray deletes. Give "
                f"{argument('out')} as a URI, or as an absolute path on a disk that lasts."
            )
        folder.create()
        self._descriptor = self._lock_file() if folder.local else None
        if self._descriptor is None:
            self._take_lease()
        else:
            self._inode = os.fstat(self._descriptor).st_ino
        folder.guard = self._guard

    def check(self, *, ask_store: bool = True) -> None:
        """Raise if the folder has been deleted, moved or taken over.

        Without `ask_store`, a lease is taken to be as its last renewal found it.
        """
        if ask_store or self._descriptor is not None or self._lost:
            self._seen_at = -math.inf
            self._guard()

    def release(self) -> None:
        if self._released.is_set():
            return
        self._released.set()
        if self._descriptor is not None:
            os.close(self._descriptor)
        else:
            self._folder.outages.stop_waiting()  # A lease that stays runs out by itself.
            with self._renewing, suppress(OSError, FolderLost):
                self.check()
                self._folder.delete(_LEASE)
        self._lost = self._lost or f"this process no longer writes {self._folder}."
        self._descriptor = None

    def remove(self) -> None:
        """Release, and leave neither the lock's file nor an empty folder."""
        if self._descriptor is not None:
            self._folder.delete(_LOCK)
        self.release()
        with suppress(OSError):
            if self._folder.local:
                os.rmdir(self._folder.root)
            elif not self._folder.entries():
                self._folder.files.delete_dir(self._folder.root)

    def _guard(self) -> None:
        self._lost = self._lost or self._fault()
        if self._lost:
            raise FolderLost(self._lost)

    def _fault(self) -> str | None:
        gone = f"{self._folder} was deleted or moved, so this process has stopped writing it."
        taken = f"another process has taken over {self._folder}; this one has stopped."
        if self._descriptor is not None:
            try:
                return None if os.stat(self._folder.path(_LOCK)).st_ino == self._inode else taken
            except (FileNotFoundError, NotADirectoryError):
                return gone
        if not 0 <= time.time() - self._seen_at < _TRUSTED_SECONDS:
            lease = _lease(self._folder)
            if lease.get("token") != self._token:
                return taken if lease else gone
            self._seen_at = time.time()
        return None

    def _lock_file(self) -> int | None:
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
        self._folder.outages.ride_out(self._renew)
        time.sleep(0.2)  # Of two that start together, the later write wins.
        if self._fault():
            raise InputError(self._taken(wait))
        threading.Thread(target=self._keep_renewing, daemon=True).start()

    def _keep_renewing(self) -> None:
        def renew_if_held() -> None:
            self.check()
            self._renew()

        while not self._released.wait(LEASE_SECONDS / 6):
            with self._renewing, suppress(OSError, FolderLost):
                self._folder.outages.ride_out(renew_if_held)

    def _renew(self) -> None:
        holder = {"token": self._token, "machine": _machine(), "pid": os.getpid()}
        text = json.dumps(holder | {"time": time.time()})
        self._folder.put(_LEASE, text.ljust(_LEASE_BYTES).encode())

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


def outwait_dead_writer(folder: Folder) -> None:
    """Wait for a lease to run out, or for a renewal to show that its writer is alive."""
    first = _lease(folder)
    if _is_live(first):
        log.info("Waiting up to %.0f s to see whether %s has a writer.", LEASE_SECONDS, folder)
        deadline = time.monotonic() + LEASE_SECONDS + 1
        while _is_live(first) and _lease(folder) == first and time.monotonic() < deadline:
            time.sleep(min(1.0, LEASE_SECONDS / 10))


def lock_output(folder: Folder) -> Lock:
    try:
        return Lock(folder)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error}. Choose another {argument('out')}."
        ) from None


def is_lock_file(name: str) -> bool:
    return name in (_LOCK, _LEASE)


def _lease(folder: Folder) -> dict[str, Any]:
    try:
        lease = folder.read_json(_LEASE)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return lease if isinstance(lease, dict) and {"time", "machine", "pid"} <= lease.keys() else {}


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
