"""One writer for a run, by a lease that it keeps renewing.

On a disk it also takes the system's lock. That cannot replace the lease, as some network disks
grant it on every machine. But it holds off a second writer while the first is suspended.
"""

import json
import logging
import math
import os
import secrets
import socket
import threading
import time
from contextlib import closing, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

import cluster
from islands.errors import FolderLost
from islands.store.file_lock import FileLock
from islands.store.folder import Folder
from moea.errors import InputError, argument

log = logging.getLogger("islands")

LEASE_SECONDS = 60.0
_TRUSTED_SECONDS = 1.0
"""How long a look at a store's lease holds good. No other writer gets going as quickly."""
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
        self._pid = os.getpid()
        self._token = secrets.token_hex(8)
        self._released = threading.Event()
        self._renewing = threading.RLock()
        self._lost: str | None = None
        self._seen_at = -math.inf
        if folder.local and cluster.in_ray_cache(folder.root):
            raise InputError(
                f"{folder} is in the temporary working directory of a Ray job or trial. Give "
                f"{argument('out')} as a URI, or as an absolute path on a disk that lasts."
            )
        folder.create()
        self._file = self._lock_file() if folder.local else None
        try:
            self._take_lease()
        except BaseException:
            self.release()
            raise
        folder.guard = self._guard

    def check(self, *, ask_store: bool = True) -> None:
        """Raise if the folder has been deleted, moved or taken over.

        Without `ask_store`, a lease is taken to be as its last renewal found it.
        """
        if ask_store or self._folder.local or self._lost:
            self._seen_at = -math.inf
            self._guard()

    def release(self) -> None:
        if self._released.is_set() or os.getpid() != self._pid:
            return
        self._released.set()
        self._folder.outages.stop_waiting()  # A lease that stays runs out by itself.
        with self._renewing, suppress(OSError, FolderLost):
            self.check()
            self._folder.delete(_LEASE)
        if self._file:
            self._file.close()
        self._lost = self._lost or f"this process no longer writes {self._folder}."

    def remove(self) -> None:
        """Release, and leave neither the lock's file nor an empty folder."""
        if self._folder.local:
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
        folder = self._folder
        if not folder.local and 0 <= time.time() - self._seen_at < _TRUSTED_SECONDS:
            return None
        # Windows cannot open a file while it is being replaced.
        with self._renewing if folder.local else nullcontext():
            lease = _lease(folder)
        if lease.get("token") == self._token:
            self._seen_at = time.time()
            return None
        if lease or (folder.local and folder.size(_LOCK) is not None):
            return f"another process has taken over {folder}; this one has stopped."
        return f"{folder} was deleted or moved, so this process has stopped writing it."

    def _lock_file(self) -> FileLock | None:
        """The system's lock, or None if this system or disk has none."""
        with suppress(OSError):
            file = FileLock(self._folder.path(_LOCK))
            try:
                for _ in range(10):  # A reader holds it for an instant, to see if the run is alive.
                    if file.take():
                        return file
                    time.sleep(0.05)
                raise self._refusal()
            except BaseException:
                file.close()
                raise
        return None

    def _take_lease(self) -> None:
        if not (self._folder.local and self._create_lease()):
            self._outwait_lease()
            self._folder.outages.ride_out(self._renew)
            time.sleep(0.2)  # Of two that start together, the later write wins.
            if self._fault():
                raise self._refusal()
        threading.Thread(target=self._keep_renewing, daemon=True).start()

    def _create_lease(self) -> bool:
        """Make the lease unless there is one. Network disks, too, let only one process do so."""
        try:
            with open(self._folder.path(_LEASE), "xb") as file:
                file.write(self._new_lease())
        except FileExistsError:
            return False
        return True

    def _outwait_lease(self) -> None:
        """Wait for another machine's lease to run out. A renewal shows that its writer is alive."""
        folder, deadline = self._folder, time.monotonic() + LEASE_SECONDS
        if folder.local and not _lease(folder):
            time.sleep(0.2)  # It may have been created, and not yet written.
        if not _is_live(first := _lease(folder), folder):
            return
        if first["machine"] == _machine():
            raise self._refusal()
        log.info("Waiting up to %.0f s to see whether %s has a writer.", LEASE_SECONDS, folder)
        while _is_live(lease := _lease(folder), folder):
            if lease != first:
                raise self._refusal()
            if time.monotonic() > deadline:  # That machine's clock is ahead of ours.
                return
            time.sleep(min(1.0, LEASE_SECONDS / 10))

    def _keep_renewing(self) -> None:
        def renew_if_held() -> None:
            self.check()
            self._renew()

        while not self._released.wait(LEASE_SECONDS / 6):
            with self._renewing, suppress(OSError, FolderLost):
                self._folder.outages.ride_out(renew_if_held)

    def _renew(self) -> None:
        self._folder.put(_LEASE, self._new_lease())

    def _new_lease(self) -> bytes:
        holder = {"token": self._token, "machine": _machine(), "pid": self._pid}
        text = json.dumps(holder | {"place": _place(self._folder), "time": time.time()})
        return text.ljust(_LEASE_BYTES).encode()

    def _refusal(self) -> InputError:
        return InputError(
            f"another process is writing {self._folder}; wait for it or stop it first."
        )


def has_writer(folder: Folder) -> bool:
    if folder.local:
        with suppress(OSError), closing(FileLock(folder.path(_LOCK), shared=True)) as file:
            if not file.take():
                return True
    return _is_live(_lease(folder), folder)


def lock_output(folder: Folder) -> Lock:
    try:
        return Lock(folder)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error}. Choose another {argument('out')}."
        ) from None


def is_lock_file(name: str) -> bool:
    return name == _LOCK or name.startswith(_LEASE)


def _lease(folder: Folder) -> dict[str, Any]:
    try:
        lease = folder.read_json(_LEASE)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return lease if isinstance(lease, dict) and {"time", "machine", "pid"} <= lease.keys() else {}


def _is_live(lease: dict[str, Any], folder: Folder) -> bool:
    if not lease or time.time() - lease["time"] > LEASE_SECONDS:
        return False
    if lease["machine"] != _machine():
        return True
    if lease.get("place") != _place(folder):  # The lease came along with a copy of the folder.
        return False
    import psutil

    try:
        return bool(psutil.Process(lease["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _place(folder: Folder) -> str | None:
    return os.path.realpath(folder.root) if folder.local else None


@cache
def _machine() -> str:
    """Where process ids mean the same as here. Machines and containers can share a name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()
