"""The operating system's lock on a file, which no child process keeps."""

import os
from contextlib import suppress
from importlib.util import find_spec

if _HAS_LOCKS := find_spec("fcntl") is not None:
    import fcntl

_open: set["FileLock"] = set()


class FileLock:
    """An open file that can be locked. An OSError says that the system or the disk has no locks.

    Some network disks grant the lock on every machine, so it is certain only within one.
    """

    def __init__(self, path: str | os.PathLike[str], *, shared: bool = False) -> None:
        if not _HAS_LOCKS:
            raise OSError("this system has no file locks")
        # NFS gives an exclusive lock only on a file that is open for writing.
        self._descriptor = os.open(path, os.O_RDONLY if shared else os.O_RDWR | os.O_CREAT, 0o666)
        self._kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        _open.add(self)

    def take(self) -> bool:
        """Take the lock, unless another holds it."""
        try:
            fcntl.flock(self._descriptor, self._kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def close(self) -> None:
        if self in _open:
            _open.remove(self)
            with suppress(OSError):  # Compiled code forks without running Python's hooks.
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)
            os.close(self._descriptor)


def _close_in_child() -> None:
    """A child's copy of the descriptor would hold the lock after its parent's death."""
    while _open:
        os.close(_open.pop()._descriptor)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
