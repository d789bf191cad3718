"""The user's function as the runner calls it: in this process, or in a child that can be killed."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from weakref import WeakSet

from cluster.pickling import pack_error
from cluster.system import HAS_POSIX
from islands.evaluation.child import Child, Ended, flush_output
from islands.evaluation.rebuilding import ways_to_rebuild
from moea.arrays import Floats, Ints
from moea.errors import EvaluationError, InputError
from moea.problems import Evaluation, Problem
from moea.problems.adapters import adapted
from moea.problems.evaluation import failure, joined
from moea.problems.fingerprint import fingerprint_of
from moea.problems.fingerprint.identity import VERSION

if TYPE_CHECKING:
    from islands.spec import Spec

log = logging.getLogger("islands")

_GRACE_SECONDS = 1.0
"""What a call gets beyond its timeout, to be interrupted as Python code, before it is killed."""
_LOAD_SECONDS = 1800.0
"""What a new process gets to load the problem."""
_FORK_SECONDS = 30.0
_KILLED = "its process"
_SLOW_SECONDS = 0.01
"""A chunk ends after a point that takes so long, so that its result is logged at once."""
_forked: WeakSet[Problem] = WeakSet()
"""The problems that no new process could get, of which the user has been warned."""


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


def function_of(problem: Problem, spec: "Spec") -> Function:
    """The function of a problem that has been built from this spec."""
    if not needs_isolation(problem, spec.evaluation.isolate):
        return DirectFunction(problem)
    if problem not in _forked:
        if function := _in_new_process(problem, spec):
            return function
        _forked.add(problem)
        log.warning(
            "The problem cannot be pickled, so its function runs in a fork of this process. There "
            "it may hang or crash if it uses threads, OpenMP, Polars or a GPU. To avoid that, give "
            "it as FILE.py:NAME, or as a factory: a function that returns the problem."
        )
    return IsolatedFunction(lambda: problem, fork=True)


def _in_new_process(problem: Problem, spec: "Spec") -> Function | None:
    """The function in a new interpreter, if one can get the very problem that this process has."""
    given, make = spec.problem.get("name"), None
    if isinstance(given, str) or (callable(given) and adapted(given) is None):
        make = partial(_problem_of, spec.problem, spec.seed or 0)
    state = _state_of(problem)
    for way in ways_to_rebuild(problem, make):
        function = IsolatedFunction(way.call)
        with suppress(Exception):  # Its module may be one that only this process can import.
            function.repeats_state = function.description().state == state
            if function.repeats_state or way.whole:
                return function
        function.close()
    return None


def _problem_of(table: dict[str, Any], seed: int) -> Problem:
    from islands.resolve import problem_of
    from islands.spec import Spec

    return problem_of(Spec(problem=table)).seeded(seed)


def _state_of(problem: Problem) -> str:
    """A digest of its code and values, also where a declared version stands in for them."""
    return fingerprint_of({name: x for name, x in problem.identity().items() if name != VERSION})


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
    state: str


class IsolatedFunction:
    """Runs on the main thread of a child process, which gets its problem from `build`.

    A child that dies or overruns is replaced. A point that kills it twice has failed. The first
    child loads while the caller goes on. `fork` is as in `Child`.
    """

    def __init__(self, build: Callable[[], Problem], *, fork: bool = False) -> None:
        # Describing a problem calls its libraries, which a fork may not survive.
        self._known = _described(build()) if fork else None
        self._start = partial(Child, partial(_serve, build, self._known), fork=fork)
        self._load_seconds = _FORK_SECONDS if fork else _LOAD_SECONDS
        self._child, self._loaded = self._start(), False
        self.repeats_state = False
        """Whether loading is known to give the same problem each time."""

    def description(self) -> _Description:
        """Describe the child's problem, after waiting for it to load or replacing a dead child."""
        if self._child.closed:
            self._child, self._loaded = self._start(), False
        if not self._loaded:
            try:
                loaded = self._child.receive(self._load_seconds)
            except Ended as ended:
                raise EvaluationError(f"the process that loads the problem {ended.cause}") from None
            except BaseException:
                self.close()
                raise
            if self.repeats_state and self._known and loaded.state != self._known.state:
                self.close()
                raise EvaluationError(
                    "the data of the problem has changed since this run began, so the results of "
                    "its new process would not compare. Restore it, and resume."
                )
            self._known, self._loaded = loaded, True
        assert self._known
        return self._known

    def evaluate(self, X: Floats, ids: Ints) -> Outcome:
        self.description()  # Loading is no part of the function's time.
        began = time.perf_counter()
        deaths: list[str] = []
        evaluation, slow = self._evaluate(X, ids, deaths)
        return Outcome(evaluation, time.perf_counter() - began, tuple(deaths), slow)

    def fingerprint(self) -> str:
        return self.description().fingerprint

    def close(self) -> None:
        self._child.close()

    def _evaluate(
        self, X: Floats, ids: Ints, deaths: list[str], again: bool = False
    ) -> tuple[Evaluation, float]:
        problem = self.description()
        limit = problem.timeout and problem.timeout * (len(X) if problem.vectorized else 1)
        try:
            self._child.send((X, ids))
            evaluation, slow = self._child.receive(limit and limit + _GRACE_SECONDS)
            return evaluation, slow
        except Ended as ended:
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


def _described(problem: Problem) -> _Description:
    timeout = problem.timeout if problem.kind == "function" else None
    sizes = problem.n_obj, problem.n_con, problem.vectorized
    return _Description(*sizes, timeout, problem.fingerprint(), _state_of(problem))


def _serve(build: Callable[[], Problem], known: _Description | None, pipe: Connection) -> None:
    problem = build()
    pipe.send((known or _described(problem), None))
    while True:
        X, ids = pipe.recv()
        answer: tuple[tuple[Evaluation, float] | None, bytes | None]
        try:
            answer = problem.evaluate_until_slow(X, ids, _SLOW_SECONDS), None
        except Exception as error:
            answer = None, pack_error(error)
        flush_output()
        pipe.send(answer)
