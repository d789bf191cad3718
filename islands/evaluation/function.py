"""The user's function as the runner calls it: in this process, or in a child that can be killed."""

import os
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, NoReturn, Protocol

from cluster.pickling import pack_error, unpack
from cluster.system import HAS_POSIX
from islands.evaluation.processes import GroupGuard, default_signals, unblock_interrupt
from moea.arrays import Floats, Ints
from moea.errors import EvaluationError, InputError
from moea.problems import Evaluation, Problem
from moea.problems.evaluation import failure, joined

_GRACE_SECONDS = 1.0
"""What a call gets beyond its timeout, to be interrupted as Python code, before it is killed."""
_POLL_SECONDS = 0.1
_KILLED = "its process"
_SLOW_SECONDS = 0.01
"""A chunk ends after a point that takes so long, so that its result is logged at once."""


class Outcome(NamedTuple):
    """The result of one call of a `Function`, which may have stopped before its last points."""

    evaluation: Evaluation
    seconds: float
    restarts: tuple[str, ...] = ()
    """Why its process had to be replaced, where no point was at fault."""
    slow_seconds: float = 0.0
    """The time of the last point, if the call stopped because that was slow."""

    @property
    def killed_process(self) -> bool:
        """Whether a point failed by killing its process."""
        return any(cause.startswith(_KILLED) for cause in self.evaluation.errors.values())


class Function(Protocol):
    """Evaluates points. A point's failure is in the outcome, and is never raised."""

    def evaluate(self, X: Floats, ids: Ints) -> Outcome: ...

    def fingerprint(self) -> str: ...

    def close(self) -> None: ...


def needs_isolation(problem: Problem, isolate: bool | None) -> bool:
    """Whether to use a child process. Only killing one ends a hang in compiled code."""
    if isolate and not HAS_POSIX:
        raise InputError(
            "evaluation.isolate needs a POSIX system, such as Linux or WSL; leave it out here."
        )
    by_default = HAS_POSIX and bool(problem.timeout)
    return problem.kind == "function" and (by_default if isolate is None else isolate)


def function_of(problem: Problem, isolate: bool | None) -> Function:
    """A built problem's function. `isolate` is the setting `evaluation.isolate`."""
    if needs_isolation(problem, isolate):
        return IsolatedFunction(lambda: problem)
    return DirectFunction(problem)


class DirectFunction:
    """Runs on the caller's thread."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def evaluate(self, X: Floats, ids: Ints) -> Outcome:
        began = time.perf_counter()
        evaluation, slow = self._problem.evaluate_until_slow(X, ids, _SLOW_SECONDS)
        return Outcome(evaluation, time.perf_counter() - began, (), slow)

    def fingerprint(self) -> str:
        return self._problem.fingerprint()

    def close(self) -> None:
        pass


class _Description(NamedTuple):
    n_obj: int
    n_con: int
    vectorized: bool
    timeout: float | None
    fingerprint: str


class _Ended(Exception):
    """The child died, or was killed for taking too long."""

    def __init__(self, cause: str, *, timed_out: bool = False) -> None:
        self.cause, self.timed_out = cause, timed_out


class IsolatedFunction:
    """Runs on the main thread of a forked child, which gets its problem from `build`.

    A child that dies or overruns is replaced. A point that kills it twice has failed.
    """

    def __init__(self, build: Callable[[], Problem]) -> None:
        self._build = build
        self._pid = 0
        self._start()

    def evaluate(self, X: Floats, ids: Ints) -> Outcome:
        began = time.perf_counter()
        deaths: list[str] = []
        evaluation, slow = self._evaluate(X, ids, deaths)
        return Outcome(evaluation, time.perf_counter() - began, tuple(deaths), slow)

    def fingerprint(self) -> str:
        return self._problem.fingerprint

    def close(self) -> None:
        """Kill the child and all that it has started."""
        if not self._pid:
            return
        import psutil

        pid, self._pid = self._pid, 0
        with suppress(psutil.Error):
            for process in psutil.Process(pid).children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        self._guard.close()
        self._pipe.close()
        with suppress(ChildProcessError):
            os.waitpid(pid, 0)

    def _evaluate(
        self, X: Floats, ids: Ints, deaths: list[str], again: bool = False
    ) -> tuple[Evaluation, float]:
        if not self._pid:
            self._start()
        problem = self._problem
        limit = problem.timeout and problem.timeout * (len(X) if problem.vectorized else 1)
        try:
            with suppress(BrokenPipeError):  # `_receive` finds out how it died.
                self._pipe.send((X, ids))
            evaluation, slow = self._receive(limit and limit + _GRACE_SECONDS)
            return evaluation, slow
        except _Ended as ended:
            if len(X) == 1 and ended.timed_out:
                return failure(problem.n_obj, problem.n_con, f"timed out after {limit:g} s"), 0.0
            if len(X) == 1 and again:
                return failure(problem.n_obj, problem.n_con, f"{_KILLED} {ended.cause}"), 0.0
            size = -(-len(X) // 2) if problem.vectorized else 1
            parts = [slice(start, start + size) for start in range(0, len(X), size)]
            evaluation = joined(
                [self._evaluate(X[at], ids[at], [], len(X) == 1)[0] for at in parts]
            )
            if not (ended.timed_out or Outcome(evaluation, 0.0).killed_process):
                deaths.append(f"the function's process {ended.cause}")
            return evaluation, 0.0

    def _start(self) -> None:
        self._pipe, childs_end = Pipe()
        _flush_output()
        with warnings.catch_warnings():  # The child uses none of the other threads' locks.
            warnings.simplefilter("ignore", DeprecationWarning)
            pid = os.fork()
        if not pid:
            self._pipe.close()
            _serve(self._build, childs_end)
        childs_end.close()
        with suppress(OSError):
            os.setpgid(pid, pid)
        self._pid, self._guard = pid, GroupGuard(pid)
        self._poll = select.poll()
        self._poll.register(self._pipe, select.POLLIN)
        try:
            self._problem: _Description = self._receive(None)
        except _Ended as ended:
            raise EvaluationError(f"the process that loads the problem {ended.cause}") from None
        except BaseException:
            self.close()
            raise

    def _receive(self, seconds: float | None) -> Any:
        deadline = seconds and time.monotonic() + seconds
        # The child's own children may hold the pipe open, so its death is looked for as well.
        while not self._poll.poll(1000 * _POLL_SECONDS):
            self._check_alive()
            if deadline and time.monotonic() > deadline:
                self.close()
                raise _Ended("timed out", timed_out=True)
        try:
            value, error = self._pipe.recv()
        except (EOFError, OSError):
            for _ in range(100):
                self._check_alive()
                time.sleep(0.01)
            self.close()
            raise _Ended("closed its connection") from None
        return value if error is None else unpack(error)

    def _check_alive(self) -> None:
        try:
            ended, status = os.waitpid(self._pid, os.WNOHANG)
        except ChildProcessError:  # SIGCHLD is ignored, which discards the status.
            self.close()
            raise _Ended("died") from None
        if ended:
            self.close()
            code = os.waitstatus_to_exitcode(status)
            by_signal = code < 0 and f"was ended by signal {-code} ({signal.strsignal(-code)})"
            raise _Ended(by_signal or f"exited with status {code}")


def _serve(build: Callable[[], Problem], pipe: Connection) -> NoReturn:
    """The child's whole life. Each answer is a pair of a value and a packed error."""
    try:
        os.setpgid(0, 0)
        default_signals()
        unblock_interrupt()
        _quiet_crashes()
        problem = build()
        _limit_openmp()
        timeout = problem.timeout if problem.kind == "function" else None
        sizes = problem.n_obj, problem.n_con, problem.vectorized
        pipe.send((_Description(*sizes, timeout, problem.fingerprint()), None))
        while True:
            X, ids = pipe.recv()
            answer: tuple[tuple[Evaluation, float] | None, bytes | None]
            try:
                answer = problem.evaluate_until_slow(X, ids, _SLOW_SECONDS), None
            except Exception as error:
                answer = None, pack_error(error)
            _flush_output()
            pipe.send(answer)
    except BaseException as error:
        pipe.send((None, pack_error(error)))
    finally:
        os._exit(0)


def _quiet_crashes() -> None:
    """A crash is reported as the point's cause, not by a handler that the parent has installed."""
    for number in signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL:
        signal.signal(number, signal.SIG_DFL)


def _limit_openmp() -> None:
    """GNU OpenMP hangs after a fork if the parent has used its threads."""
    import threadpoolctl

    threadpoolctl.ThreadpoolController().select(prefix="libgomp").limit(limits=1)


def _flush_output() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
