"""Process housekeeping around the user's function, which may start processes of its own."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress

from cluster.system import HAS_POSIX

_guards: set[int] = set()


class GroupGuard:
    """Kills a process group once this process closes the guard, or dies in any way."""

    def __init__(self, group: int) -> None:
        read_end, self._pipe = os.pipe()
        # The watcher is detached, so that the user's code never sees it among its children.
        script = f"exec 3<&0; (read _ <&3; kill -9 -{group}) >/dev/null 2>&1 &"
        subprocess.run(["/bin/sh", "-c", script], stdin=read_end, start_new_session=True)
        os.close(read_end)
        _guards.add(self._pipe)

    def close(self) -> None:
        if self._pipe in _guards:
            _guards.remove(self._pipe)
            os.close(self._pipe)


def default_signals() -> None:
    """Handle SIGINT and SIGTERM as a fresh interpreter does."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def reset_signals_at_fork(reset: Callable[[], None]) -> None:
    """Have every forked child call `reset` before SIGINT or SIGTERM can reach it.

    Python forgets a signal that a child has caught in its first instant, and a process pool that
    has sent one then waits for ever.
    """
    before = threading.local()

    def block() -> None:
        before.mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})

    def unblock() -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, before.mask)

    def in_child() -> None:
        reset()
        unblock()

    if HAS_POSIX:
        os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=in_child)


def unblock_interrupt() -> None:
    """Ray blocks SIGINT in its workers, and every program that they start would inherit that."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def adopt_worker_process() -> None:
    """In a worker: its children get default signals, and do not outlive it."""
    reset_signals_at_fork(default_signals)
    with suppress(OSError):  # It already leads a session.
        os.setpgid(0, 0)
    GroupGuard(os.getpid())
    unblock_interrupt()


def _drop_guards() -> None:
    """A forked child that kept a guard's pipe open would keep it from noticing our death."""
    while _guards:
        os.close(_guards.pop())


if HAS_POSIX:
    os.register_at_fork(after_in_child=_drop_guards)
