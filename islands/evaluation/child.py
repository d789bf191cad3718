"""A child process that can be killed with all that it has started, and a pipe to it."""

import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from cluster import shipping
from cluster.pickling import pack_error, unpack
from islands.evaluation.processes import GroupGuard, default_signals, unblock_interrupt

_POLL_SECONDS = 0.1
_DYING_SECONDS = 5.0
_FRESH_START = f"""
import pickle, sys
orders = open(int(sys.argv[1]), "rb")
sys.path[:], sys.argv[:] = pickle.load(orders)
from {__name__} import follow
follow(orders)
"""
"""multiprocessing would run the user's script again, which need not guard against that."""

Work = Callable[[Connection], None]
"""All that a child does. Each answer that it sends is a pair of a value and a packed error."""


class Ended(Exception):
    """The child died, or was killed for taking too long."""

    def __init__(self, cause: str, *, timed_out: bool = False) -> None:
        self.cause, self.timed_out = cause, timed_out


class Child:
    """A new interpreter that does `work`, which must pickle. Making it does not wait for it.

    With `fork` it is a copy of this process instead. That has none of our threads, so a library
    that has started some may hang in it.
    """

    def __init__(self, work: Work, *, fork: bool = False) -> None:
        self._pipe, childs_end = Pipe()
        self._process: subprocess.Popen[bytes] | None = None
        flush_output()
        with childs_end:
            self._pid = self._fork(work, childs_end) if fork else self._spawn(work, childs_end)
        self._guard = GroupGuard(self._pid)
        self._poll = select.poll()
        self._poll.register(self._pipe, select.POLLIN)

    @property
    def closed(self) -> bool:
        return self._pipe.closed

    def send(self, request: object) -> None:
        with suppress(ConnectionError):  # `receive` finds out how it died.
            self._pipe.send(request)

    def receive(self, seconds: float | None) -> Any:
        """Its next answer. It is killed if that takes longer than `seconds`."""
        deadline = seconds and time.monotonic() + seconds
        # The child's own children may hold the pipe open, so its death is looked for as well.
        while not self._poll.poll(1000 * _POLL_SECONDS):
            self._check_alive()
            if deadline and time.monotonic() > deadline:
                self.close()
                raise Ended(f"did not answer within {seconds:g} s", timed_out=True)
        try:
            value, error = self._pipe.recv()
        except (EOFError, OSError):
            for _ in range(100):
                self._check_alive()
                time.sleep(0.01)
            self.close()
            raise Ended("closed its connection") from None
        return value if error is None else unpack(error)

    def close(self) -> None:
        """Kill the child and all that it has started."""
        if self.closed:
            return
        import psutil

        with suppress(psutil.Error):
            for process in psutil.Process(self._pid).children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
        with suppress(OSError):
            os.killpg(self._pid, signal.SIGKILL)
        self._guard.close()
        self._pipe.close()
        deadline = time.monotonic() + _DYING_SECONDS  # A hung disk or driver can delay a kill.
        while self._ending() is None and time.monotonic() < deadline:
            time.sleep(0.002)

    def _spawn(self, work: Work, pipe: Connection) -> int:
        with tempfile.TemporaryFile() as orders:  # A pipe would block us until it is read.
            # A user's `random.py` must not replace a library that the child needs to start.
            shipped = set(map(str, shipping.copies.values()))
            pickle.dump((sorted(sys.path, key=shipped.__contains__), sys.argv), orders)
            pickle.dump((pipe.fileno(), shipping.copies, sys.path, pickle.dumps(work)), orders)
            orders.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-Pc", _FRESH_START, str(orders.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=(orders.fileno(), pipe.fileno()),
                process_group=0,
            )
        return self._process.pid

    def _fork(self, work: Work, pipe: Connection) -> int:
        with warnings.catch_warnings():  # The user has had a plainer warning.
            warnings.simplefilter("ignore", DeprecationWarning)
            pid = os.fork()
        if not pid:
            self._pipe.close()
            _live(lambda: _in_fork(work, pipe), pipe)
        with suppress(OSError):
            os.setpgid(pid, pid)
        return pid

    def _check_alive(self) -> None:
        if (cause := self._ending()) is not None:
            self.close()
            raise Ended(cause)

    def _ending(self) -> str | None:
        """How the child has ended; None while it lives."""
        if self._process:
            code = self._process.poll()
        else:
            try:
                ended, status = os.waitpid(self._pid, os.WNOHANG)
            except ChildProcessError:  # Its status has been taken, or SIGCHLD is ignored.
                return "died"
            code = os.waitstatus_to_exitcode(status) if ended else None
        if code is None:
            return None
        by_signal = code < 0 and f"was ended by signal {-code} ({signal.strsignal(-code)})"
        return by_signal or f"exited with status {code}"


def follow(orders: Any) -> NoReturn:
    """In a new interpreter: do the work in this open file."""
    with orders:
        descriptor, copies, path, work = pickle.load(orders)
    os.set_inheritable(descriptor, False)
    shipping.copies.update(copies)
    pipe = Connection(descriptor)

    def load_and_work() -> None:
        loaded = pickle.loads(work)
        sys.path[:] = path
        loaded(pipe)

    _live(load_and_work, pipe)


def flush_output() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()


def _live(work: Callable[[], None], pipe: Connection) -> NoReturn:
    try:
        default_signals()
        unblock_interrupt()
        work()
    except BaseException as error:
        pipe.send((None, pack_error(error)))
    finally:
        os._exit(0)


def _in_fork(work: Work, pipe: Connection) -> None:
    import threadpoolctl

    os.setpgid(0, 0)
    # A crash is reported as the point's cause, not by a handler that the parent has installed.
    for number in signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL:
        signal.signal(number, signal.SIG_DFL)
    # GNU OpenMP hangs after a fork if the parent has used its threads.
    threadpoolctl.ThreadpoolController().select(prefix="libgomp").limit(limits=1)
    work(pipe)
